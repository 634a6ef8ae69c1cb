#include <algorithm>

#include "core/frame.hpp"

namespace lem {

Selection::Selection(const Layout& layout, std::vector<std::size_t> channels)
    : layout_{{{}, layout.schema.has_time, layout.schema.has_status}, {}, layout.max_count},
      channels_(std::move(channels)),
      total_(layout.schema.channels.size()) {
  if (channels_.empty() || channels_.back() >= total_ ||
      std::ranges::adjacent_find(channels_, std::greater_equal{}) != channels_.end()) {
    throw Error(ErrorKind::invalid, "a selection needs at least one channel, with indices that ascend and are below " +
                                        std::to_string(total_));
  }
  for (const std::size_t channel : channels_) {
    layout_.schema.channels.push_back(layout.schema.channels[channel]);
    layout_.codecs.push_back(layout.codecs.at(channel));
  }
}

Bytes Selection::snapshot(ByteView whole) const {
  Bytes out;
  if (whole.empty()) return out;
  ByteReader in(whole, "the snapshot");
  put_sized(out, in.sized());
  for (std::size_t i = 0; i < total_; ++i) {
    const ByteView part = in.sized();
    if (std::ranges::binary_search(channels_, i)) put_sized(out, part);
  }
  in.expect_end();
  return out;
}

Bytes Selection::frame(ByteView whole) const {
  Bytes out;
  ByteReader in(whole, "a frame");
  put_header(out, read_header(in));
  if (has_clock(layout_.schema)) put_sized(out, in.sized());
  std::size_t next = 0;
  for (const std::size_t channel : channels_) {
    for (; next < channel; ++next) in.sized();
    put_section(out, read_section(in, ++next == total_), channel == channels_.back());
  }
  return out;
}

}  // namespace lem
