#pragma once

#include <functional>

#include "client/pdc/delay.hpp"
#include "client/pdc/frame_queue.hpp"
#include "client/pdc/speed_limit.hpp"

namespace lem::pdc {

using Notify = std::function<void(const std::string&)>;

struct PaceOptions {
  std::optional<Seconds> delay;
  std::optional<double> speed;
  bool is_history = false;  ///< old rows wait until somebody takes them
  bool is_finite = false;   ///< the rows will end, so a frame of old rows can wait for all its members
};

/// Decides which rows make a frame, and when that leaves. docs/pdc.md has the rules.
class Timetable {
 public:
  /// Of the frames that wait. It asks for more than the first only while some member's rows are lacking.
  static constexpr std::size_t usual_bytes = std::size_t{4} << 20U;
  static constexpr std::size_t max_bytes = std::size_t{256} << 20U;

  Timetable(const PaceOptions& options, Notify notify)
      : options_(options), notify_(std::move(notify)), delay_(options.delay), limit_(options.speed) {}

  /// Members come in the order of their ids.
  void add_member(const std::string& stream, Moment now);
  /// `blocks` has rows, at the rate of all that are added now.
  void add(MemberId id, const std::shared_ptr<const Blocks>& blocks, const Now& arrival);
  /// No frame waits for this member, until it has rows again.
  void end(MemberId id) { member(id).has_ended = true; }
  void end_all();

  /// When the first frame may leave, if no rows come before then.
  [[nodiscard]] Moment due() const;
  /// Takes the first frame. One that `is_sent` holds the next to the speed limit.
  PendingFrame take(Moment now, bool is_sent);
  /// Whether more rows should be read. While they are not, no member counts as silent.
  [[nodiscard]] bool wants_rows(Moment now);

  [[nodiscard]] bool empty() const { return queue_.empty(); }
  /// Whether the first frame came in time, and has not waited behind older ones since.
  [[nodiscard]] bool is_first_current(Moment now) const;
  [[nodiscard]] Delay& delay() { return delay_; }
  [[nodiscard]] const Delay& delay() const { return delay_; }

 private:
  struct Member {
    std::string stream;
    Moment heard;
    Timestamp reached = Timestamp::min();  ///< no earlier rows are expected
    bool has_ended = false;
    Delay::Streak streak;
    std::optional<Moment> refused_since;  ///< it has been sending, but only for frames that had left
    Moment told = long_ago;               ///< of its rows being late or left out
    std::uint64_t untold = 0;             ///< rows left out since then
  };

  Member& member(MemberId id) { return members_.at(static_cast<std::size_t>(id)); }
  [[nodiscard]] bool is_on_time(const PendingFrame& frame) const { return delay_.is_on_time(frame.age()); }
  /// Live rows that were held up here return to their delay, however slowly old rows are to go.
  [[nodiscard]] bool may_hurry(const PendingFrame& frame) const { return !options_.is_history && is_on_time(frame); }
  void note_arrival(Member& from, const Blocks& blocks, const Now& arrival);
  void align(MemberId id, const std::shared_ptr<const Blocks>& blocks, const Now& arrival);
  void tell_of_left_out(Member& from, Moment now);
  /// Until when a frame of old rows waits for the members that it lacks.
  [[nodiscard]] Moment end_of_wait(const PendingFrame& frame) const;

  PaceOptions options_;
  Notify notify_;
  Delay delay_;
  SpeedLimit limit_;
  FrameQueue queue_;
  std::vector<Member> members_;
  Moment last_taken_ = long_ago;   ///< a row, into a frame
  Moment catching_up_ = long_ago;  ///< when rows last came faster than they are measured
  Moment held_back_ = long_ago;    ///< when it last wanted none
};

}  // namespace lem::pdc
