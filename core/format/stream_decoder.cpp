#include <algorithm>

#include "core/format/frame.hpp"
#include "core/format/group_codecs.hpp"

namespace lem {
namespace {

/// Makes `column` the `held` items followed by room for `count` more, and returns that room.
template <class T>
std::span<T> extend(std::vector<T>& column, const std::vector<T>& held, std::size_t count) {
  column.resize(held.size() + count);
  std::ranges::copy(held, column.begin());
  return std::span(column).last(count);
}

/// Moves the items past the first `complete` from `column` to `held`.
template <class T>
void hold_back(std::vector<T>& column, std::vector<T>& held, std::size_t complete) {
  complete = std::min(complete, column.size());
  held.assign(column.data() + complete, column.data() + column.size());
  column.resize(complete);
}

}  // namespace

struct StreamDecoder::State {
  explicit State(Layout stream_layout)
      : layout(std::move(stream_layout)),
        lanes(make_lanes<GroupDecoder>(layout, make_group_decoder)),
        timestamps(layout.schema),
        unwanted(lanes.size()) {
    held.reset(layout.codecs.size());
  }

  void restore(ByteView snapshot) {
    ByteReader in(snapshot, "the snapshot");
    timestamps.restore(in.sized());
    for (std::size_t i = 0; i < lanes.size(); ++i) {
      ByteReader part(in.sized(), "a channel's snapshot");
      unwanted[i] = lanes[i].lag = part.varint(lanes[i].block_size - 1, "a lag of");
      lanes[i].codec->restore(part.rest());
    }
    in.expect_end();
  }

  void decode_section(std::size_t i, FrameHeader header, ByteView section, Rows& rows) {
    auto& lane = lanes[i];
    const std::size_t count = header.values(lane.lag, lane.block_size);
    std::array<double*, max_group_size> columns{};
    for (std::size_t member = 0; member < lane.group.size(); ++member) {
      if (const auto column = lane.group[member].column) {
        columns[member] = extend(rows.columns[*column], held.columns[*column], count).data();
      }
    }
    lane.codec->decode(section, count, columns, lane.stats);
    lane.pass(header, count);
    const std::size_t dropped = std::min(unwanted[i], count);
    unwanted[i] -= dropped;
    for (const Member& member : lane.group) {
      if (dropped == 0 || !member.column) continue;
      std::vector<double>& column = rows.columns[*member.column];
      column.erase(column.begin(), column.begin() + static_cast<std::ptrdiff_t>(dropped));
    }
  }

  Layout layout;
  std::vector<Lane<GroupDecoder>> lanes;
  TimestampCodec timestamps;
  Rows held;                          ///< what has come of incomplete rows, so its columns differ in length
  std::vector<std::size_t> unwanted;  ///< values still to come of rows that began before the snapshot
};

StreamDecoder::StreamDecoder(Layout layout, ByteView snapshot) : state_(std::make_unique<State>(std::move(layout))) {
  if (!snapshot.empty()) state_->restore(snapshot);
}
StreamDecoder::StreamDecoder(StreamDecoder&&) noexcept = default;
StreamDecoder& StreamDecoder::operator=(StreamDecoder&&) noexcept = default;
StreamDecoder::~StreamDecoder() = default;

void StreamDecoder::decode(ByteView frame, Rows& rows) {
  State& state = *state_;
  const Schema& schema = state.layout.schema;
  const std::size_t channels = schema.channels.size();
  ByteReader in(frame, "a frame");
  const FrameHeader header = read_header(in);
  if (std::ranges::any_of(state.lanes, [&](const auto& lane) { return lane.lag + header.rows > lane.limit; })) {
    in.fail("claims " + std::to_string(header.rows) + " rows, more than its layout allows");
  }

  const auto times = extend(rows.times, state.held.times, schema.has_time ? header.rows : 0);
  const auto status = extend(rows.status, state.held.status, schema.has_status ? header.rows : 0);
  if (has_timestamp_section(schema)) state.timestamps.decode(in.sized(), times, status);
  rows.columns.resize(channels);
  for (std::size_t i = 0; i < state.lanes.size(); ++i) {
    state.decode_section(i, header, read_section(in, i + 1 == state.lanes.size()), rows);
  }

  std::size_t complete = rows.size();
  for (const auto& column : rows.columns) complete = std::min(complete, column.size());
  hold_back(rows.times, state.held.times, complete);
  hold_back(rows.status, state.held.status, complete);
  for (std::size_t i = 0; i < channels; ++i) hold_back(rows.columns[i], state.held.columns[i], complete);
}

Bytes StreamDecoder::snapshot() const {
  return make_snapshot(state_->timestamps, state_->lanes);
}

const Layout& StreamDecoder::layout() const {
  return state_->layout;
}

std::vector<ChannelStats> StreamDecoder::stats() const {
  return stats_of(state_->layout, state_->lanes);
}

}  // namespace lem
