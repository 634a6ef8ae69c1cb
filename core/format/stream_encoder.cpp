#include <algorithm>
#include <limits>
#include <optional>

#include "core/format/frame.hpp"
#include "core/format/group_codecs.hpp"

namespace lem {
namespace {

/// The waiting rows, oldest first, wherever they lie: in the encoder's buffer or still in the caller's.
struct Window {
  const Rows& rows;
  std::size_t first;
  std::size_t size;

  template <class T>
  [[nodiscard]] std::span<const T> part(const std::vector<T>& column, std::size_t from, std::size_t count) const {
    return column.empty() ? std::span<const T>() : std::span(column).subspan(first + from, count);
  }
};

}  // namespace

struct StreamEncoder::State {
  explicit State(Layout stream_layout)
      : layout(std::move(stream_layout)),
        lanes(make_lanes<GroupEncoder>(layout, make_group_encoder)),
        timestamps(layout.schema) {
    waiting.reset(layout.codecs.size());
    update_capacity();
  }

  void update_capacity() {
    capacity = std::numeric_limits<std::size_t>::max();
    for (const auto& lane : lanes) capacity = std::min(capacity, begun - lane.lag + lane.limit);
  }

  /// The header of the frame that has every finished block of `size` waiting rows, and completes the first `due`.
  [[nodiscard]] FrameHeader plan(std::size_t size, std::size_t due) const {
    std::size_t furthest = begun;
    for (const auto& lane : lanes) {
      const std::size_t reach = size - (size - begun + lane.lag) % lane.block_size;
      if (reach < due) return {size - begun, size - due + 1};
      furthest = std::max(furthest, reach);
    }
    return {furthest - begun, 0};
  }

  void note_times(std::span<const Timestamp> times, Frame& frame) {
    // A frame that only closes a run has no rows, and takes the last time so as not to lie in 1970.
    Timestamp earliest = times.empty() ? last_time : times.front();
    Timestamp latest = earliest;
    for (const Timestamp time : times) {
      earliest = std::min(earliest, time);
      latest = std::max(latest, time);
    }
    frame.earliest = earliest;
    frame.latest = latest;
    if (!times.empty()) last_time = times.back();
  }

  /// Codes one frame, and leaves in `waiting` the rows of `window` that it does not complete.
  std::optional<Frame> encode(const Window& window, std::size_t due, bool closing) {
    const FrameHeader header = plan(window.size, due);
    bool has_content = header.rows != 0 || header.cut != 0;
    if (!has_content && !closing) return std::nullopt;

    Frame frame{.rows = header.rows};
    put_header(frame.bytes, header);
    if (has_timestamp_section(layout.schema)) {
      section.clear();
      timestamps.encode(window.part(window.rows.times, begun, header.rows),
                        window.part(window.rows.status, begun, header.rows), section);
      put_sized(frame.bytes, section);
    }
    std::size_t oldest = begun;
    for (std::size_t i = 0; i < lanes.size(); ++i) {
      auto& lane = lanes[i];
      const std::size_t count = header.values(lane.lag, lane.block_size);
      if (count != 0) oldest = std::min(oldest, begun - lane.lag);
      section.clear();
      lane.codec->encode({window.rows, window.first + begun - lane.lag, count}, closing, section, lane.stats);
      put_section(frame.bytes, section, i + 1 == lanes.size());
      has_content = has_content || !section.empty();
      lane.pass(header, count);
      frame.incomplete_rows = std::max(frame.incomplete_rows, lane.lag);
    }
    const std::size_t end = begun + header.rows;
    note_times(window.part(window.rows.times, oldest, end - oldest), frame);
    begun = frame.incomplete_rows;
    drop(window, end - begun);
    return has_content ? std::optional(std::move(frame)) : std::nullopt;
  }

  void drop(const Window& window, std::size_t completed) {
    if (&window.rows == &waiting) {
      waiting.erase_front(completed);
    } else {
      waiting.append(window.rows, window.first + completed, window.size - completed);
    }
    update_capacity();
  }

  /// The sink comes last, so that it may ask for a snapshot, or throw, and find the encoder at a frame boundary.
  void emit(const Window& window, std::size_t due, bool closing, const FrameSink& sink) {
    if (auto frame = encode(window, due, closing)) sink(std::move(*frame));
  }

  [[nodiscard]] Window buffered() const { return {waiting, 0, waiting.size()}; }

  Layout layout;
  std::vector<Lane<GroupEncoder>> lanes;
  TimestampCodec timestamps;
  Rows waiting;
  std::size_t begun = 0;     ///< waiting rows whose times are already in a frame: the largest lag
  std::size_t capacity = 0;  ///< waiting rows at which some channel has a full frame
  Timestamp last_time{};
  Bytes section;
};

StreamEncoder::StreamEncoder(Layout layout) : state_(std::make_unique<State>(std::move(layout))) {}
StreamEncoder::StreamEncoder(StreamEncoder&&) noexcept = default;
StreamEncoder& StreamEncoder::operator=(StreamEncoder&&) noexcept = default;
StreamEncoder::~StreamEncoder() = default;

void StreamEncoder::push(const Rows& rows, const FrameSink& sink) {
  State& state = *state_;
  if (rows.columns.empty() && rows.times.empty() && rows.status.empty()) return;
  validate(rows, state.layout.schema);
  for (std::size_t first = 0; first < rows.size();) {
    const std::size_t count = std::min(rows.size() - first, state.capacity - state.waiting.size());
    if (count == state.capacity) {
      state.emit({rows, first, count}, 0, false, sink);
    } else {
      state.waiting.append(rows, first, count);
      if (state.waiting.size() == state.capacity) state.emit(state.buffered(), 0, false, sink);
    }
    first += count;
  }
}

void StreamEncoder::release(std::size_t due, const FrameSink& sink) {
  state_->emit(state_->buffered(), std::min(due, waiting_rows()), false, sink);
}

void StreamEncoder::finish(const FrameSink& sink) {
  state_->emit(state_->buffered(), waiting_rows(), true, sink);
}

std::size_t StreamEncoder::waiting_rows() const {
  return state_->waiting.size();
}

Bytes StreamEncoder::snapshot() const {
  return make_snapshot(state_->timestamps, state_->lanes);
}

const Layout& StreamEncoder::layout() const {
  return state_->layout;
}

std::vector<ChannelStats> StreamEncoder::stats() const {
  return stats_of(state_->layout, state_->lanes);
}

}  // namespace lem
