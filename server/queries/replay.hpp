#pragma once

#include <functional>

#include "server/journal/segment_index.hpp"
#include "server/journal/storage.hpp"

namespace lem::server::queries {

/// Decodes some channels of one stream's segments, as they were when it was made.
class Replay {
 public:
  using ChannelTest = std::function<bool(const Channel&)>;
  using Sink = std::function<void(const Schema&, const Rows&)>;

  /// `check` is called now and then, and may throw anything but an Error to end the work.
  Replay(Storage& storage, SegmentIndexPtr index, ChannelTest wanted, std::function<void()> check);

  /// Those with times, oldest first.
  [[nodiscard]] const std::vector<Segment>& segments() const { return segments_; }
  /// Gives all rows of a segment. Damage ends them early, and is logged.
  void read(std::size_t segment, const Sink& sink) { decode(segment, {}, sink); }
  /// Gives those in `window`.
  void read(std::size_t segment, const native::Window& window, const Sink& sink);

 private:
  void decode(std::size_t segment, const native::Window& window, const Sink& sink);
  void start(const Checkpoint& checkpoint);

  Storage& storage_;
  SegmentIndexPtr index_;
  ChannelTest wanted_;
  std::function<void()> check_;
  std::vector<Segment> segments_;
  std::optional<Selection> selection_;
  std::optional<StreamDecoder> decoder_;
  Position cursor_;  ///< of the decoder
};

/// Whether `segment` may have rows in `window`.
[[nodiscard]] inline bool touches(const Segment& segment, const native::Window& window) {
  return segment.extent.earliest <= segment.extent.latest &&
         window.overlaps(segment.extent.earliest, segment.extent.latest);
}

}  // namespace lem::server::queries
