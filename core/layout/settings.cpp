#include "lem/settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numbers>

#include "core/base/text.hpp"
#include "core/layout/angle_unit.hpp"
#include "core/layout/groups.hpp"
#include "core/layout/kind.hpp"
#include "core/layout/phasors.hpp"
#include "core/layout/recognition.hpp"
#include "lem/error.hpp"

namespace lem {
namespace {

using Names = std::array<std::string_view, 3>;
constexpr Names profile_names{"paper", "guarded", "lossless"};
constexpr Names transform_names{"none", "residual", "delta"};

template <class T>
[[noreturn]] void reject(std::string_view key, const T& value, std::string_view allowed) {
  throw Error(ErrorKind::invalid, fmt::format("{} is {}, but must be {}", key, value, allowed));
}

template <class T>
[[noreturn]] void reject_choice(std::string_view key, const T& value, const Names& names) {
  reject(key, value, fmt::format("{}, {} or {}", names[0], names[1], names[2]));
}

void check_count(std::string_view key, std::optional<std::size_t> value, std::size_t least, std::size_t most) {
  if (value && (*value < least || *value > most)) reject(key, *value, fmt::format("from {} to {}", least, most));
}

template <class Enum>
void check_choice(std::string_view key, std::optional<Enum> value, const Names& names) {
  if (value && static_cast<std::size_t>(*value) >= names.size()) reject_choice(key, static_cast<int>(*value), names);
}

void check(ErrorBound bound) {
  if (bound.relative && !(bound.amount > 0 && bound.amount < 100)) {
    reject("max_error", to_string(bound), "above 0% and below 100%");
  }
  if (!(bound.amount > 0 && std::isfinite(bound.amount))) {
    reject("max_error", to_string(bound), "a finite number above 0; for no error, use the lossless profile");
  }
}

void check(Range range) {
  if (!(range.width() > 0 && std::isfinite(range.width()))) {
    reject("range", to_string(range), "finite, with MIN below MAX");
  }
}

void check_max_tve(double percent) {
  if (!(percent >= 1e-9 && percent < 100)) reject("max_tve", fmt::format("{}%", percent), "above 0% and below 100%");
}

void check_rating(double rating) {
  if (!(rating > 0 && std::isfinite(rating))) reject("rating", rating, "a finite number above 0");
}

template <class Enum>
Enum parse_choice(std::string_view key, std::string_view text, const Names& names) {
  const auto found = std::ranges::find(names, text);
  if (found == names.end()) reject_choice(key, quote(text), names);
  return static_cast<Enum>(found - names.begin());
}

std::optional<double> parse_number(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  return error == std::errc{} && end == text.end() ? std::optional(value) : std::nullopt;
}

/// docs/codec.md gives the reason for each.
std::optional<ErrorBound> default_bound(Kind kind) {
  switch (kind) {
    case Kind::voltage_magnitude:
      return ErrorBound{0.1, true};
    case Kind::voltage_angle:
      return ErrorBound{0.05};
    case Kind::current_magnitude:
      return ErrorBound{3, true};
    case Kind::current_angle:
      return ErrorBound{1};
    case Kind::frequency:
      return ErrorBound{0.001};
    case Kind::rocof:
      return ErrorBound{0.1};
    case Kind::other:
      break;
  }
  return std::nullopt;
}

/// The first three digits of a positive number, so that it prints and is stored short.
double shortened(double value) {
  double power = 1;
  while (value * power < 100) power *= 10;
  return std::floor(value * power) / power;
}

/// The magnitude and the angle each get the same share of the vector error.
ErrorBound bound_for_tve(double percent, Kind kind) {
  const double share = percent / 100 / std::numbers::sqrt2;
  if (is_magnitude(kind)) return {shortened(share * 100), true};
  return {shortened(share / std::sqrt(1 + share) * (180 / std::numbers::pi))};
}

void check(const CodecSettings& codec, const Channel& channel) {
  validate(CodecOptions{codec.profile, codec.max_error, codec.block_size, codec.dictionary_size, codec.alpha,
                        codec.tolerance, codec.transform, codec.range, codec.version, std::nullopt, codec.rating});
  if (codec.profile == Profile::guarded && !codec.max_error) {
    throw Error(
        ErrorKind::invalid,
        fmt::format("the guarded profile needs a max_error for channel {}, such as 0.5 or 3%", quote(channel.name)));
  }
}

/// Where one phasor's size says nothing of another's, only a rating that was given lets it idle.
void limit_learning(Layout& layout) {
  const std::vector<Channel>& channels = layout.schema.channels;
  for (const Kind kind : {Kind::voltage_magnitude, Kind::current_magnitude}) {
    if (share_a_rating(channels, kind)) continue;
    for (std::size_t i = 0; i < channels.size(); ++i) {
      CodecSettings& codec = layout.codecs[i];
      if ((channels[i].kind == kind || channels[i].kind == angle_of(kind)) && !codec.rating) codec.may_idle = false;
    }
  }
}

void check_carried(const Layout& layout) {
  const std::size_t total = layout.codecs.size() + layout.carried.size();
  check_count("the count of channels", total, 1, max_channels);
  std::size_t least = 0;
  for (const CarriedChannel& channel : layout.carried) {
    check_count("the position of a carried channel", channel.position, least, total - 1);
    least = channel.position + 1;
    check(channel.codec, {"(carried)"});
    if (!is_version_2(channel.codec)) throw Error(ErrorKind::invalid, "only codec version 2 has carried channels");
  }
}

}  // namespace

void validate(const CodecOptions& options) {
  check_choice("profile", options.profile, profile_names);
  check_choice("transform", options.transform, transform_names);
  check_count("block_size", options.block_size, min_block_size, max_block_size);
  check_count("dictionary_size", options.dictionary_size, 1, max_dictionary_size);
  if (options.alpha && !(*options.alpha > 0 && *options.alpha < 1)) {
    reject("alpha", *options.alpha, "above 0 and below 1");
  }
  if (options.tolerance && !(*options.tolerance >= 0 && std::isfinite(*options.tolerance))) {
    reject("tolerance", *options.tolerance, "a finite number, 0 or more");
  }
  if (options.range) check(*options.range);
  if (options.max_error) check(*options.max_error);
  if (options.max_error && options.profile.value_or(Profile::guarded) != Profile::guarded) {
    throw Error(ErrorKind::invalid,
                fmt::format("max_error is {}, but the {} profile takes none; drop it or use guarded",
                            to_string(*options.max_error), to_string(*options.profile)));
  }
  if (options.codec_version) check_count("codec_version", static_cast<std::size_t>(*options.codec_version), 1, 2);
  if (options.rating) check_rating(*options.rating);
  if (!options.max_tve) return;
  check_max_tve(*options.max_tve);
  if (options.max_error) throw Error(ErrorKind::invalid, "max_tve and max_error both set the bound; drop one of them");
  if (options.profile.value_or(Profile::guarded) != Profile::guarded) {
    throw Error(ErrorKind::invalid, fmt::format("max_tve is {}%, but the {} profile takes none; drop it or use guarded",
                                                *options.max_tve, to_string(*options.profile)));
  }
}

CodecSettings resolve(const CodecOptions& options, const Channel& channel) {
  CodecSettings codec;
  const CodecVersion version = options.codec_version.value_or(codec.version);
  const Kind kind = version == CodecVersion::v1 ? for_version_1(channel.kind) : channel.kind;
  const bool phasor = is_magnitude(kind) || is_angle(kind);
  std::optional<ErrorBound> bound = options.max_error;
  if (options.max_tve && phasor) {
    check_max_tve(*options.max_tve);
    bound = bound_for_tve(*options.max_tve, kind);
  }
  const bool chosen = bound.has_value();
  if (!chosen) bound = default_bound(kind);
  const AngleUnit unit = is_angle(kind) ? angle_unit_of(channel) : AngleUnit::degrees;
  if (unit != AngleUnit::degrees && !options.max_error)
    bound = ErrorBound{shortened(bound->amount * one_degree(AngleUnit::radians))};
  codec.profile =
      options.profile.value_or(chosen || (bound && !channel.is_decoded) ? Profile::guarded : Profile::lossless);
  codec.block_size = options.block_size.value_or(codec.block_size);
  codec.dictionary_size = options.dictionary_size.value_or(codec.dictionary_size);
  codec.alpha = options.alpha.value_or(codec.alpha);
  codec.tolerance = options.tolerance;
  codec.range = options.range;
  if (codec.profile == Profile::guarded) {
    codec.max_error = bound;
    if (is_angle(kind) && !codec.range) codec.range = full_circle(unit);
    if (codec.range) codec.transform = Transform::residual;
    codec.may_idle = version == CodecVersion::v2 && phasor && unit != AngleUnit::either && (!chosen || options.rating);
    if (codec.may_idle) codec.rating = options.rating;
  }
  if (codec.profile != Profile::paper) codec.version = version;
  codec.transform = options.transform.value_or(codec.transform);
  check(codec, channel);
  return codec;
}

Layout make_layout(const Schema& schema, const CodecOptions& options, std::size_t max_count) {
  return make_layout_by_channel(schema, std::vector(schema.channels.size(), options), max_count);
}

Layout make_layout_by_channel(const Schema& schema, std::span<const CodecOptions> options, std::size_t max_count) {
  validate(schema);
  if (options.size() != schema.channels.size()) {
    throw Error(ErrorKind::invalid,
                fmt::format("there are {} sets of options for {} channels", options.size(), schema.channels.size()));
  }
  std::vector<CodecOptions> shared(options.begin(), options.end());
  for (const auto [magnitude, angle] : find_phasors(schema.channels)) {
    shared[angle].rating = shared[magnitude].rating = options[options[magnitude].rating ? magnitude : angle].rating;
  }
  Layout layout{schema, {}, max_count};
  for (std::size_t i = 0; i < shared.size(); ++i) layout.codecs.push_back(resolve(shared[i], schema.channels[i]));
  limit_learning(layout);
  if (codec_version(layout) == CodecVersion::v1) layout.schema = for_version_1(schema);
  validate(layout);
  return layout;
}

CodecVersion codec_version(const Layout& layout) {
  return layout.carried.empty() && std::ranges::none_of(layout.codecs, is_version_2) ? CodecVersion::v1
                                                                                     : CodecVersion::v2;
}

std::size_t decoder_bytes(const Layout& layout) {
  constexpr std::size_t clock_bytes = std::size_t{96} << 10;  // two tables of offsets, and waiting times and status
  constexpr std::size_t channel_bytes = std::size_t{4} << 10;
  constexpr std::size_t predictor_bytes = std::size_t{20} << 10;
  std::size_t longest_block = 0;
  std::size_t bytes = clock_bytes;
  const auto add = [&](const CodecSettings& codec) {
    longest_block = std::max(longest_block, codec.block_size);
    bytes += channel_bytes;
    if (codec.profile == Profile::lossless) return;
    const std::size_t entries = codec.dictionary_size + 1;
    bytes += is_version_2(codec) ? predictor_bytes + entries * piece_size(codec.block_size) * (sizeof(float) + 1)
                                 : entries * codec.block_size * sizeof(double);
  };
  std::ranges::for_each(layout.codecs, add);
  std::ranges::for_each(layout.carried, add, &CarriedChannel::codec);
  // A channel's values wait for the channel with the longest blocks.
  return bytes + layout.codecs.size() * longest_block * sizeof(double);
}

void validate(const Layout& layout) {
  validate(layout.schema);
  if (layout.codecs.size() != layout.schema.channels.size()) {
    throw Error(ErrorKind::invalid, fmt::format("the layout has {} codecs for {} channels", layout.codecs.size(),
                                                layout.schema.channels.size()));
  }
  check_count("max_count", layout.max_count, 1, largest_max_count);
  check_carried(layout);
  for (std::size_t i = 0; i < layout.codecs.size(); ++i) check(layout.codecs[i], layout.schema.channels[i]);
  if (const std::size_t bytes = decoder_bytes(layout); bytes > max_decoder_bytes) {
    throw Error(ErrorKind::too_large,
                fmt::format("decoding {} channels would take {} MiB, above the limit of {} MiB; lower block_size or "
                            "dictionary_size",
                            layout.codecs.size(), (bytes >> 20U) + 1, max_decoder_bytes >> 20U));
  }
}

Profile parse_profile(std::string_view text) {
  return parse_choice<Profile>("profile", text, profile_names);
}

Transform parse_transform(std::string_view text) {
  return parse_choice<Transform>("transform", text, transform_names);
}

ErrorBound parse_error_bound(std::string_view text) {
  const bool relative = text.ends_with('%');
  const auto amount = parse_number(text.substr(0, text.size() - (relative ? 1 : 0)));
  if (!amount) reject("max_error", quote(text), "a number such as 0.5 or a percentage such as 3%");
  const ErrorBound bound{*amount, relative};
  check(bound);
  return bound;
}

Range parse_range(std::string_view text) {
  const std::size_t colon = text.find(':');
  const auto min = parse_number(text.substr(0, colon));
  const auto max = colon == std::string_view::npos ? std::nullopt : parse_number(text.substr(colon + 1));
  if (!min || !max) reject("range", quote(text), "MIN:MAX, such as 0:360 or -180:180");
  const Range range{*min, *max};
  check(range);
  return range;
}

CodecVersion parse_codec_version(std::string_view text) {
  if (text != "1" && text != "2") reject("codec_version", quote(text), "1 or 2");
  return text == "1" ? CodecVersion::v1 : CodecVersion::v2;
}

double parse_max_tve(std::string_view text) {
  const auto percent = text.ends_with('%') ? parse_number(text.substr(0, text.size() - 1)) : std::nullopt;
  if (!percent) reject("max_tve", quote(text), "a percentage such as 1%");
  check_max_tve(*percent);
  return *percent;
}

double parse_rating(std::string_view text) {
  const auto rating = parse_number(text);
  if (!rating) reject("rating", quote(text), "a number in the magnitude's unit, such as 7200");
  check_rating(*rating);
  return *rating;
}

std::string_view to_string(Profile profile) {
  return profile_names.at(static_cast<std::size_t>(profile));
}

std::string_view to_string(Transform transform) {
  return transform_names.at(static_cast<std::size_t>(transform));
}

std::string to_string(ErrorBound bound) {
  return fmt::format("{}{}", bound.amount, bound.relative ? "%" : "");
}

std::string to_string(Range range) {
  return fmt::format("{}:{}", range.min, range.max);
}

}  // namespace lem
