#pragma once

#include "client/analysis/measures.hpp"

// Whether decoded values still show what PMUs are installed to see. docs/quality.md defines the measures.
namespace lem::analysis {

/// An oscillation that stands out of a spectrum.
struct SpectralLine {
  double hertz = 0;
  double amplitude = 0;
  double gain = 0;     ///< its decoded size over its original one
  double degrees = 0;  ///< by which it comes back ahead
  bool kept = false;
};

struct Oscillations {
  std::vector<SpectralLine> lines;  ///< of the original
  std::vector<double> invented;     ///< the frequencies of lines that only the decoded values have
  /// Signal over error from 0.2 to 2 Hz, averaged bin by bin; at most `exact_db`.
  double swings_db = 0;

  static constexpr double exact_db = 60;

  [[nodiscard]] std::size_t kept() const;
};

/// Rows that are not finite on both sides are left out. Lines under a fiftieth of `bound` do not count. Nothing if the
/// rate is unknown, if the original never changes, or if it is too short: about half a minute is enough.
[[nodiscard]] std::optional<Oscillations> oscillations(Values original, Values decoded, double rate,
                                                       std::optional<Range> range, std::optional<ErrorBound> bound);

}  // namespace lem::analysis
