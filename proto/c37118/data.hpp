#pragma once

#include "proto/c37118/config.hpp"

namespace lem::c37118 {

/// The channel that carries each frame's time quality byte. The status word is STAT alone.
inline constexpr std::string_view time_quality_channel = "TIME_QUALITY";

/// A PMU as a stream. Its channels are, in order: each phasor's magnitude and angle in degrees, FREQ in Hz, DFREQ in
/// Hz/s, the analogs, the digital words, and the time quality. Their names are distinct.
[[nodiscard]] Schema schema_of(const Pmu& pmu);

/// Appends one row to each of `rows`, which has one entry for each PMU, in the shape of its schema. The frame's body
/// must have the configuration's size. What is marked as missing becomes NaN, which keeps in its payload any bits that
/// `put_block` could not tell otherwise.
void get_data(const Config& config, const Frame& frame, std::span<Rows> rows);

enum class Angles {
  wrapped,   ///< into -π to π
  as_given,  ///< for the values of `get_data`, which then give the device's own bytes
};

/// Appends one PMU's block of a data frame's body. `values` are in the order of its schema, without the time quality.
/// Integer forms round and saturate, and mark NaN as missing.
void put_block(Bytes& body, const Pmu& pmu, Status status, std::span<const double> values,
               Angles angles = Angles::wrapped);

}  // namespace lem::c37118
