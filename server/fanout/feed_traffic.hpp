#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace lem::server {

/// What one feed has put on a connection, and how much of that has not arrived yet.
class FeedTraffic {
 public:
  /// The feed has now given out `rows` in all.
  void set_rows(std::uint64_t rows) { cost_.rows += rows - std::exchange(rows_, rows); }
  /// `bytes` more of its messages have been sent, and end at `end` on the connection. They are the last, if `is_all`.
  void add(std::uint64_t end, std::size_t bytes, bool is_all);
  /// The connection's first `delivered` bytes have arrived.
  void settle(std::uint64_t delivered);
  void add_frame(std::size_t bytes) { cost_.bytes += bytes; }
  /// Takes over what `earlier`, of the same stream, knows of the stream's rate.
  void go_on_from(const FeedTraffic& earlier) { cost_ = earlier.cost_; }

  [[nodiscard]] std::size_t bytes_on_the_way() const { return bytes_on_the_way_; }
  [[nodiscard]] std::uint64_t rows_on_the_way() const { return rows_ - rows_arrived_; }
  /// What the stream's rows since the last call would take, if it has now released `released_rows`.
  [[nodiscard]] double take_bytes_made(std::uint64_t released_rows);

 private:
  struct Turn {
    std::uint64_t end = 0;
    std::size_t bytes = 0;
    std::uint64_t rows = 0;  ///< in all, up to its end
  };

  struct Cost {
    std::uint64_t bytes = 0;  ///< of frames
    std::uint64_t rows = 0;
    std::optional<std::uint64_t> released_rows;
  };

  std::vector<Turn> turns_;
  std::size_t bytes_on_the_way_ = 0;
  std::uint64_t rows_ = 0;
  std::uint64_t rows_arrived_ = 0;
  Cost cost_;
};

}  // namespace lem::server
