#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lem {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

/// Nanoseconds since 1970, UTC. Every int64 value is allowed.
using Timestamp = std::chrono::sys_time<std::chrono::nanoseconds>;

/// A source's quality flags for one row. lemstream carries them and never changes them.
using Status = std::uint32_t;

inline constexpr std::size_t max_channels = 1024;
inline constexpr std::size_t max_name_bytes = 255;
/// Of the `device` of a schema and of all its channels together.
inline constexpr std::size_t max_device_bytes = std::size_t{512} << 10U;

/// What a channel measures, which picks its default codec. The numbers are stored in files.
enum class Kind : std::uint8_t {
  other = 0,
  voltage_magnitude = 1,
  voltage_angle = 2,  ///< in degrees, unless the unit is "rad"
  current_magnitude = 3,
  current_angle = 4,  ///< likewise
  frequency = 5,      ///< in Hz
  rocof = 6,          ///< rate of change of frequency, in Hz/s; codec version 1 stores it as `other`
};

[[nodiscard]] std::string_view to_string(Kind kind);

/// The kind that a plain name such as `L1MAG`, `C2-Ang [Deg]` or `VoltageMag` implies; `other` when in any doubt.
[[nodiscard]] Kind kind_from_name(std::string_view name);

/// Who decides a channel's kind.
enum class KindOrigin : std::uint8_t {
  source,  ///< the device or the file, or a plain name
  name,    ///< a name that is not plain, which `lem` and `lemd` read together with the other channels' names
  user,    ///< a flag or a rule. A daemon then reads nothing from the name, even if the kind is `other`
};

struct Channel {
  std::string name;
  Kind kind = Kind::other;
  std::string unit;
  KindOrigin origin = KindOrigin::source;  ///< is neither stored nor compared
  /// Its values have been through a lossy codec, so its default profile is lossless. A decoder's layout has this set
  /// for each lossy channel. Like `device`, it travels with the stream, but is not compared.
  bool is_decoded = false;
  Bytes device;  ///< its part of the device's own configuration; may be empty

  bool operator==(const Channel& other) const { return name == other.name && kind == other.kind && unit == other.unit; }
};

/// What each row of a stream holds.
struct Schema {
  std::vector<Channel> channels;
  bool has_time = true;
  bool has_status = false;
  /// What the device's own configuration says beyond the channels. It may be empty, and is not compared.
  Bytes device;

  bool operator==(const Schema& other) const {
    return channels == other.channels && has_time == other.has_time && has_status == other.has_status;
  }
};

/// Throws unless there are 1 to `max_channels` channels with distinct, non-empty names, and every name and unit is
/// UTF-8 of at most `max_name_bytes` without control characters.
void validate(const Schema& schema);

/// Whether two schemas are equal but for kinds that codec version 1 cannot store. A stream that changes its codec
/// version keeps the same channels in this sense.
[[nodiscard]] bool same_channels(const Schema& a, const Schema& b);

/// A batch of rows, by column. `times` and `status` are empty when the schema has none.
struct Rows {
  std::vector<Timestamp> times;
  std::vector<Status> status;
  std::vector<std::vector<double>> columns;

  [[nodiscard]] std::size_t size() const { return columns.empty() ? 0 : columns.front().size(); }
  [[nodiscard]] bool empty() const { return size() == 0; }

  /// Leaves `channels` empty columns, and keeps the memory.
  void reset(std::size_t channels);
  /// Appends `count` rows of `other`, starting at `first`. Rows without columns take on the shape of `other`.
  void append(const Rows& other, std::size_t first, std::size_t count);
  void append(const Rows& other) { append(other, 0, other.size()); }
  void erase_front(std::size_t count);
};

/// Throws unless `rows` has exactly the columns of `schema`, all of one length.
void validate(const Rows& rows, const Schema& schema);

/// The release of the library, such as "1.0.0".
[[nodiscard]] std::string_view version();

}  // namespace lem
