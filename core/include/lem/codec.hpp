#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "lem/error.hpp"
#include "lem/rows.hpp"
#include "lem/settings.hpp"

namespace lem {

/// A frame holds at most this many values over all channels, unless one block of each is more.
inline constexpr std::size_t max_frame_values = std::size_t{1} << 19;
/// No frame that an encoder makes, and no snapshot, is larger than these.
inline constexpr std::size_t max_frame_bytes = std::size_t{32} << 20;
inline constexpr std::size_t max_snapshot_bytes = max_decoder_bytes;

/// What a stream's encoders release at once.
struct Frame {
  Bytes bytes;
  /// Rows that begin in this frame: it holds their times and status words.
  std::size_t rows = 0;
  /// Rows begun so far for which some channel still owes a value. Zero unless block sizes differ.
  std::size_t incomplete_rows = 0;
  /// The span of the times of all rows that the frame begins or has a value for. Zero for a stream without times.
  Timestamp earliest{};
  Timestamp latest{};
};

using FrameSink = std::function<void(Frame&&)>;

/// Counts for one channel since its encoder or decoder was made.
struct ChannelStats {
  std::uint64_t values = 0;
  std::uint64_t hits = 0;           ///< whole blocks whose noise came from the dictionary
  std::uint64_t misses = 0;         ///< all other whole blocks
  std::uint64_t payload_bytes = 0;  ///< its bytes in frames, or its share of a section's, less `partial_bytes`
  std::uint64_t partial_bytes = 0;  ///< `paper` only: short blocks, which are outside the paper's layout

  bool operator==(const ChannelStats&) const = default;
};

/// Turns rows into frames. The frames do not depend on how the rows are split over calls of `push`, and decoded
/// values depend on `release` only where it cuts a block short. Not thread-safe.
class StreamEncoder {
 public:
  explicit StreamEncoder(Layout layout);
  StreamEncoder(StreamEncoder&&) noexcept;
  StreamEncoder& operator=(StreamEncoder&&) noexcept;
  ~StreamEncoder();

  /// Takes rows, and releases a frame each time that a channel has `max_count` finished blocks.
  void push(const Rows& rows, const FrameSink& sink);
  /// Releases one frame that has every finished block, and completes at least the `due` oldest waiting rows. Only a
  /// block that holds one of those rows is cut short. Does nothing when there is nothing to release.
  void release(std::size_t due, const FrameSink& sink);
  /// Releases everything and closes open runs, as the end of a file needs. More rows may follow.
  void finish(const FrameSink& sink);

  /// Rows taken that a decoder of all channels cannot yet give out.
  [[nodiscard]] std::size_t waiting_rows() const;
  /// The state of a decoder that has read every frame so far. One that starts from it gives out the rows that begin
  /// in later frames.
  [[nodiscard]] Bytes snapshot() const;
  [[nodiscard]] const Layout& layout() const;
  [[nodiscard]] std::vector<ChannelStats> stats() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Turns frames back into rows. Any bytes are safe to pass; after it has thrown, a decoder is of no further use.
class StreamDecoder {
 public:
  /// An empty `snapshot` stands for the start of the stream.
  explicit StreamDecoder(Layout layout, ByteView snapshot = {});
  StreamDecoder(StreamDecoder&&) noexcept;
  StreamDecoder& operator=(StreamDecoder&&) noexcept;
  ~StreamDecoder();

  /// Replaces `rows` with the rows that this frame completes.
  void decode(ByteView frame, Rows& rows);

  /// The same bytes as the encoder's snapshot at this frame boundary.
  [[nodiscard]] Bytes snapshot() const;
  [[nodiscard]] const Layout& layout() const;
  [[nodiscard]] std::vector<ChannelStats> stats() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Cuts layouts, snapshots and frames down to some of their channels, without decoding or changing those channels.
/// In codec version 2, the channels that are coded together with a chosen one travel too, and are not given out.
class Selection {
 public:
  /// `channels` are indices into `layout`: at least one, ascending.
  Selection(const Layout& layout, std::vector<std::size_t> channels);

  /// Whether frames and snapshots pass unchanged.
  [[nodiscard]] bool is_whole() const { return sections_.size() == total_; }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  /// The channels of the whole layout that travel although they were not chosen.
  [[nodiscard]] const std::vector<std::size_t>& carried() const { return carried_; }
  [[nodiscard]] Bytes snapshot(ByteView whole) const;
  [[nodiscard]] Bytes frame(ByteView whole) const;

 private:
  Layout layout_;
  std::vector<std::size_t> carried_;
  std::vector<std::size_t> sections_;  ///< those that are kept, ascending
  std::size_t total_ = 0;              ///< sections in a whole frame
};

}  // namespace lem
