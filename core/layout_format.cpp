#include <fmt/core.h>

#include "core/bytes.hpp"
#include "lem/settings.hpp"

namespace lem {
namespace {

constexpr unsigned with_time = 1;
constexpr unsigned with_status = 2;

// Which optional numbers follow a codec's fixed fields.
constexpr unsigned with_alpha = 1;
constexpr unsigned with_tolerance = 2;
constexpr unsigned with_range = 4;
constexpr unsigned with_max_error = 8;
constexpr unsigned relative_error = 16;

/// What an absent alpha means. The format fixes it, whatever the default becomes.
constexpr double usual_alpha = 0.01;

constexpr unsigned flag(bool set, unsigned bit) {
  return set ? bit : 0;
}

/// Reads a field to which a later release may add values.
template <class T>
T known(ByteReader& in, T largest, std::string_view field) {
  const std::uint64_t value = in.varint();
  if (value > static_cast<std::uint64_t>(largest)) {
    throw Error(ErrorKind::unsupported,
                fmt::format("the layout has {} {}, which this release does not know; upgrade lemstream", field, value));
  }
  return static_cast<T>(value);
}

void put_codec(Bytes& out, const CodecSettings& codec) {
  put_fixed(out, codec.profile);
  put_fixed(out, codec.transform);
  put_varint(out, codec.block_size);
  put_varint(out, codec.dictionary_size);
  put_varint(out, flag(codec.alpha != usual_alpha, with_alpha) | flag(codec.tolerance.has_value(), with_tolerance) |
                      flag(codec.range.has_value(), with_range) | flag(codec.max_error.has_value(), with_max_error) |
                      flag(codec.max_error && codec.max_error->relative, relative_error));
  if (codec.alpha != usual_alpha) put_fixed(out, codec.alpha);
  if (codec.tolerance) put_fixed(out, *codec.tolerance);
  if (codec.range) {
    put_fixed(out, codec.range->min);
    put_fixed(out, codec.range->max);
  }
  if (codec.max_error) put_fixed(out, codec.max_error->amount);
}

CodecSettings read_codec(ByteReader& in) {
  CodecSettings codec;
  codec.profile = known(in, Profile::lossless, "profile");
  codec.transform = known(in, Transform::delta, "transform");
  codec.block_size = in.varint(max_block_size, "block_size");
  codec.dictionary_size = in.varint(max_dictionary_size, "dictionary_size");
  const unsigned flags = known(in, 2 * relative_error - 1, "codec flags");
  codec.alpha = (flags & with_alpha) != 0 ? in.fixed<double>() : usual_alpha;
  if ((flags & with_tolerance) != 0) codec.tolerance = in.fixed<double>();
  if ((flags & with_range) != 0) codec.range = Range{in.fixed<double>(), in.fixed<double>()};
  if ((flags & with_max_error) != 0) codec.max_error = ErrorBound{in.fixed<double>(), (flags & relative_error) != 0};
  return codec;
}

}  // namespace

Bytes serialize(const Layout& layout) {
  validate(layout);
  Bytes out;
  put_varint(out, flag(layout.schema.has_time, with_time) | flag(layout.schema.has_status, with_status));
  put_varint(out, layout.max_count);
  put_varint(out, layout.codecs.size());
  for (std::size_t i = 0; i < layout.codecs.size(); ++i) {
    const Channel& channel = layout.schema.channels[i];
    put_sized(out, as_bytes(channel.name));
    put_fixed(out, channel.kind);
    put_sized(out, as_bytes(channel.unit));
    put_codec(out, layout.codecs[i]);
  }
  return out;
}

Layout parse_layout(ByteView bytes) {
  ByteReader in(bytes, "the layout");
  Layout layout;
  const unsigned flags = known(in, with_time | with_status, "stream flags");
  layout.schema.has_time = (flags & with_time) != 0;
  layout.schema.has_status = (flags & with_status) != 0;
  layout.max_count = in.varint(largest_max_count, "max_count");
  layout.schema.channels.resize(in.varint(max_channels, "a channel count of"));
  for (Channel& channel : layout.schema.channels) {
    channel.name = as_text(in.sized());
    channel.kind = known(in, Kind::frequency, "channel kind");
    channel.unit = as_text(in.sized());
    layout.codecs.push_back(read_codec(in));
  }
  in.expect_end();
  try {
    validate(layout);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::invalid) throw;
    in.fail(fmt::format("is not valid: {}", error.what()));
  }
  return layout;
}

}  // namespace lem
