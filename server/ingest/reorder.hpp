#pragma once

#include <functional>
#include <map>
#include <optional>

#include "server/base/clock.hpp"

namespace lem::server {

/// Puts one sender's numbered datagrams back in order. One that comes early waits for those before it, but not for
/// long: then the missing rows become a gap.
class Reorder {
 public:
  static constexpr std::size_t max_held = 64;

  struct Output {
    std::function<void(const Rows&, Instant arrival)> rows;
    std::function<void(std::uint64_t count)> lost;
    std::function<void(std::uint64_t count)> duplicate;
  };

  Reorder(Duration patience, Output output) : patience_(patience), output_(std::move(output)) {}

  /// Empty `rows` still tell that all rows before `first_row` have been sent.
  void add(std::uint64_t first_row, Rows rows, Instant now);
  /// Gives up on what has been missing for too long at `now`; with `never`, on everything.
  void expire(Instant now);

  /// When `expire` will next have something to do.
  [[nodiscard]] Instant deadline() const;
  [[nodiscard]] std::uint64_t next_row() const { return next_row_; }

 private:
  struct Held {
    Rows rows;
    Instant arrival;
  };

  void pass_on_ready();
  void skip_to_first_held();

  Duration patience_;
  Output output_;
  std::map<std::uint64_t, Held> held_;
  std::uint64_t next_row_ = 0;
};

}  // namespace lem::server
