#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "lem/settings.hpp"

// Measures of how well a decoded series stands for its original. docs/quality.md defines each one.
namespace lem::analysis {

using Values = std::span<const double>;

/// `to - from`; with a range, the shorter way around the circle.
[[nodiscard]] double difference(double from, double to, std::optional<Range> range = {});

struct Errors {
  double largest = 0;
  std::size_t largest_row = 0;  ///< from 0
  double rms = 0;
  std::size_t non_finite = 0;          ///< NaN and infinite originals, which are left out of `largest` and `rms`
  std::size_t non_finite_changed = 0;  ///< rows where either side is NaN or infinite, and the other is not the same
  std::size_t changed = 0;             ///< rows whose bits differ, other than two NaNs
  std::size_t past_bound = 0;          ///< rows past the bound, if there is one; `non_finite_changed` are among them
};

/// Compares the rows that both sides have.
[[nodiscard]] Errors errors(Values original, Values decoded, std::optional<Range> range = {},
                            std::optional<ErrorBound> bound = {});

/// The finite values, unwrapped if there is a range: what `shape` and `spectrum` take.
[[nodiscard]] std::vector<double> continuous(Values values, std::optional<Range> range = {});

/// The six measures of the IDEALEM paper, in its order. A mean over nothing is 0.
struct Shape {
  std::size_t peaks = 0;        ///< values strictly above both neighbours
  double peak_spacing = 0;      ///< mean rows from a peak to the next
  double peak_difference = 0;   ///< mean size of the change in value from a peak to the next
  double mean_jump = 0;         ///< mean size of the change from a value to the next
  std::size_t large_jumps = 0;  ///< jumps above a tenth of the span from the least value to the greatest
  double outlier_percent = 0;   ///< values over 1.5 interquartile ranges outside the quartiles
};

/// `values` must be finite.
[[nodiscard]] Shape shape(Values values);

/// The greatest distance between the distribution functions of the finite values: 0 to 1.
[[nodiscard]] double ks_distance(Values a, Values b);

/// The standard deviation of the white noise that would give the median second difference of the finite `values`.
/// Trends and rare events hardly move it. Where most values repeat, the mean stands in for the median.
[[nodiscard]] double noise_level(Values values);

/// `values` is not empty.
[[nodiscard]] double median(std::vector<double> values);

[[nodiscard]] std::vector<double> hann_window(std::size_t size);

/// A one-sided power spectral density, without the bin at 0.
struct Spectrum {
  std::vector<double> frequency;  ///< in the unit of `rate`
  std::vector<double> power;      ///< squared units over the unit of `rate`
};

/// Welch's method on finite values: half-overlapping segments, each less its straight line, under a Hann window.
/// Segments are the largest power of two up to `longest_segment` and an eighth of the values, but 16 at least; fewer
/// values than that give an empty spectrum.
[[nodiscard]] Spectrum spectrum(Values values, double rate = 1, std::size_t longest_segment = 4096);

/// The largest difference in power, in dB, over the top five octaves of two spectra with the same bins. It is positive
/// where `decoded` has more, and at most 99 either way.
[[nodiscard]] double spectrum_change_db(const Spectrum& original, const Spectrum& decoded);

/// All measures of one channel.
struct Quality {
  Errors errors;
  Shape original;
  Shape decoded;
  double ks = 0;

  /// Decoded over original, so 1 is best. Two zeros give 1.
  [[nodiscard]] double peaks_ratio() const;
  [[nodiscard]] double jump_ratio() const;
};

/// With a range, a decoded value counts as lying on the same turn of the circle as its original.
[[nodiscard]] Quality measure(Values original, Values decoded, std::optional<Range> range = {},
                              std::optional<ErrorBound> bound = {});

/// `decoded / original`, but 1 where they are equal.
[[nodiscard]] double relative(double original, double decoded);

/// Such a ratio with two decimals, or "-" where the original had none of what is measured.
[[nodiscard]] std::string ratio_text(double ratio);

}  // namespace lem::analysis
