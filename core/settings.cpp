#include "lem/settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "core/text.hpp"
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
    case Kind::other:
      break;
  }
  return std::nullopt;
}

void check(const CodecSettings& codec, const Channel& channel) {
  validate(CodecOptions{codec.profile, codec.max_error, codec.block_size, codec.dictionary_size, codec.alpha,
                        codec.tolerance, codec.transform, codec.range});
  if (codec.profile == Profile::guarded && !codec.max_error) {
    throw Error(
        ErrorKind::invalid,
        fmt::format("the guarded profile needs a max_error for channel {}, such as 0.5 or 3%", quote(channel.name)));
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
}

CodecSettings resolve(const CodecOptions& options, const Channel& channel) {
  CodecSettings codec;
  const std::optional<ErrorBound> bound = options.max_error ? options.max_error : default_bound(channel.kind);
  codec.profile = options.profile.value_or(bound ? Profile::guarded : Profile::lossless);
  codec.block_size = options.block_size.value_or(codec.block_size);
  codec.dictionary_size = options.dictionary_size.value_or(codec.dictionary_size);
  codec.alpha = options.alpha.value_or(codec.alpha);
  codec.tolerance = options.tolerance;
  codec.range = options.range;
  if (codec.profile == Profile::guarded) {
    codec.max_error = bound;
    const bool angle = channel.kind == Kind::voltage_angle || channel.kind == Kind::current_angle;
    if (angle && !codec.range) codec.range = Range{-180, 180};
    if (codec.range) codec.transform = Transform::residual;
  }
  codec.transform = options.transform.value_or(codec.transform);
  check(codec, channel);
  return codec;
}

Layout make_layout(const Schema& schema, const CodecOptions& options, std::size_t max_count) {
  Layout layout{schema, {}, max_count};
  for (const Channel& channel : schema.channels) layout.codecs.push_back(resolve(options, channel));
  validate(layout);
  return layout;
}

std::size_t decoder_bytes(const Layout& layout) {
  constexpr std::size_t clock_bytes = std::size_t{96} << 10;  // two tables of offsets, and waiting times and status
  constexpr std::size_t channel_bytes = std::size_t{4} << 10;
  std::size_t longest_block = 0;
  std::size_t values = 0;
  for (const CodecSettings& codec : layout.codecs) {
    longest_block = std::max(longest_block, codec.block_size);
    if (codec.profile != Profile::lossless) values += (codec.dictionary_size + 1) * codec.block_size;
  }
  // A channel's values wait for the channel with the longest blocks.
  return clock_bytes + values * sizeof(double) +
         layout.codecs.size() * (channel_bytes + longest_block * sizeof(double));
}

void validate(const Layout& layout) {
  validate(layout.schema);
  if (layout.codecs.size() != layout.schema.channels.size()) {
    throw Error(ErrorKind::invalid, fmt::format("the layout has {} codecs for {} channels", layout.codecs.size(),
                                                layout.schema.channels.size()));
  }
  check_count("max_count", layout.max_count, 1, largest_max_count);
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
