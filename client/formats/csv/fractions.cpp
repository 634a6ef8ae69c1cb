#include "client/formats/csv/fractions.hpp"

#include <fmt/core.h>

#include <cstdlib>

#include "client/formats/csv/names.hpp"
#include "client/formats/csv/time_units.hpp"
#include "common/text/ascii.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

constexpr std::int64_t giga = std::nano::den;
/// In a frame, FRACSEC has 24 bits for the fraction, below a byte for the time's quality.
constexpr std::int64_t fraction_span = std::int64_t{1} << 24;

std::optional<std::int64_t> billionths_in(std::string_view cell) {
  const auto count = scan_count(trim(cell));
  const auto time = count ? to_time(*count, TimeUnit::s) : std::nullopt;
  return time && *time >= Timestamp() ? std::optional(time->time_since_epoch().count()) : std::nullopt;
}

std::optional<std::int64_t> base_in_name(const ColumnSample& column) {
  const auto unit = time_unit_in(column.name);
  if (unit == TimeUnit::ms) return 1'000;
  if (unit == TimeUnit::us) return 1'000'000;
  return unit == TimeUnit::ns ? std::optional(giga) : std::nullopt;
}

std::optional<std::int64_t> base_in_column(const Sample& sample) {
  for (const ColumnSample& column : sample.columns) {
    if (!column.words.has({"timebase"}) || column.cells.empty()) continue;
    if (const std::int64_t base = billionths_in(column.cells.front()).value_or(0) / giga; base > 0) return base;
  }
  return std::nullopt;
}

// A second is the last fraction before it ends, plus the usual step, less the first fraction of the next.
std::optional<std::int64_t> base_from_wraps(const Sample& sample, std::size_t seconds, std::size_t fractions) {
  std::vector<std::int64_t> steps;
  std::vector<std::int64_t> falls;
  for (std::size_t i = 1; i < sample.rows.size(); ++i) {
    const auto before = billionths_in(sample.rows[i - 1][fractions]);
    const auto now = billionths_in(sample.rows[i][fractions]);
    if (!before || !now || before == now) continue;
    const bool same_second = sample.rows[i - 1][seconds] == sample.rows[i][seconds];
    (same_second ? steps : falls).push_back(std::abs(*now - *before) / giga);
  }
  if (steps.empty() || falls.empty()) return std::nullopt;
  std::ranges::sort(steps);
  std::ranges::sort(falls);
  const std::int64_t step = steps[(steps.size() - 1) / 2];
  const std::int64_t estimate = falls[falls.size() / 2] + step;
  // Frames that are counted, at one of the standard's rates.
  for (const std::int64_t rate : {10, 12, 15, 20, 25, 30, 50, 60, 100, 120, 200, 240}) {
    if (step == 1 && estimate == rate) return rate;
  }
  // 2^24 and one less differ by 60 ns at most. The first does not fit the field.
  for (const std::int64_t base :
       std::array<std::int64_t, 8>{1'000, 10'000, 100'000, 1'000'000, 1 << 20, 10'000'000, fraction_span - 1, giga}) {
    if (std::abs(estimate - base) <= 2 + base / 1000) return base;
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::size_t> FractionColumn::find(const Sample& sample, std::size_t seconds) {
  const auto& whole = sample.columns[seconds].cells;
  const bool repeats = std::ranges::adjacent_find(whole) != whole.end();
  std::optional<std::size_t> nearest;
  for (std::size_t i = 0; i < sample.columns.size(); ++i) {
    const ColumnSample& column = sample.columns[i];
    if (i == seconds || column.type != CellType::number) continue;
    // Where each row has a second of its own, "ms" may be a duration and "US" a voltage.
    const auto is_count = [base = base_in_name(column).value_or(0)](std::string_view cell) {
      const std::int64_t count = billionths_in(cell).value_or(0);
      return count % giga == 0 && count / giga <= base;
    };
    const bool is_unit =
        column.words.is_small_unit() && (repeats || (i == seconds + 1 && std::ranges::all_of(column.cells, is_count)));
    if ((column.words.is_fraction() || is_unit) && (!nearest || *nearest < seconds)) nearest = i;
  }
  return nearest;
}

FractionColumn::FractionColumn(const Sample& sample, std::size_t seconds, std::size_t fractions,
                               const CsvOptions& options, Remarks& remarks)
    : name_(sample.columns[fractions].name), base_(options.time_base), remarks_(&remarks) {
  const ColumnSample& column = sample.columns[fractions];
  const auto is_below_one = [](std::string_view cell) { return billionths_in(cell).value_or(0) < giga; };
  const auto is_zero = [](std::string_view cell) { return billionths_in(cell).value_or(0) == 0; };
  if (!base_) base_ = base_in_name(column);
  if (!base_ && std::ranges::all_of(column.cells, is_below_one) && !std::ranges::all_of(column.cells, is_zero))
    base_ = 1;
  if (!base_) base_ = base_in_column(sample);
  if (!base_) base_ = base_from_wraps(sample, seconds, fractions);
  if (base_ && !options.time_base) {
    remarks.say(fmt::format("adding {} to {}, at {} to a second; --time-base names another count", quote(name_),
                            quote(sample.columns[seconds].name), *base_));
  }
}

std::chrono::nanoseconds FractionColumn::read(std::string_view cell) const {
  auto count = billionths_in(cell);
  if (count == 0) return {};
  if (count && !base_) {
    throw Error(ErrorKind::invalid,
                fmt::format("it is not known what part of a second {} is in {}; add the device's TIME_BASE, such as "
                            "--time-base 1000000",
                            quote(cell), quote(name_)));
  }
  if (count >= fraction_span * giga && base_ <= fraction_span) {
    *count %= fraction_span * giga;
    if (remarks_->is_new("time quality")) {
      remarks_->say(
          fmt::format("leaving out the time's quality in the top byte of {}, as in {}", quote(name_), quote(cell)));
    }
  }
  if (!count || *count > *base_ * giga) {
    throw Error(ErrorKind::invalid,
                fmt::format("{} in {} is not a fraction of a second; correct it, or see --time-base", quote(cell),
                            quote(name_)));
  }
  return std::chrono::nanoseconds((*count + *base_ / 2) / *base_);
}

}  // namespace lem::formats::csv
