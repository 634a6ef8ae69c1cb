#pragma once

#include <optional>
#include <string>

#include "server/journal/journal.hpp"

namespace lem::server {

/// What to tell one publisher about the disk: once that it fails or lags, and once that this is over.
class DiskNotices {
 public:
  /// An acknowledgement that is awaited for this long means a lagging disk. A lag is over after as long without a sign
  /// of it, since a slow disk holds a fast publisher back again and again.
  static constexpr std::chrono::seconds lag_time{5};

  explicit DiskNotices(const Journal& journal) : journal_(journal), generation_(journal.generation()) {}

  /// The publisher's rows are being left in its socket, because the disk is behind.
  void held_back(Instant now) { lagging_until_ = now + lag_time; }
  /// Whether the publisher is waiting for nothing but a sync.
  void set_awaited(bool awaited, Instant now) { awaited_since_ = awaited ? std::min(awaited_since_, now) : never; }
  /// What has changed since the last call, if anything.
  [[nodiscard]] std::optional<std::string> news(Instant now);
  /// The same for a connection that ends because the disk has recovered, or with all its rows stored.
  [[nodiscard]] std::optional<std::string> last_news(bool all_stored);
  /// Whether the publisher has been told of trouble, and not yet of its end.
  [[nodiscard]] bool in_trouble() const { return told_ != Trouble::none; }

 private:
  enum class Trouble { none, lag, failure };

  [[nodiscard]] std::optional<std::string> end_of_failure();
  [[nodiscard]] std::optional<std::string> end_of_lag();

  const Journal& journal_;
  Journal::Generation generation_;
  Trouble told_ = Trouble::none;
  Instant awaited_since_ = never;
  Instant lagging_until_;
};

}  // namespace lem::server
