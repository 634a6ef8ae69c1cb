#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lem/rows.hpp"

namespace lem {

// The numbers of these enumerations are stored in files.
enum class Profile : std::uint8_t { paper = 0, guarded = 1, lossless = 2 };
enum class Transform : std::uint8_t { none = 0, residual = 1, delta = 2 };

/// Version 2 keeps oscillations and codes a device's channels together. Version 1 is what release 1.0.0 can read.
enum class CodecVersion : std::uint8_t { v1 = 1, v2 = 2 };

/// How far a decoded value may lie from its original.
struct ErrorBound {
  double amount = 0;      ///< in the channel's unit, or in percent
  bool relative = false;  ///< `amount` is a percentage of each original value's size

  [[nodiscard]] double at(double original) const {
    return relative ? amount / 100 * (original < 0 ? -original : original) : amount;
  }
  bool operator==(const ErrorBound&) const = default;
};

/// The nominal range of a value that wraps around, such as an angle.
struct Range {
  double min = 0;
  double max = 0;

  [[nodiscard]] double width() const { return max - min; }
  bool operator==(const Range&) const = default;
};

inline constexpr std::size_t min_block_size = 2;
inline constexpr std::size_t max_block_size = 1024;
inline constexpr std::size_t max_dictionary_size = 255;
inline constexpr std::size_t largest_max_count = 255;

/// One channel's codec, fully decided. docs/codec.md explains each setting.
struct CodecSettings {
  Profile profile = Profile::lossless;
  std::size_t block_size = 32;
  std::size_t dictionary_size = max_dictionary_size;
  double alpha = 0.01;
  std::optional<double> tolerance;
  Transform transform = Transform::none;
  std::optional<Range> range;
  std::optional<ErrorBound> max_error;      ///< set for `guarded`, and only for it
  CodecVersion version = CodecVersion::v2;  ///< means nothing to `paper`, which has one form
  /// The channel may leave `max_error` for a vector error while its phasor is idle. Both of the phasor's channels
  /// must allow it. Only for `guarded` in version 2.
  bool may_idle = false;
  std::optional<double> rating;  ///< of the phasor, if it may idle; otherwise it is learned from the stream

  bool operator==(const CodecSettings&) const = default;
};

/// What a user asked for, by flags or in a `[[channels]]` rule. What is unset follows from the channel's kind.
struct CodecOptions {
  std::optional<Profile> profile;
  std::optional<ErrorBound> max_error;
  std::optional<std::size_t> block_size;
  std::optional<std::size_t> dictionary_size;
  std::optional<double> alpha;
  std::optional<double> tolerance;
  std::optional<Transform> transform;
  std::optional<Range> range;
  std::optional<CodecVersion> codec_version;
  std::optional<double> max_tve;  ///< total vector error in percent, which sets the bounds of magnitudes and angles
  std::optional<double> rating;   ///< a phasor's rated magnitude, which says when it is idle

  bool operator==(const CodecOptions&) const = default;
};

/// Throws for an option that is out of range, or that contradicts another, whatever the channel.
void validate(const CodecOptions& options);

/// Fills in the defaults for `channel`. Throws as `validate` does.
[[nodiscard]] CodecSettings resolve(const CodecOptions& options, const Channel& channel);

/// A channel that frames hold only because chosen channels are coded together with it. It is never given out.
struct CarriedChannel {
  std::size_t position = 0;  ///< among all channels that the frames hold
  Kind kind = Kind::other;
  CodecSettings codec;

  bool operator==(const CarriedChannel&) const = default;
};

/// All that a decoder must know before a stream's first frame.
struct Layout {
  Schema schema;
  std::vector<CodecSettings> codecs;          ///< one for each channel
  std::size_t max_count = largest_max_count;  ///< finished blocks of one channel that release a frame
  std::vector<CarriedChannel> carried;        ///< by ascending position; only a Selection makes any

  /// Also compares what the schema holds of its device, and which lossless channels are of decoded values.
  bool operator==(const Layout& other) const;
};

/// The layout that applies `options` to every channel of `schema`.
[[nodiscard]] Layout make_layout(const Schema& schema, const CodecOptions& options = {},
                                 std::size_t max_count = largest_max_count);

/// The same with options of its own for each channel. A rating for either channel of a phasor holds for both.
[[nodiscard]] Layout make_layout_by_channel(const Schema& schema, std::span<const CodecOptions> options,
                                            std::size_t max_count = largest_max_count);

/// The oldest codec version that can decode `layout`.
[[nodiscard]] CodecVersion codec_version(const Layout& layout);

/// The most memory that one stream's decoder may need for its dictionaries.
inline constexpr std::size_t max_decoder_bytes = std::size_t{128} << 20;

/// An upper estimate of the memory that a decoder of `layout` holds between frames.
[[nodiscard]] std::size_t decoder_bytes(const Layout& layout);

/// Throws for a bad schema or setting, or a layout past `max_decoder_bytes`.
void validate(const Layout& layout);

[[nodiscard]] Bytes serialize(const Layout& layout);
/// Reads what `serialize` wrote, and validates it.
[[nodiscard]] Layout parse_layout(ByteView bytes);

// The spellings of flags and configuration keys. Each parser throws with the forms that it accepts.
[[nodiscard]] Profile parse_profile(std::string_view text);
[[nodiscard]] Transform parse_transform(std::string_view text);
[[nodiscard]] ErrorBound parse_error_bound(std::string_view text);      ///< "0.5" or "3%"
[[nodiscard]] Range parse_range(std::string_view text);                 ///< "-180:180"
[[nodiscard]] CodecVersion parse_codec_version(std::string_view text);  ///< "1" or "2"
[[nodiscard]] double parse_max_tve(std::string_view text);              ///< "1%"
[[nodiscard]] double parse_rating(std::string_view text);               ///< "303000"
[[nodiscard]] std::string_view to_string(Profile profile);
[[nodiscard]] std::string_view to_string(Transform transform);
[[nodiscard]] std::string to_string(ErrorBound bound);
[[nodiscard]] std::string to_string(Range range);

}  // namespace lem
