#include <fmt/core.h>

#include "core/base/arithmetic.hpp"
#include "core/base/bytes.hpp"
#include "core/layout/groups.hpp"
#include "core/layout/kind.hpp"
#include "core/layout/provenance.hpp"
#include "lem/settings.hpp"

namespace lem {
namespace {

constexpr unsigned with_time = 1;
constexpr unsigned with_status = 2;
constexpr unsigned in_version_2 = 4;
constexpr unsigned with_provenance = 8;

// Which optional numbers follow a codec's fixed fields.
constexpr unsigned with_alpha = 1;
constexpr unsigned with_tolerance = 2;
constexpr unsigned with_range = 4;
constexpr unsigned with_max_error = 8;
constexpr unsigned relative_error = 16;
// Version 2 may leave out more.
constexpr unsigned with_usual_range = 32;
constexpr unsigned with_block_size = 64;
constexpr unsigned with_dictionary_size = 128;
constexpr unsigned with_rating = 256;

// Version 2 packs these beside the profile and the transform.
constexpr unsigned may_idle = 16;
constexpr unsigned older_codec = 32;

/// What an absent alpha means. The format fixes it, whatever the default becomes.
constexpr double usual_alpha = 0.01;
constexpr std::size_t usual_block_size = 32;
constexpr Range usual_range{-180, 180};

constexpr unsigned flag(bool set, unsigned bit) {
  return set ? bit : 0;
}

/// Checks a field to which a later release may add values.
template <class T>
T known(std::uint64_t value, T largest, std::string_view field) {
  if (value > static_cast<std::uint64_t>(largest)) {
    throw Error(ErrorKind::unsupported,
                fmt::format("the layout has {} {}, which this release does not know; upgrade lemstream", field, value));
  }
  return static_cast<T>(value);
}

constexpr unsigned decimal_places = 16;

/// Version 2 writes a short decimal as its digits and places. A zero announces any other number.
void put_number(Bytes& out, double value, CodecVersion version) {
  if (version == CodecVersion::v2) {
    for (unsigned places = 0; places < decimal_places; ++places) {
      const std::int64_t digits = to_integer(value * powers_of_ten[places]);
      if (static_cast<double>(digits) / powers_of_ten[places] != value) continue;
      put_varint(out, zigzag(digits) * decimal_places + places + 1);
      return;
    }
    out.push_back(0);
  }
  put_fixed(out, value);
}

double read_number(ByteReader& in, CodecVersion version) {
  const std::uint64_t code = version == CodecVersion::v2 ? in.varint() : 0;
  if (code == 0) return in.fixed<double>();
  return static_cast<double>(unzigzag((code - 1) / decimal_places)) / powers_of_ten[(code - 1) % decimal_places];
}

void put_codec(Bytes& out, const CodecSettings& codec, CodecVersion version) {
  unsigned flags = flag(codec.alpha != usual_alpha, with_alpha) | flag(codec.tolerance.has_value(), with_tolerance) |
                   flag(codec.range.has_value(), with_range) | flag(codec.max_error.has_value(), with_max_error) |
                   flag(codec.max_error && codec.max_error->relative, relative_error);
  if (version == CodecVersion::v1) {
    put_fixed(out, codec.profile);
    put_fixed(out, codec.transform);
    put_varint(out, codec.block_size);
    put_varint(out, codec.dictionary_size);
    put_varint(out, flags);
  } else {
    if (codec.range == usual_range) flags ^= with_range | with_usual_range;
    flags |= flag(codec.block_size != usual_block_size, with_block_size) |
             flag(codec.dictionary_size != max_dictionary_size, with_dictionary_size) |
             flag(codec.rating.has_value(), with_rating);
    put_varint(out, static_cast<unsigned>(codec.profile) | static_cast<unsigned>(codec.transform) << 2U |
                        flag(codec.may_idle, may_idle) | flag(codec.version == CodecVersion::v1, older_codec));
    put_varint(out, flags);
    if ((flags & with_block_size) != 0) put_varint(out, codec.block_size);
    if ((flags & with_dictionary_size) != 0) put_varint(out, codec.dictionary_size);
  }
  if ((flags & with_alpha) != 0) put_number(out, codec.alpha, version);
  if (codec.tolerance) put_number(out, *codec.tolerance, version);
  if ((flags & with_range) != 0) {
    put_number(out, codec.range->min, version);
    put_number(out, codec.range->max, version);
  }
  if (codec.max_error) put_number(out, codec.max_error->amount, version);
  if ((flags & with_rating) != 0) put_number(out, *codec.rating, version);
}

CodecSettings read_codec(ByteReader& in, CodecVersion version) {
  CodecSettings codec{.block_size = usual_block_size, .alpha = usual_alpha};
  unsigned flags = 0;
  if (version == CodecVersion::v1) {
    codec.profile = known(in.varint(), Profile::lossless, "profile");
    codec.transform = known(in.varint(), Transform::delta, "transform");
    codec.block_size = in.varint(max_block_size, "block_size");
    codec.dictionary_size = in.varint(max_dictionary_size, "dictionary_size");
    flags = known(in.varint(), 2 * relative_error - 1, "codec flags");
    if (codec.profile != Profile::paper) codec.version = version;
  } else {
    const unsigned form = known(in.varint(), 2 * older_codec - 1, "codec form");
    codec.profile = known(form & 3U, Profile::lossless, "profile");
    codec.transform = known(form >> 2U & 3U, Transform::delta, "transform");
    codec.may_idle = (form & may_idle) != 0;
    if ((form & older_codec) != 0) codec.version = CodecVersion::v1;
    flags = known(in.varint(), 2 * with_rating - 1, "codec flags");
    if ((flags & with_block_size) != 0) codec.block_size = in.varint(max_block_size, "block_size");
    if ((flags & with_dictionary_size) != 0) codec.dictionary_size = in.varint(max_dictionary_size, "dictionary_size");
  }
  const auto number = [&] { return read_number(in, version); };
  if ((flags & with_alpha) != 0) codec.alpha = number();
  if ((flags & with_tolerance) != 0) codec.tolerance = number();
  if ((flags & with_usual_range) != 0) codec.range = usual_range;
  if ((flags & with_range) != 0) codec.range = Range{number(), number()};
  if ((flags & with_max_error) != 0) codec.max_error = ErrorBound{number(), (flags & relative_error) != 0};
  if ((flags & with_rating) != 0) codec.rating = number();
  return codec;
}

}  // namespace

Bytes serialize(const Layout& layout) {
  validate(layout);
  const CodecVersion version = codec_version(layout);
  const std::vector<Member> members = members_of(layout);
  // Release 1.0.0 would refuse it, and must be able to read the form of version 1.
  const Bytes provenance = version == CodecVersion::v2 ? serialize_provenance(layout) : Bytes{};
  Bytes out;
  put_varint(out, flag(layout.schema.has_time, with_time) | flag(layout.schema.has_status, with_status) |
                      flag(version == CodecVersion::v2, in_version_2) | flag(!provenance.empty(), with_provenance));
  put_varint(out, layout.max_count);
  put_varint(out, members.size());
  for (const Member& member : members) {
    const Channel channel = member.column ? layout.schema.channels[*member.column] : Channel{};
    put_sized(out, as_bytes(channel.name));
    put_fixed(out, version == CodecVersion::v1 ? for_version_1(member.kind) : member.kind);
    put_sized(out, as_bytes(channel.unit));
    put_codec(out, member.codec, version);
  }
  put_bytes(out, provenance);
  return out;
}

Layout parse_layout(ByteView bytes) {
  ByteReader in(bytes, "the layout");
  Layout layout;
  const std::uint64_t flags = in.varint();
  const CodecVersion version = (flags & in_version_2) != 0 ? CodecVersion::v2 : CodecVersion::v1;
  known(flags, 2 * (version == CodecVersion::v2 ? with_provenance : in_version_2) - 1, "stream flags");
  layout.schema.has_time = (flags & with_time) != 0;
  layout.schema.has_status = (flags & with_status) != 0;
  layout.max_count = in.varint(largest_max_count, "max_count");
  const std::size_t count = in.varint(max_channels, "a channel count of");
  for (std::size_t position = 0; position < count; ++position) {
    Channel channel{std::string(as_text(in.sized()))};
    channel.kind = known(in.varint(), version == CodecVersion::v1 ? Kind::frequency : Kind::rocof, "channel kind");
    channel.unit = as_text(in.sized());
    const CodecSettings codec = read_codec(in, version);
    if (channel.name.empty() && version == CodecVersion::v2) {
      layout.carried.push_back({position, channel.kind, codec});
    } else {
      layout.schema.channels.push_back(std::move(channel));
      layout.codecs.push_back(codec);
    }
  }
  if ((flags & with_provenance) != 0) read_provenance(in.rest(), layout.schema);
  in.expect_end();
  layout.schema = decoded_schema(layout);
  if (codec_version(layout) != version) in.fail("claims codec version 2, but no channel has it");
  try {
    validate(layout);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::invalid) throw;
    in.fail(fmt::format("is not valid: {}", error.what()));
  }
  return layout;
}

}  // namespace lem
