#pragma once

#include <vector>

#include "proto/c37118/frame.hpp"

// Configuration frames field by field, as they stand on the wire. config.hpp has what they mean.
namespace lem::c37118 {

/// The bytes of a name in CFG-1 and CFG-2.
inline constexpr std::size_t name_size = 16;
inline constexpr std::size_t bits_in_a_word = 16;
inline constexpr std::size_t max_pmus = 512;
/// The CONT_IDX that ends a fragmented CFG-3.
inline constexpr std::uint16_t last_fragment = 0xFFFF;

/// CFG-3's G_PMU_ID. All zeros if the user has not set one.
using GlobalId = std::array<std::uint8_t, 16>;

/// One phasor, analog or digital word.
struct ChannelFields {
  std::vector<std::string> names;  ///< with any padding; one, or one for each bit
  Bytes unit;                      ///< PHUNIT or PHSCALE, ANUNIT or ANSCALE, or DIGUNIT

  bool operator==(const ChannelFields&) const = default;
};

struct PmuFields {
  std::string station;
  IdCode id{};
  GlobalId global_id{};  ///< only in CFG-3
  std::uint16_t format = 0;
  std::vector<ChannelFields> phasors;
  std::vector<ChannelFields> analogs;
  std::vector<ChannelFields> digitals;
  std::array<std::uint8_t, 21> site{};  ///< only in CFG-3: from PMU_LAT to GRP_DLY
  std::uint16_t nominal = 0;
  std::uint16_t change_count = 0;

  bool operator==(const PmuFields&) const = default;
};

struct ConfigFrame {
  bool extended = false;  ///< it is a CFG-3
  Version version = Version::of_2005;
  IdCode id{};
  std::uint32_t time_base = 1'000'000;  ///< with its reserved byte
  std::vector<PmuFields> pmus;
  std::int16_t data_rate = 0;

  bool operator==(const ConfigFrame&) const = default;
};

/// Reads from TIME_BASE to DATA_RATE into `frame`, whose form is set. Throws for a body that is malformed or too large.
void get_body(ByteView body, ConfigFrame& frame);
void put_body(Bytes& out, const ConfigFrame& frame);
/// Appends it as a frame of `type`, which must fit its form. A CFG-3 that is too long for one frame becomes several.
void put_config(Bytes& out, FrameType type, const ConfigFrame& frame, FrameTime time);

}  // namespace lem::c37118
