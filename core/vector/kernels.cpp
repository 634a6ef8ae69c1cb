#include "core/vector/kernels.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "core/base/arithmetic.hpp"
#include "core/vector/targets.hpp"

// Highway compiles the rest of this file once for each target, by including it again.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/vector/kernels.cpp"
#include <hwy/foreach_target.h>  // must come before highway.h
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace lem::vector::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)

namespace hn = hwy::HWY_NAMESPACE;

// Blocks are short, so a vector of more than four values would mostly add to the work at their ends.
using Tag = hn::CappedTag<double, 4>;
using Vec = hn::Vec<Tag>;
constexpr Tag d;
constexpr std::size_t width = hn::MaxLanes(d);
constexpr std::size_t sum_lanes = 8;

#include "core/vector/sort_inl.hpp"

/// Calls `body` with the count, as a constant if it is the default block size, for which the loops then unroll.
#define LEM_WITH_COUNT(count, body) ((count) == 32 ? body(std::integral_constant<std::size_t, 32>()) : body(count))

/// Adds up `term(i)`, which gives a vector, and `single(i)` for a tail, in the order that the format fixes.
template <class Count, class Term, class Single>
HWY_INLINE double ordered_sum(Count count, Term term, Single single) {
  std::array<Vec, sum_lanes / width> sums{};
  sums.fill(hn::Zero(d));
  const std::size_t whole = count / sum_lanes * sum_lanes;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < whole; i += sum_lanes) {
    for (std::size_t part = 0; part < sums.size(); ++part) sums[part] = sums[part] + term(i + part * width);
  }
#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3
  if (whole == count) {
    const Vec four = sums[0] + sums[1];
    const hn::Half<Tag> half;
    const auto two = hn::LowerHalf(half, four) + hn::UpperHalf(half, four);
    return hn::GetLane(two + hn::Reverse2(half, two));
  }
#endif
  std::array<double, sum_lanes> lanes;  // NOLINT(*-member-init)
  for (std::size_t part = 0; part < sums.size(); ++part) hn::StoreU(sums[part], d, &lanes[part * width]);
  for (std::size_t lane = 0; whole + lane < count; ++lane) lanes[lane] += single(whole + lane);
  return ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
}

HWY_INLINE double as_double(std::size_t index) {
  return static_cast<int>(index);
}

/// index - origin, index + 1 - origin, and so on, all exact.
HWY_INLINE Vec places(std::size_t index, double origin) {
  static constexpr std::array<double, 4> steps{0, 1, 2, 3};
  return hn::LoadU(d, steps.data()) + hn::Set(d, as_double(index) - origin);
}

/// Calls `each(i)` for vectors that cover `count` values, of which the last may overlap the one before. For fewer
/// values than a vector has, it calls `single(i)` for each instead.
template <class Count, class Each, class Single>
HWY_INLINE void cover(Count count, Each each, Single single) {
  if (count < width) {
    for (std::size_t i = 0; i < count; ++i) single(i);
    return;
  }
  const std::size_t last = count - width;
#pragma GCC unroll 8
  for (std::size_t i = 0; i < last; i += width) each(i);
  each(last);
}

HWY_FLATTEN Survey survey_of(Values values) {
  const auto body = [values](auto count) -> Survey {
    Survey result{true, values[0], values[0]};
    Vec low = hn::Set(d, values[0]);
    Vec high = low;
    const Vec largest = hn::Set(d, std::numeric_limits<double>::max());
    auto finite = hn::Abs(low) <= largest;
    cover(
        count,
        [&](std::size_t i) {
          const Vec value = hn::LoadU(d, &values[i]);
          low = hn::Min(low, value);
          high = hn::Max(high, value);
          finite = hn::And(finite, hn::Abs(value) <= largest);
        },
        [&](std::size_t i) {
          result = {result.finite && std::isfinite(values[i]), std::min(result.low, values[i]),
                    std::max(result.high, values[i])};
        });
    if (count < width) return result;
    return {hn::AllTrue(d, finite), hn::GetLane(hn::MinOfLanes(d, low)), hn::GetLane(hn::MaxOfLanes(d, high))};
  };
  return LEM_WITH_COUNT(values.size(), body);
}

