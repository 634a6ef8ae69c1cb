#pragma once

#include <string>
#include <vector>

#include "proto/c37118/config_frame.hpp"

namespace lem::c37118 {

/// A phasor's magnitude is its raw value times `scale` over `divisor`, and its angle the raw one less `offset`.
struct Phasor {
  std::string name;
  bool current = false;
  double scale = 1;
  double divisor = 1;  ///< apart from the scale, so that decimal steps stay exact
  double offset = 0;   ///< in radians

  bool operator==(const Phasor&) const = default;
};

struct Analog {
  std::string name;
  double scale = 1;
  double offset = 0;

  bool operator==(const Analog&) const = default;
};

struct Format {
  bool polar = true;
  bool float_phasors = true;
  bool float_analogs = true;
  bool float_frequency = true;

  [[nodiscard]] static Format of(unsigned bits) {
    return {(bits & 1U) != 0, (bits & 2U) != 0, (bits & 4U) != 0, (bits & 8U) != 0};
  }
  [[nodiscard]] std::uint16_t bits() const {
    return static_cast<std::uint16_t>((polar ? 1 : 0) | (float_phasors ? 2 : 0) | (float_analogs ? 4 : 0) |
                                      (float_frequency ? 8 : 0));
  }
  bool operator==(const Format&) const = default;
};

/// Longer names are cut, which leaves room for what is added to them.
inline constexpr std::size_t longest_name = 160;

/// One source within a stream's frames. Names are trimmed, printable UTF-8.
struct Pmu {
  std::string station;
  IdCode id{};
  Format format;
  std::vector<Phasor> phasors;
  std::vector<Analog> analogs;
  std::size_t digital_words = 0;
  double nominal_hz = 60;
  std::uint16_t change_count = 0;
  GlobalId global_id{};

  /// Of its block in a data frame.
  [[nodiscard]] std::size_t data_size() const;
  bool operator==(const Pmu&) const = default;
};

struct Config {
  IdCode id{};
  std::uint32_t time_base = 1'000'000;
  std::vector<Pmu> pmus;
  std::int16_t data_rate = 0;  ///< frames a second, or if negative, seconds a frame

  /// Frames a second, or 0 if the device does not say.
  [[nodiscard]] double rate() const { return data_rate >= 0 ? data_rate : -1.0 / data_rate; }
  /// Of a data frame's body.
  [[nodiscard]] std::size_t data_size() const;
  bool operator==(const Config&) const = default;
};

/// Throws for a scale that is not finite.
[[nodiscard]] Config meaning_of(const ConfigFrame& frame);
/// CFG-1 and CFG-2 cut names to 16 bytes, and have no offsets or analog scales.
[[nodiscard]] ConfigFrame frame_of(const Config& config, bool extended);
/// A CFG-3 for a CFG-2, or the reverse, with as much as both can hold.
[[nodiscard]] ConfigFrame other_form(const ConfigFrame& frame);

/// Reads CFG-1, CFG-2 and CFG-3, and joins the fragments of the last.
class ConfigReader {
 public:
  static constexpr std::size_t max_size = std::size_t{1} << 20U;

  /// Nothing until the last fragment. Throws for a frame that is malformed or out of turn.
  [[nodiscard]] std::optional<Config> add(const Frame& frame);
  /// The frames that the last result came from.
  [[nodiscard]] const Bytes& frames() const { return frames_; }
  [[nodiscard]] const ConfigFrame& fields() const { return fields_; }

 private:
  Bytes frames_;
  ConfigFrame fields_;
  Bytes fragments_;
  std::uint16_t next_fragment_ = 1;
};

/// The last configuration among `frames`, which may hold anything.
[[nodiscard]] std::optional<Config> find_config(ByteView frames);

/// What is left of `name` in CFG-1 and CFG-2.
[[nodiscard]] std::string short_name(std::string_view name);

/// Whether `frame` by itself is a valid configuration.
[[nodiscard]] bool gives_config(const Frame& frame);

/// Appends `config` as a frame of `type`.
void put_config(Bytes& out, FrameType type, const Config& config, FrameTime time);

}  // namespace lem::c37118
