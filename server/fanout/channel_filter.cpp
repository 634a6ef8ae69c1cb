#include "server/fanout/channel_filter.hpp"

#include <algorithm>
#include <utility>

#include "core/format/frame.hpp"
#include "core/layout/provenance.hpp"

namespace lem::server {
namespace {

/// One block size for all channels lets each frame complete the rows that it begins.
Layout recoded_layout(const Layout& layout) {
  const std::size_t longest = std::ranges::max(layout.codecs, {}, &CodecSettings::block_size).block_size;
  return make_layout(decoded_schema(layout),
                     {.profile = Profile::lossless, .block_size = longest, .codec_version = CodecVersion::v1});
}

/// A record counts even if it completes no row.
Bytes empty_frame(const Layout& layout) {
  Bytes frame;
  put_header(frame, {});
  if (has_timestamp_section(layout.schema)) put_sized(frame, {});
  for (std::size_t i = 0; i < layout.codecs.size(); ++i) put_section(frame, {}, i + 1 == layout.codecs.size());
  return frame;
}

}  // namespace

ChannelFilter::ChannelFilter(std::shared_ptr<const Epoch> epoch, std::vector<std::size_t> chosen,
                             const std::string& stream, const Patterns& readable, CodecVersion newest)
    : epoch_(std::move(epoch)), stream_(stream), selection_(epoch_->layout, std::move(chosen)) {
  const auto may_read = [&](std::size_t i) { return readable.matches(stream, epoch_->layout.schema.channels[i].name); };
  if (codec_version(selection_.layout()) > newest) {
    recoding_ = "it decodes only codec version 1";
  } else if (!std::ranges::all_of(selection_.carried(), may_read)) {
    recoding_ = "its token may not read all the channels that are coded together";
  }
}

bool ChannelFilter::continues(std::uint32_t layout_checksum) const {
  return recoding_.empty() && (layout_checksum == 0 || layout_checksum == crc32c(serialize(selection_.layout())));
}

void ChannelFilter::load(const Checkpoint& checkpoint) {
  snapshot_ = selection_.snapshot(checkpoint.snapshot);
  rows_begun_ = rows_decoded_ = checkpoint.rows_before;
  decoder_.reset();
}

Rows ChannelFilter::decode(const Record& record) {
  if (!decoder_) decoder_.emplace(selection_.layout(), std::exchange(snapshot_, {}));
  Rows rows;
  decoder_->decode(selection_.frame(record.frame.bytes), rows);
  rows_begun_ += record.frame.rows;
  return rows;
}

void ChannelFilter::pass(const Record& record) {
  rows_decoded_ += decode(record).size();
}

void ChannelFilter::put_start(const MessageSink& out, native::Start start) {
  if (recoding_.empty()) {
    start.set_layout(selection_.layout());
    start.snapshot = decoder_ ? std::exchange(decoder_, std::nullopt)->snapshot() : std::exchange(snapshot_, {});
  } else {
    const Layout& layout = encoder_.emplace(recoded_layout(selection_.layout())).layout();
    most_rows_ = frame_limit(layout, layout.codecs[0].block_size, spare_values(layout));
    start.set_layout(layout);
  }
  const std::uint64_t row = recoding_.empty() ? rows_begun_ : rows_decoded_;
  start.row = epoch_->first_row + row;
  start.source = epoch_->source;
  start.source_row = epoch_->first_source_row + row;
  out(std::move(start));
}

void ChannelFilter::put_frame(const MessageSink& out, native::Handle handle, std::optional<Position> backlog,
                              const Record& record) {
  if (recoding_.empty()) {
    out(native::FrameMessage{
        handle, selection_.is_whole() ? ByteView(record.frame.bytes) : selection_.frame(record.frame.bytes)});
    return;
  }
  const Rows rows = decode(record);
  if (rows.empty()) out(native::FrameMessage{handle, empty_frame(encoder_->layout())});
  // A subscriber counts one frame for each record. Where the rows overflow it, a start sets that count back.
  const FrameSink sink = [&](Frame&& frame) { out(native::FrameMessage{handle, frame.bytes}); };
  for (std::size_t first = 0; first < rows.size(); first += most_rows_) {
    if (first != 0)
      put_start(out, {.handle = handle, .stream = stream_, .position = record.position(), .backlog = backlog});
    Rows some;
    some.append(rows, first, std::min(most_rows_, rows.size() - first));
    encoder_->push(some, sink);
    encoder_->release(encoder_->waiting_rows(), sink);
    rows_decoded_ += some.size();
  }
}

}  // namespace lem::server