bool ks_match_of(const double* a, const double* b, std::size_t count, std::size_t limit) {
  auto apart = hn::FirstN(d, 0);
  bool close = true;
  cover(
      count - std::min(count, limit),
      [&](std::size_t i) {
        apart = hn::Or(apart, hn::Or(hn::LoadU(d, a + i) > hn::LoadU(d, b + i + limit),
                                     hn::LoadU(d, b + i) > hn::LoadU(d, a + i + limit)));
      },
      [&](std::size_t i) { close = close && a[i] <= b[i + limit] && b[i] <= a[i + limit]; });
  return close && hn::AllFalse(d, apart);
}

SlotSet overlaps_of(std::span<const Overlap> tests, std::size_t count) {
  constexpr hn::CappedTag<double, slot_padding> wide;
  SlotSet all{};
  for (std::size_t first = 0; first < count; first += 64) {
    std::uint64_t word = ~std::uint64_t{0};
    for (const Overlap test : tests) {
      const auto from = hn::Set(wide, test.from);
      const auto to = hn::Set(wide, test.to);
      std::uint64_t passed = 0;
      for (std::size_t at = first; at < std::min(count, first + 64); at += hn::MaxLanes(wide)) {
        std::array<std::uint8_t, 8> bits{};
        hn::StoreMaskBits(wide,
                          hn::And(hn::LoadU(wide, test.least + at) <= to, from <= hn::LoadU(wide, test.most + at)),
                          bits.data());
        passed |= std::uint64_t{bits[0]} << (at - first);
      }
      word &= passed;
      if (word == 0) break;
    }
    all[first / 64] = word;
  }
  return all;
}

HWY_FLATTEN double sum_of(Values values) {
  const auto body = [values](auto count) {
    return ordered_sum(
        count, [&](std::size_t i) { return hn::LoadU(d, &values[i]); }, [&](std::size_t i) { return values[i]; });
  };
  return LEM_WITH_COUNT(values.size(), body);
}

HWY_FLATTEN double moment_of(Values values, double level) {
  const auto body = [=](auto count) {
    const double middle = as_double(count - 1) / 2;
    return ordered_sum(
        count, [&](std::size_t i) { return (hn::LoadU(d, &values[i]) - hn::Set(d, level)) * places(i, middle); },
        [&](std::size_t i) { return (values[i] - level) * (as_double(i) - middle); });
  };
  return LEM_WITH_COUNT(values.size(), body);
}

/// Jumps are taken eight at a time, and the last eight overlap those before them, so that there is no tail.
template <class Count>
HWY_INLINE double mean_jump(Values values, Count count, double slope) {
  const std::size_t jumps = count - 1;
  const std::size_t taken = jumps < sum_lanes ? jumps : (jumps + sum_lanes - 1) / sum_lanes * sum_lanes;
  const auto term = [&](std::size_t i) {
    const std::size_t at = i < taken - sum_lanes ? i : i - (taken - jumps);
    return hn::Abs(hn::LoadU(d, &values[at + 1]) - hn::LoadU(d, &values[at]) - hn::Set(d, slope));
  };
  return ordered_sum(taken, term, [&](std::size_t i) { return std::abs(values[i + 1] - values[i] - slope); }) /
         as_double(taken);
}

HWY_FLATTEN void detrend_of(Values values, double level, double slope, double* shape, Spread& out) {
  const auto body = [=](auto count) -> Spread {
    const double middle = as_double(count - 1) / 2;
    Vec low = hn::Zero(d);
    Vec high = low;
    const auto note = [&](Vec part) {
      low = hn::Min(low, part);
      high = hn::Max(high, part);
    };
    const double sizes = ordered_sum(
        count,
        [&](std::size_t i) {
          const Vec part = hn::LoadU(d, &values[i]) - (hn::Set(d, level) + hn::Set(d, slope) * places(i, middle));
          hn::StoreU(part, d, shape + i);
          note(part);
          return hn::Abs(part);
        },
        [&](std::size_t i) {
          shape[i] = values[i] - (level + slope * (as_double(i) - middle));
          note(hn::Set(d, shape[i]));
          return std::abs(shape[i]);
        });
    return {hn::GetLane(hn::MinOfLanes(d, low)), hn::GetLane(hn::MaxOfLanes(d, high)), mean_jump(values, count, slope),
            sizes / as_double(count)};
  };
  out = LEM_WITH_COUNT(values.size(), body);
}

