#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <optional>
#include <string>

#include "core/base/bytes.hpp"

// IEEE C37.118.2, editions 2005 and 2011: what all frames share.
namespace lem::c37118 {

enum class IdCode : std::uint16_t {};
enum class FrameType : std::uint8_t { data = 0, header = 1, cfg1 = 2, cfg2 = 3, command = 4, cfg3 = 5 };
enum class Version : std::uint8_t { of_2005 = 1, of_2011 = 2 };
enum class Command : std::uint16_t { data_off = 1, data_on = 2, header = 3, cfg1 = 4, cfg2 = 5, cfg3 = 6 };

inline constexpr std::uint16_t default_tcp_port = 4712;
inline constexpr std::uint16_t default_udp_port = 4713;
/// The bytes of a frame that are not its body.
inline constexpr std::size_t frame_overhead = 16;
inline constexpr std::size_t command_size = frame_overhead + 2;
inline constexpr std::size_t max_frame_size = 65535;

/// Bits of the STAT word.
namespace stat {
inline constexpr Status not_usable = 0x8000;
inline constexpr Status sync_lost = 0x2000;
inline constexpr Status config_change = 0x0400;
inline constexpr Status modified = 0x0200;
}  // namespace stat

struct FrameTime {
  std::uint32_t second = 0;
  std::uint32_t fraction = 0;  ///< in 24 bits, of the configuration's time base
  std::uint8_t quality = 0;

  /// To the nearest nanosecond.
  [[nodiscard]] Timestamp to_time(std::uint32_t time_base) const;
  /// To the nearest fraction. Times outside 1970 to 2106 wrap.
  [[nodiscard]] static FrameTime of(Timestamp time, std::uint32_t time_base, std::uint8_t quality = 0);
};

/// Whether the last two bytes are the checksum of the others.
[[nodiscard]] bool has_good_checksum(ByteView frame);

/// A view of one whole frame with a good checksum.
class Frame {
 public:
  explicit Frame(ByteView bytes) : bytes_(bytes) {}

  [[nodiscard]] FrameType type() const { return static_cast<FrameType>(bytes_[1] >> 4U); }
  [[nodiscard]] Version version() const { return static_cast<Version>(bytes_[1] & 0x0FU); }
  [[nodiscard]] bool is_config() const {
    return type() == FrameType::cfg1 || type() == FrameType::cfg2 || type() == FrameType::cfg3;
  }
  [[nodiscard]] IdCode id() const { return static_cast<IdCode>(bytes_[4] << 8U | bytes_[5]); }
  [[nodiscard]] FrameTime time() const;
  [[nodiscard]] ByteView body() const { return bytes_.subspan(14, bytes_.size() - frame_overhead); }
  [[nodiscard]] ByteView bytes() const { return bytes_; }
  /// Nothing unless this is a command frame.
  [[nodiscard]] std::optional<Command> command() const;

 private:
  ByteView bytes_;
};

/// Finds frames in a byte stream, however it is split, and finds its way again after damage.
class Splitter {
 public:
  void feed(ByteView bytes);
  /// The next frame, which lasts until the next `feed`.
  [[nodiscard]] std::optional<Frame> next();
  /// Gives up on the bytes that wait, as the end of a datagram or a connection requires. Call `next` until it has
  /// nothing.
  void finish() { finished_ = true; }
  /// How many times it has had to skip bytes since the last call.
  [[nodiscard]] std::uint64_t take_faults();
  /// The version of the last frame that it skipped although its checksum was good, if any since the last call. Only
  /// versions 1 and 2 are read. Each such frame is also a fault.
  [[nodiscard]] std::optional<unsigned> take_unknown_version();

 private:
  [[nodiscard]] unsigned version_at(std::size_t at) const { return buffer_[at + 1] & 0x0FU; }
  [[nodiscard]] bool is_readable(std::size_t at) const;
  [[nodiscard]] std::size_t claimed_size(std::size_t at) const;
  [[nodiscard]] bool is_frame(std::size_t at) const;
  [[nodiscard]] bool frame_follows();

  Bytes buffer_;
  std::size_t used_ = 0;
  std::optional<IdCode> last_id_;
  std::optional<unsigned> unknown_version_;
  std::uint64_t faults_ = 0;
  std::size_t wasted_ = 0;  ///< bytes checksummed in vain since the last frame
  std::size_t skipped_ = 0;
  bool finished_ = false;
};

/// What to tell a user whose device sends frames of `version`.
[[nodiscard]] std::string explain_version(unsigned version);

/// Appends a frame around `body`. Throws if it would be over `max_frame_size`.
void put_frame(Bytes& out, FrameType type, IdCode id, FrameTime time, ByteView body,
               Version version = Version::of_2005);
void put_command(Bytes& out, IdCode id, Command command, Timestamp now);

template <class T>
[[nodiscard]] T byte_swapped(T value) {
  auto bytes = std::bit_cast<std::array<std::uint8_t, sizeof(T)>>(value);
  std::ranges::reverse(bytes);
  return std::bit_cast<T>(bytes);
}

template <class T>
[[nodiscard]] T get_big(ByteReader& in) {
  return std::bit_cast<T>(byte_swapped(in.fixed<std::array<std::uint8_t, sizeof(T)>>()));
}

template <class T>
void put_big(Bytes& out, T value) {
  put_fixed(out, byte_swapped(std::bit_cast<std::array<std::uint8_t, sizeof(T)>>(value)));
}

}  // namespace lem::c37118
