#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

// The codec's inner loops, for whichever vector unit the processor has. Every target gives the same bits: no operation
// is fused, and sums run in eight interleaved lanes whatever the width of a vector.
namespace lem::vector {

using Values = std::span<const double>;

/// Sorts at most 32 values, none of them NaN, into `sorted`, which may be the same memory. -0 becomes +0.
void sort_up_to_32(Values values, double* sorted);

struct Survey {
  bool finite = false;
  double low = 0;  ///< this and `high` only if `finite`
  double high = 0;
};

/// `values` is not empty.
[[nodiscard]] Survey survey(Values values);

/// Whether a[i] <= b[i + limit] and b[i] <= a[i + limit] for every i below `count` - `limit`.
[[nodiscard]] bool ks_match(const double* a, const double* b, std::size_t count, std::size_t limit);

/// Tables of one number for each slot of a dictionary are padded with NaN to a multiple of this.
inline constexpr std::size_t slot_padding = 8;

/// An interval for each slot, and the interval that must overlap it.
struct Overlap {
  const double* least;
  const double* most;
  double from;
  double to;
};

/// A bit for each slot.
using SlotSet = std::array<std::uint64_t, 4>;

/// The slots below `count` for which all `tests` overlap.
[[nodiscard]] SlotSet overlaps(std::span<const Overlap> tests, std::size_t count);

[[nodiscard]] double sum(Values values);
/// The sum of (values[i] - level) × (i - middle), where the middle is half the last index.
[[nodiscard]] double moment(Values values, double level);

struct Spread {
  double low = 0;  ///< at most 0, as `high` is at least 0
  double high = 0;
  double mean_jump = 0;  ///< from one value to the next
  double mean_size = 0;
};

/// Writes values[i] - (level + slope × (i - middle)) to `shape`, and measures it. There are at least two values.
void detrend(Values values, double level, double slope, double* shape, Spread& out);

/// values[i] = level + slope × (i - middle) + gain × shape[i], plus an excess that fades over the first quarter.
struct Drawing {
  const std::int16_t* shape;
  double gain;
  double level;
  double slope;
  double excess;
};

void draw(const Drawing& drawing, std::span<double> values);

/// Whether no pair is further apart than `tolerance`.
[[nodiscard]] bool within(Values a, const double* b, double tolerance);

struct Counts {
  std::uint16_t below;
  std::uint16_t below_next;
  std::uint16_t above;
  std::uint16_t above_next;
};

/// How many of the values, times `gain`, lie at or below each of two ceilings, and at or above each of two floors.
[[nodiscard]] Counts count_sides(Values values, double gain, double ceiling, double next_ceiling, double floor,
                                 double next_floor);

/// The rows of a table for `combine` are padded with zeros to a multiple of this.
inline constexpr std::size_t row_padding = 8;

/// Adds weights[k] × table[k × `stride` + i] to out[i], for k from 0 upward and every i below `stride`.
void combine(const double* table, std::size_t stride, Values weights, double* out);

inline constexpr std::size_t product_stride = 24;

/// Sets out[j × `product_stride` + i] to the sum of sample[j] × sample[i] over `count` samples in their order, for
/// every j below `terms` and at least every i up to j. The samples lie `product_stride` apart.
void sum_products(const double* samples, std::size_t count, std::size_t terms, double* out);

/// How many of the differences a[i] - b[i] are not within ±limits[i].
[[nodiscard]] std::size_t count_past(Values a, const double* b, const double* limits);

// These sums run in four interleaved lanes, of which the first takes the tail.
[[nodiscard]] double dot(Values a, const double* b);
/// The sum of the values, each held down to `most`.
[[nodiscard]] double capped_sum(Values values, double most);
/// The sum of the sizes of the steps from each value to the next.
[[nodiscard]] double path_length(Values values);
/// How many values are above both their neighbours.
[[nodiscard]] std::size_t count_peaks(Values values);

/// Rounds each value to the nearest multiple of 1 / `power`.
void round_to(std::span<double> values, double power);

}  // namespace lem::vector