HWY_FLATTEN void draw_of(const Drawing& drawing, std::span<double> values) {
  const auto body = [values, shape = drawing.shape, gain = drawing.gain, level = drawing.level, slope = drawing.slope,
                     excess = drawing.excess](auto count) {
    const double middle = as_double(count - 1) / 2;
    const std::size_t length = count / 4;
    const double fade = excess * (1 / as_double(length + 1));
    cover(
        count,
        [&](std::size_t i) {
          const auto whole =
              hn::PromoteTo(hn::Rebind<std::int32_t, Tag>(), hn::LoadU(hn::Rebind<std::int16_t, Tag>(), shape + i));
          Vec value =
              hn::Set(d, level) + hn::Set(d, slope) * places(i, middle) + hn::Set(d, gain) * hn::PromoteTo(d, whole);
          if (i < length) {
            const Vec left = hn::Zero(d) - places(i, as_double(length));
            value = hn::IfThenElse(left > hn::Zero(d), value + hn::Set(d, fade) * left, value);
          }
          hn::StoreU(value, d, &values[i]);
        },
        [&](std::size_t i) { values[i] = level + slope * (as_double(i) - middle) + gain * shape[i]; });
  };
  LEM_WITH_COUNT(values.size(), body);
}

HWY_FLATTEN bool within_of(Values a, const double* b, double tolerance) {
  const auto body = [=](auto count) {
    auto near = hn::FirstN(d, width);
    bool all = true;
    cover(
        count,
        [&](std::size_t i) {
          near = hn::And(near, hn::Abs(hn::LoadU(d, &a[i]) - hn::LoadU(d, b + i)) <= hn::Set(d, tolerance));
        },
        [&](std::size_t i) { all = all && std::abs(a[i] - b[i]) <= tolerance; });
    return all && hn::AllTrue(d, near);
  };
  return LEM_WITH_COUNT(a.size(), body);
}

HWY_FLATTEN Counts count_sides_of(Values values, double gain, double ceiling, double next_ceiling, double floor,
                                  double next_floor) {
  const auto body = [=](auto count) {
    // The four counts share the 64 bits of a lane, so that one sum across the lanes gives them all.
    const hn::RebindToUnsigned<Tag> bits;
    const auto one_if = [&](auto mask, unsigned field) {
      return hn::IfThenElseZero(hn::RebindMask(bits, mask), hn::Set(bits, std::uint64_t{1} << 16 * field));
    };
    const auto marks = [&](Vec value) {
      return (one_if(value <= hn::Set(d, ceiling), 0) | one_if(value <= hn::Set(d, next_ceiling), 1)) |
             (one_if(value >= hn::Set(d, floor), 2) | one_if(value >= hn::Set(d, next_floor), 3));
    };
    auto counts = hn::Zero(bits);
    const std::size_t whole = count / width * width;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < whole; i += width) counts = counts + marks(hn::LoadU(d, &values[i]) * hn::Set(d, gain));
    std::uint64_t total = hn::GetLane(hn::SumOfLanes(bits, counts));
    for (std::size_t i = whole; i < count; ++i) total += hn::GetLane(marks(hn::Set(d, values[i] * gain)));
    return std::bit_cast<Counts>(total);
  };
  return LEM_WITH_COUNT(values.size(), body);
}

/// `combine` for `Columns` columns, whose sums stay in registers. The weights lie `spacing` apart.
template <std::size_t Columns>
HWY_INLINE void combine_columns(const double* table, std::size_t stride, const double* weights, std::size_t spacing,
                                std::size_t count, double* out) {
  constexpr hn::CappedTag<double, row_padding> wide;
  constexpr std::size_t lanes = hn::MaxLanes(wide);
  // The constructor of a std::array is not compiled for the target, and cannot make its vectors.
  hn::Vec<decltype(wide)> sums[Columns / lanes];  // NOLINT(*-avoid-c-arrays,*-member-init)
  for (std::size_t part = 0; part < Columns / lanes; ++part) sums[part] = hn::LoadU(wide, out + part * lanes);
  for (std::size_t k = 0; k < count; ++k) {
    const auto factor = hn::Set(wide, weights[k * spacing]);
    for (std::size_t part = 0; part < Columns / lanes; ++part)
      sums[part] = sums[part] + factor * hn::LoadU(wide, table + k * stride + part * lanes);
  }
  for (std::size_t part = 0; part < Columns / lanes; ++part) hn::StoreU(sums[part], wide, out + part * lanes);
}

