#include "client/pdc/frame_queue.hpp"

#include <utility>

namespace lem::pdc {
namespace {

Timestamp time_of(const Share& share) {
  return share.blocks->times[share.row];
}

std::size_t memory_of(const Share& share) {
  return 2 * sizeof(Share) + sizeof(Timestamp) + share.blocks->portrait->filler.size();
}

PendingFrame frame_of(const Share& share, const Now& arrival) {
  return {time_of(share), arrival.moment_of(time_of(share)), arrival.steady, {share}};
}

}  // namespace

void FrameQueue::push(const Share& share, const Now& arrival) {
  is_sorted_ = frames_.empty() || (is_sorted_ && frames_.back().time <= time_of(share));
  frames_.push_back(frame_of(share, arrival));
  bytes_ += sizeof(PendingFrame) + memory_of(share);
}

bool FrameQueue::align(const Share& share, const Now& arrival, Seconds period) {
  const Timestamp time = time_of(share);
  if (last_left_ && between(*last_left_, time) < period / 2) return false;
  if (!std::exchange(is_sorted_, true)) std::ranges::sort(frames_, {}, &PendingFrame::time);
  const auto is_earlier = [&](const PendingFrame& frame) { return between(frame.time, time) >= period / 2; };
  const auto frame = std::ranges::partition_point(frames_, is_earlier);
  if (frame == frames_.end() || between(time, frame->time) > period / 2) {
    frames_.insert(frame, frame_of(share, arrival));
    bytes_ += sizeof(PendingFrame);
  } else if (frame->has(share.member)) {
    return false;
  } else {
    frame->shares.push_back(share);
    if (frame->age() < Seconds(0)) frame->arrived = arrival.steady;
  }
  bytes_ += memory_of(share);
  return true;
}

PendingFrame FrameQueue::pop() {
  PendingFrame frame = std::move(frames_.front());
  frames_.pop_front();
  last_left_ = frame.time;
  bytes_ -= sizeof(PendingFrame);
  for (const Share& share : frame.shares) bytes_ -= memory_of(share);
  return frame;
}

}  // namespace lem::pdc
