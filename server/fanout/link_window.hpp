#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "server/base/clock.hpp"

namespace lem::server {

/// How many bytes may be on their way to a subscriber: enough to keep the link busy, and so few that a live frame which
/// is sent behind them waits only about `queue_time`. Bytes are counted from the start of the connection.
class LinkWindow {
 public:
  static constexpr std::size_t smallest = 512;
  static constexpr std::size_t largest = std::size_t{8} << 20U;
  static constexpr std::chrono::milliseconds queue_time{500};

  /// From now on the subscriber says what it has read, which sees through tunnels and its own buffers.
  void expect_receipts() { read_ = 0; }
  void note_receipt(std::uint64_t bytes) { read_ = bytes; }
  /// The bytes up to `total` have been handed to the socket.
  void note_sent(std::uint64_t total, Instant now);
  /// `unconfirmed` of the first `total` bytes are still in the socket.
  void update(std::uint64_t total, std::size_t unconfirmed, Instant now);

  /// While no live frame is there to be held up, a few kilobytes more keep a link busy that confirms them in lumps.
  void set_relaxed(bool relaxed) { floor_ = relaxed ? 16 * smallest : 0; }

  [[nodiscard]] std::size_t size() const { return std::max(size_, floor_); }
  [[nodiscard]] std::uint64_t delivered() const { return delivered_; }
  /// The bytes that may follow the first `total`.
  [[nodiscard]] std::size_t room(std::uint64_t total) const;
  /// Whether that is enough to send into. Waiting for a part of the window keeps packets large.
  [[nodiscard]] bool is_open(std::uint64_t total) const;
  /// How long the oldest byte that is on its way has been so.
  [[nodiscard]] Duration wait(Instant now) const { return writes_.empty() ? Duration{} : now - writes_.front().time; }

 private:
  struct Write {
    std::uint64_t end = 0;
    Instant time;
    std::uint64_t on_the_way = 0;  ///< with its own bytes
    bool queued = false;           ///< it had to wait behind more than a few of our own bytes
  };

  void learn(const Write& write, Instant now);
  /// The bytes that pass within the round trip and `queue_time`, if `write` takes `time`.
  [[nodiscard]] std::size_t fitting(const Write& write, Duration time) const;

  std::size_t size_ = smallest;
  std::size_t floor_ = 0;
  std::uint64_t delivered_ = 0;
  std::optional<std::uint64_t> read_;
  std::deque<Write> writes_;
  Instant updated_{};
  Duration round_trip_{};
  Duration last_unqueued_{};  ///< the least that the last write which did not queue can have taken
};

}  // namespace lem::server