/// The same for any multiple of `row_padding` columns.
HWY_INLINE void combine_any(const double* table, std::size_t stride, std::size_t columns, const double* weights,
                            std::size_t spacing, std::size_t count, double* out) {
  for (; columns >= 32; columns -= 32, table += 32, out += 32)
    combine_columns<32>(table, stride, weights, spacing, count, out);
  if (columns == 24) combine_columns<24>(table, stride, weights, spacing, count, out);
  if (columns == 16) combine_columns<16>(table, stride, weights, spacing, count, out);
  if (columns == 8) combine_columns<8>(table, stride, weights, spacing, count, out);
}

HWY_FLATTEN void combine_of(const double* table, std::size_t stride, Values weights, double* out) {
  combine_any(table, stride, stride, weights.data(), 1, weights.size(), out);
}

HWY_FLATTEN void sum_products_of(const double* samples, std::size_t count, std::size_t terms, double* out) {
  std::fill_n(out, terms * product_stride, 0);
  for (std::size_t row = 0; row < terms; ++row) {
    const std::size_t columns = (row / row_padding + 1) * row_padding;
    combine_any(samples, product_stride, columns, samples + row, product_stride, count, out + row * product_stride);
  }
}

/// Adds up `term(tag, i)`, which gives a vector for that tag, from 0 to `count`.
template <class Term>
HWY_INLINE double sum_in_four_lanes(std::size_t count, Term term) {
  Vec sums[4 / width];  // NOLINT(*-avoid-c-arrays,*-member-init)
  for (Vec& sum : sums) sum = hn::Zero(d);
  std::size_t i = 0;
  for (; i + 4 <= count; i += 4) {
    for (std::size_t part = 0; part < 4 / width; ++part) sums[part] = sums[part] + term(d, i + part * width);
  }
  std::array<double, 4> lanes;  // NOLINT(*-member-init)
  for (std::size_t part = 0; part < 4 / width; ++part) hn::StoreU(sums[part], d, &lanes[part * width]);
  for (; i < count; ++i) lanes[0] += hn::GetLane(term(hn::CappedTag<double, 1>(), i));
  return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
}

std::size_t count_past_of(Values a, const double* b, const double* limits) {
  return static_cast<std::size_t>(sum_in_four_lanes(a.size(), [&](auto tag, std::size_t i) {
    const auto within = hn::Abs(hn::LoadU(tag, &a[i]) - hn::LoadU(tag, b + i)) <= hn::LoadU(tag, limits + i);
    return hn::IfThenZeroElse(within, hn::Set(tag, 1));
  }));
}

double dot_of(Values a, const double* b) {
  return sum_in_four_lanes(a.size(),
                           [&](auto tag, std::size_t i) { return hn::LoadU(tag, &a[i]) * hn::LoadU(tag, b + i); });
}

double capped_sum_of(Values values, double most) {
  return sum_in_four_lanes(values.size(), [&](auto tag, std::size_t i) {
    const auto value = hn::LoadU(tag, &values[i]);
    return hn::IfThenElse(hn::Set(tag, most) < value, hn::Set(tag, most), value);
  });
}

double path_length_of(Values values) {
  return sum_in_four_lanes(std::max<std::size_t>(values.size(), 1) - 1, [&](auto tag, std::size_t i) {
    return hn::Abs(hn::LoadU(tag, &values[i + 1]) - hn::LoadU(tag, &values[i]));
  });
}

std::size_t count_peaks_of(Values values) {
  return static_cast<std::size_t>(
      sum_in_four_lanes(std::max<std::size_t>(values.size(), 2) - 2, [&](auto tag, std::size_t i) {
        const auto value = hn::LoadU(tag, &values[i + 1]);
        const auto is_peak = hn::And(value > hn::LoadU(tag, &values[i]), value > hn::LoadU(tag, &values[i + 2]));
        return hn::IfThenElseZero(is_peak, hn::Set(tag, 1));
      }));
}

