#include <algorithm>

#include "core/format/frame.hpp"

namespace lem {

Selection::Selection(const Layout& layout, std::vector<std::size_t> channels)  // NOLINT(*-value-param): released so
    : layout_{{{}, layout.schema.has_time, layout.schema.has_status, layout.schema.device}, {}, layout.max_count} {
  const std::size_t count = layout.schema.channels.size();
  if (channels.empty() || channels.back() >= count ||
      std::ranges::adjacent_find(channels, std::greater_equal{}) != channels.end()) {
    throw Error(ErrorKind::invalid, "a selection needs at least one channel, with indices that ascend and are below " +
                                        std::to_string(count));
  }
  validate(layout);
  const auto is_chosen = [&](const Member& member) {
    return member.column && std::ranges::binary_search(channels, *member.column);
  };
  std::vector<Member> kept;
  for (const Group& group : groups_of(layout)) {
    if (std::ranges::any_of(group, is_chosen)) {
      sections_.push_back(total_);
      kept.insert(kept.end(), group.begin(), group.end());
    }
    ++total_;
  }
  std::ranges::sort(kept, {}, &Member::position);
  for (std::size_t position = 0; position < kept.size(); ++position) {
    const Member& member = kept[position];
    if (is_chosen(member)) {
      layout_.schema.channels.push_back(layout.schema.channels[*member.column]);
      layout_.codecs.push_back(member.codec);
    } else {
      layout_.carried.push_back({position, member.kind, member.codec});
      if (member.column) carried_.push_back(*member.column);
    }
  }
}

Bytes Selection::snapshot(ByteView whole) const {
  Bytes out;
  if (whole.empty()) return out;
  ByteReader in(whole, "the snapshot");
  put_sized(out, in.sized());
  for (std::size_t i = 0; i < total_; ++i) {
    const ByteView part = in.sized();
    if (std::ranges::binary_search(sections_, i)) put_sized(out, part);
  }
  in.expect_end();
  return out;
}

Bytes Selection::frame(ByteView whole) const {
  Bytes out;
  ByteReader in(whole, "a frame");
  put_header(out, read_header(in));
  if (has_timestamp_section(layout_.schema)) put_sized(out, in.sized());
  std::size_t next = 0;
  for (const std::size_t section : sections_) {
    for (; next < section; ++next) in.sized();
    put_section(out, read_section(in, ++next == total_), section == sections_.back());
  }
  return out;
}

}  // namespace lem
