#pragma once

#include <deque>

#include "client/pdc/lineup.hpp"
#include "client/pdc/moment.hpp"

namespace lem::pdc {

/// The rows that will make one frame.
struct PendingFrame {
  Timestamp time;
  Moment stamped;  ///< when our clock showed that time
  Moment arrived;  ///< its first row, but for those of clocks that are ahead
  std::vector<Share> shares;

  [[nodiscard]] Seconds age() const { return arrived - stamped; }
  [[nodiscard]] bool has(MemberId member) const { return std::ranges::count(shares, member, &Share::member) != 0; }
};

/// Frames that wait for their time. One stream's rows stay as they came; those of several are aligned by time.
class FrameQueue {
 public:
  /// Adds a frame of its own.
  void push(const Share& share, const Now& arrival);
  /// Adds the row to the frame within half of `period`, or to a new one in its place by time. False if that frame has
  /// left, or has a row of this member.
  [[nodiscard]] bool align(const Share& share, const Now& arrival, Seconds period);
  /// Lets frames be made again for times that have left.
  void start_afresh() { last_left_.reset(); }

  [[nodiscard]] bool empty() const { return frames_.empty(); }
  [[nodiscard]] const PendingFrame& front() const { return frames_.front(); }
  PendingFrame pop();
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

 private:
  std::deque<PendingFrame> frames_;
  bool is_sorted_ = true;
  std::optional<Timestamp> last_left_;
  std::size_t bytes_ = 0;
};

}  // namespace lem::pdc