HWY_FLATTEN void round_to_of(std::span<double> values, double power) {
  const auto body = [=](auto count) {
    const Vec scale = hn::Set(d, power);
    const Vec shift = hn::Set(d, 0x1.8p52);
    const std::size_t whole = count / width * width;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < whole; i += width)
      hn::StoreU((hn::LoadU(d, &values[i]) * scale + shift - shift) / scale, d, &values[i]);
    for (std::size_t i = whole; i < count; ++i) values[i] = round_even(values[i] * power) / power;
  };
  LEM_WITH_COUNT(values.size(), body);
}

}  // namespace lem::vector::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lem::vector {

HWY_EXPORT(sort_of);
HWY_EXPORT(survey_of);
HWY_EXPORT(ks_match_of);
HWY_EXPORT(overlaps_of);
HWY_EXPORT(sum_of);
HWY_EXPORT(moment_of);
HWY_EXPORT(detrend_of);
HWY_EXPORT(draw_of);
HWY_EXPORT(within_of);
HWY_EXPORT(count_sides_of);
HWY_EXPORT(combine_of);
HWY_EXPORT(sum_products_of);
HWY_EXPORT(count_past_of);
HWY_EXPORT(dot_of);
HWY_EXPORT(capped_sum_of);
HWY_EXPORT(path_length_of);
HWY_EXPORT(count_peaks_of);
HWY_EXPORT(round_to_of);

void sort_up_to_32(Values values, double* sorted) {
  HWY_DYNAMIC_DISPATCH(sort_of)(values, sorted);
}

Survey survey(Values values) {
  return HWY_DYNAMIC_DISPATCH(survey_of)(values);
}

bool ks_match(const double* a, const double* b, std::size_t count, std::size_t limit) {
  return HWY_DYNAMIC_DISPATCH(ks_match_of)(a, b, count, limit);
}

SlotSet overlaps(std::span<const Overlap> tests, std::size_t count) {
  return HWY_DYNAMIC_DISPATCH(overlaps_of)(tests, count);
}

double sum(Values values) {
  return HWY_DYNAMIC_DISPATCH(sum_of)(values);
}

double moment(Values values, double level) {
  return HWY_DYNAMIC_DISPATCH(moment_of)(values, level);
}

void detrend(Values values, double level, double slope, double* shape, Spread& out) {
  HWY_DYNAMIC_DISPATCH(detrend_of)(values, level, slope, shape, out);
}

void draw(const Drawing& drawing, std::span<double> values) {
  HWY_DYNAMIC_DISPATCH(draw_of)(drawing, values);
}

bool within(Values a, const double* b, double tolerance) {
  return HWY_DYNAMIC_DISPATCH(within_of)(a, b, tolerance);
}

Counts count_sides(Values values, double gain, double ceiling, double next_ceiling, double floor, double next_floor) {
  return HWY_DYNAMIC_DISPATCH(count_sides_of)(values, gain, ceiling, next_ceiling, floor, next_floor);
}

void combine(const double* table, std::size_t stride, Values weights, double* out) {
  HWY_DYNAMIC_DISPATCH(combine_of)(table, stride, weights, out);
}

void sum_products(const double* samples, std::size_t count, std::size_t terms, double* out) {
  HWY_DYNAMIC_DISPATCH(sum_products_of)(samples, count, terms, out);
}

std::size_t count_past(Values a, const double* b, const double* limits) {
  return HWY_DYNAMIC_DISPATCH(count_past_of)(a, b, limits);
}

double dot(Values a, const double* b) {
  return HWY_DYNAMIC_DISPATCH(dot_of)(a, b);
}

double capped_sum(Values values, double most) {
  return HWY_DYNAMIC_DISPATCH(capped_sum_of)(values, most);
}

double path_length(Values values) {
  return HWY_DYNAMIC_DISPATCH(path_length_of)(values);
}

std::size_t count_peaks(Values values) {
  return HWY_DYNAMIC_DISPATCH(count_peaks_of)(values);
}

void round_to(std::span<double> values, double power) {
  HWY_DYNAMIC_DISPATCH(round_to_of)(values, power);
}

std::vector<Target> targets() {
  std::vector<Target> all;
  for (const std::int64_t bit : hwy::SupportedAndGeneratedTargets()) all.push_back({bit, hwy::TargetName(bit)});
  return all;
}

void force_target(const Target* target) {
  hwy::SetSupportedTargetsForTest(target != nullptr ? target->bit : 0);
  hwy::GetChosenTarget().Update(hwy::SupportedTargets());
}

}  // namespace lem::vector
#endif
