#pragma once

#include <chrono>

#include "lem/rows.hpp"

// The one-second records of a µPMU's .dat files, and the message that pushes such a file.
namespace lem::upmu {

inline constexpr std::size_t base_record_size = 6312;
inline constexpr std::size_t extended_record_size = 9192;
inline constexpr std::size_t slots = 120;
inline constexpr std::uint16_t default_port = 1883;

/// L1MAG, L1ANG ... C3ANG, and in an extended record FUND_W, FUND_VAR, FUND_VA, FUND_DPF, FREQ_L1_1S and FREQ_L1_C37.
/// The status word is the lock state.
[[nodiscard]] const Schema& schema(bool extended);

/// The size of the record that starts with these `base_record_size` bytes.
[[nodiscard]] std::size_t record_size(ByteView start);

struct Record {
  std::chrono::sys_seconds second;
  bool leap = false;  ///< it was stamped as second 60, which `second` cannot tell from the next minute's first
  bool extended = false;
  Rows rows;  ///< as many as the device takes in a second
};

/// `bytes` has the size that `record_size` gave. Throws for an impossible rate or date.
void parse_record(ByteView bytes, Record& record);
/// `rows` are one whole second in either schema: 1 to 120 rows, of which the first gives the time.
void put_record(Bytes& out, const Rows& rows);

/// The first 16 bytes of a message. The path and the serial number follow, each padded to four bytes, and then the
/// file.
struct MessageHead {
  static constexpr std::size_t size = 16;
  static constexpr std::uint32_t max_path = 512;
  static constexpr std::uint32_t max_serial = 32;
  static constexpr std::uint32_t max_payload = 75'744'000;

  std::uint32_t id = 0;
  std::uint32_t path_size = 0;
  std::uint32_t serial_size = 0;
  std::uint32_t payload_size = 0;

  [[nodiscard]] static std::size_t padded(std::size_t count) { return (count + 3) / 4 * 4; }
};

/// Throws for a length past its limit.
[[nodiscard]] MessageHead parse_message_head(ByteView bytes);
/// The receiver answers with the four bytes of `id`, or with zeros if the device must keep the file.
void put_message(Bytes& out, std::uint32_t id, std::string_view path, std::string_view serial, ByteView file);

}  // namespace lem::upmu
