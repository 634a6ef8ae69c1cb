#pragma once

#include "proto/c37118/config.hpp"

// A PMU's own configuration, as it travels in the `device` fields of a schema. docs/formats.md has the bytes.
namespace lem::c37118 {

struct Description {
  /// Each holds this PMU alone. At least one is there, and both have the same counts of channels.
  std::optional<ConfigFrame> cfg2;
  std::optional<ConfigFrame> cfg3;
  std::size_t place = 0;  ///< among the PMUs of its device's frames
  Version data_version = Version::of_2005;

  /// The one by which its data is read.
  [[nodiscard]] const ConfigFrame& fullest() const { return cfg3 ? *cfg3 : cfg2.value(); }
  bool operator==(const Description&) const = default;
};

/// What a channel is in its PMU's data.
enum class Role : std::uint8_t { magnitude, angle, frequency, rocof, analog, digital, time_quality };

/// Puts `description` into `schema`, whose channels must be those of `schema_of`, whatever their names. Does nothing if
/// it is past the limit.
void describe(Schema& schema, const Description& description);

struct Described {
  Description description;  ///< of only the channels that the schema still has
  /// For each channel. Empty if some channel has no place in the description, as half a phasor has not.
  std::vector<Role> roles;
};

/// Nothing if `schema` has no description, or one that is damaged or of a later release.
[[nodiscard]] std::optional<Described> find_description(const Schema& schema);

}  // namespace lem::c37118
