#include "core/layout/provenance.hpp"

#include <fmt/core.h>

#include "core/base/bytes.hpp"
#include "core/layout/recognition.hpp"

namespace lem {

std::size_t device_bytes(const Schema& schema) {
  std::size_t bytes = schema.device.size();
  for (const Channel& channel : schema.channels) bytes += channel.device.size();
  return bytes;
}

void forget_device(Schema& schema) {
  schema.device.clear();
  for (Channel& channel : schema.channels) channel.device.clear();
}

Schema decoded_schema(const Layout& layout) {
  Schema schema = layout.schema;
  for (std::size_t i = 0; i < schema.channels.size(); ++i) {
    if (layout.codecs.at(i).profile != Profile::lossless) schema.channels[i].is_decoded = true;
  }
  return schema;
}

Bytes serialize_provenance(const Layout& layout) {
  const std::vector<Channel>& channels = layout.schema.channels;
  bool says_anything = device_bytes(layout.schema) != 0;
  Bytes out;
  put_sized(out, layout.schema.device);
  for (std::size_t i = 0; i < channels.size(); ++i) {
    const bool is_marked =
        channels[i].is_decoded && i < layout.codecs.size() && layout.codecs[i].profile == Profile::lossless;
    says_anything = says_anything || is_marked;
    put_varint(out, 2 * channels[i].device.size() + (is_marked ? 1 : 0));
    put_bytes(out, channels[i].device);
  }
  return says_anything ? out : Bytes{};
}

void read_provenance(ByteView bytes, Schema& schema) {
  ByteReader in(bytes, "the provenance");
  const auto copy = [](ByteView view) { return Bytes(view.begin(), view.end()); };
  schema.device = copy(in.sized());
  for (Channel& channel : schema.channels) {
    const std::uint64_t head = in.varint();
    channel.is_decoded = channel.is_decoded || head % 2 != 0;
    channel.device = copy(in.take(head / 2));
  }
  in.expect_end();
  if (device_bytes(schema) > max_device_bytes) in.fail("holds too much of a device's configuration");
}

std::string remark_on_second_coding(const Layout& layout) {
  std::vector<Channel> kept;
  std::vector<Channel> lossy;
  for (std::size_t i = 0; i < layout.codecs.size(); ++i) {
    const Channel& channel = layout.schema.channels[i];
    if (channel.is_decoded) (layout.codecs[i].profile == Profile::lossless ? kept : lossy).push_back(channel);
  }
  if (!lossy.empty()) {
    return fmt::format(
        "the values of {} are not the measured ones, and the bound that was asked for adds to their error",
        list_names(lossy));
  }
  if (kept.empty()) return {};
  return fmt::format(
      "the values of {} are not the measured ones, so lossless is used, which adds no error but compresses little; the "
      "profile guarded overrides that",
      list_names(kept));
}

bool Layout::operator==(const Layout& other) const {
  return schema == other.schema && codecs == other.codecs && max_count == other.max_count && carried == other.carried &&
         serialize_provenance(*this) == serialize_provenance(other);
}

}  // namespace lem
