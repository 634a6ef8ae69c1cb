#include "client/formats/csv/time_choice.hpp"

#include <fmt/core.h>

#include <cmath>
#include <set>

#include "client/formats/csv/names.hpp"
#include "common/text/ascii.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

using namespace std::chrono;

/// How surely a column is in UTC.
enum class Footing { local, unstated, utc };
/// How surely its name says that it is the time of the measurement.
enum class Claim { arrival, none, time, device };

/// A column with whole times, and what the sample gives when it is read so.
struct Candidate {
  TimeCells cells;
  CsvOptions options;
  Footing footing = Footing::unstated;
  Claim claim = Claim::none;
  std::vector<std::optional<Timestamp>> times;
  nanoseconds resolution = 24h;
  std::size_t distinct = 0;
  bool is_readable = false;
};

Footing footing_of(const Sample& sample, const TimeCells& cells) {
  const ColumnSample& column = sample.columns[cells.time];
  const std::string header = cells.header(sample);
  const NameWords words(header);
  if (has_dates(column)) {
    const std::string_view cell = trim(sample.columns[cells.clock.value_or(cells.time)].cells.front());
    const auto first = scan_date((cells.clock ? "2000-01-01 " : "") + std::string(cell));
    if ((first && first->utc_offset) || cell.ends_with("UTC")) return Footing::utc;
    if (header_fixes_zone(header)) return words.has({"utc", "gmt"}) ? Footing::utc : Footing::unstated;
    return words.has({"local", "gps", "tai"}) || std::ranges::any_of(words.all(), is_zone_name) ? Footing::local
                                                                                                : Footing::unstated;
  }
  if (words.has({"local"})) return Footing::local;
  return column.mostly(is_recent_count) || words.has({"utc"}) ? Footing::utc : Footing::unstated;
}

Candidate try_column(const Sample& sample, std::size_t index, const CsvOptions& options) {
  const ColumnSample& column = sample.columns[index];
  Candidate candidate{TimeCells::around(sample, index), options};
  candidate.footing = footing_of(sample, candidate.cells);
  if (column.words.mentions_time() || is_time_name(column.header)) candidate.claim = Claim::time;
  if (column.words.has({"soc", "pmu"})) candidate.claim = Claim::device;
  if (column.words.is_arrival()) candidate.claim = Claim::arrival;
  // Among several columns, a flag for the zone is meant for those that lack one.
  if (candidate.footing == Footing::utc || header_fixes_zone(candidate.cells.header(sample))) {
    candidate.options.utc_offset.reset();
    candidate.options.time_zone.reset();
  }
  Remarks unheard({});
  TimeColumn reader(candidate.cells, sample, candidate.options, unheard);
  std::set<Timestamp> distinct;
  std::size_t failures = 0;
  for (const auto& row : sample.rows) {
    try {
      distinct.insert(*candidate.times.emplace_back(reader.read(row).early));
    } catch (const Error&) {
      candidate.times.emplace_back();
      ++failures;
    }
  }
  // Rows 20 ms apart do not show that a column could not tell 1 ms.
  for (const nanoseconds finer : std::array<nanoseconds, 9>{1min, 1s, 1ms, 100us, 10us, 1us, 100ns, 10ns, 1ns}) {
    const auto is_coarse = [&](Timestamp time) { return time.time_since_epoch() % candidate.resolution == 0ns; };
    if (!std::ranges::all_of(distinct, is_coarse)) candidate.resolution = finer;
  }
  candidate.distinct = distinct.size();
  candidate.is_readable = 2 * failures < sample.rows.size();
  return candidate;
}

/// Whether the two mostly show the same time, but for their resolution and for whole multiples of `period`.
bool agree(const Candidate& a, const Candidate& b, duration<double> period = duration<double>::max()) {
  const duration<double> tolerance = std::max({a.resolution, b.resolution, nanoseconds(1us)});
  std::ptrdiff_t balance = 0;
  for (std::size_t i = 0; i < a.times.size(); ++i) {
    if (!a.times[i] || !b.times[i]) continue;
    const auto apart = Decimal::Digits{a.times[i]->time_since_epoch().count()} - b.times[i]->time_since_epoch().count();
    balance += std::abs(std::remainder(static_cast<double>(apart) / 1e9, period.count())) < tolerance.count() ? 1 : -1;
  }
  return balance > 0;
}

bool is_copy(const Candidate& other, const Candidate& chosen) {
  return agree(other, chosen, 15min);
}

/// Whether `other`, which shows other times than `anchor`, can be passed over.
bool yields_to(const Candidate& other, const Candidate& anchor) {
  if (other.claim == Claim::arrival && anchor.claim != Claim::arrival) return true;
  if (other.distinct > anchor.distinct) return false;
  if (other.claim < anchor.claim && other.footing <= anchor.footing) return true;
  if (other.footing == Footing::local) return anchor.footing != Footing::local;
  return other.footing < anchor.footing && is_copy(other, anchor);
}

const Candidate& choose_among(const std::vector<Candidate>& candidates, const Sample& sample) {
  const Candidate& anchor = *std::ranges::max_element(candidates, {}, [](const Candidate& each) {
    return std::tuple(each.claim != Claim::arrival, each.footing, each.is_readable, each.claim, each.distinct > 1);
  });
  if (!anchor.is_readable) return anchor;  // to say what it lacks, with its line
  const Candidate* best = &anchor;
  for (const Candidate& other : candidates) {
    if (!other.is_readable || &other == &anchor) continue;
    if (agree(other, anchor)) {
      const bool is_fit = other.claim != Claim::arrival && other.footing != Footing::local;
      if (is_fit && other.resolution < best->resolution) best = &other;
    } else if (!yields_to(other, anchor) && (other.distinct > 1 || anchor.distinct == 1)) {
      const auto example = [&](const Candidate& each) {
        return fmt::format("{} has {}", sample.title(each.cells.time), quote(sample.rows.front()[each.cells.time]));
      };
      throw Error(ErrorKind::invalid, fmt::format("on line {}, {} and {}; name the one to use with --time-column",
                                                  sample.first_line, example(anchor), example(other)));
    }
  }
  return *best;
}

bool rises(const ColumnSample& column) {
  std::optional<Timestamp> last;
  for (const std::string_view cell : column.cells) {
    const auto count = scan_decimal(trim(cell));
    const auto time = count ? to_time(*count, TimeUnit::ms) : std::nullopt;
    if (time && time < last) return false;
    last = time;
  }
  return true;
}

/// What a column offers as the time.
enum class Offer { nothing, unknown_form, elapsed, time_of_day, whole };

bool has_clock_digits(std::string_view cell) {
  const std::size_t colon = cell.find(':');
  return colon != std::string_view::npos && colon > 0 && colon + 1 < cell.size() && is_digit(cell[colon - 1]) &&
         is_digit(cell[colon + 1]) && std::ranges::count_if(cell, is_digit) >= 8 && std::ranges::count(cell, ':') >= 2;
}

Offer offer_of(const Sample& sample, std::size_t index, bool is_leftmost, bool has_header) {
  const ColumnSample& column = sample.columns[index];
  if (column.type == CellType::date) return Offer::whole;
  if (column.type == CellType::time_of_day) return Offer::time_of_day;
  const bool named = is_time_name(column.header);
  const bool hinted =
      named || (column.words.mentions_time() && !sample.is_own_form && !column.header.starts_with('\''));
  if (column.type == CellType::number && (hinted || (column.header.empty() && (is_leftmost || has_header))) &&
      (has_recent_counts(column) || (named && has_dates(column)))) {
    return Offer::whole;
  }
  // "T" is a temperature as often as a time.
  if (named && (column.header.size() > 2 || (is_leftmost && rises(column)))) return Offer::elapsed;
  const auto has_digits = [](std::string_view cell) { return std::ranges::count_if(cell, is_digit) >= 4; };
  const bool is_timelike = (hinted && column.mostly(has_digits)) ||
                           (column.mostly(has_clock_digits) && !column.words.is_signal() && !column.words.is_origin());
  return column.type == CellType::text && is_timelike ? Offer::unknown_form : Offer::nothing;
}

/// The columns with the best offer.
std::pair<Offer, std::vector<std::size_t>> best_offers(const Sample& sample) {
  const auto& columns = sample.columns;
  const std::size_t leftmost = std::ranges::find_if_not(columns, &ColumnSample::vacant) - columns.begin();
  const bool has_header = std::ranges::any_of(columns, [](auto& column) { return !column.header.empty(); });
  std::pair<Offer, std::vector<std::size_t>> best{Offer::unknown_form, {}};
  for (std::size_t i = 0; i < columns.size() && columns.size() > 1; ++i) {
    if (columns[i].header == time_header) return {Offer::whole, {i}};
    Offer offer = offer_of(sample, i, i == leftmost, has_header);
    // A date on a few rows, as in a note, cannot be the time of all.
    if (2 * columns[i].cells.size() < sample.rows.size())
      offer = std::min(offer, is_time_name(columns[i].header) ? Offer::elapsed : Offer::nothing);
    if (offer > best.first) best = {offer, {}};
    if (offer == best.first) best.second.push_back(i);
  }
  return best;
}

void tell_of_unused_counts(const Sample& sample, const Remarks& remarks) {
  for (std::size_t i = 0; i < sample.columns.size(); ++i) {
    const ColumnSample& column = sample.columns[i];
    if (column.header.starts_with('\'') || !column.words.mentions_time() || !has_recent_counts(column)) continue;
    remarks.say(fmt::format("taking {} for a channel; if it is the time, name it with --time-column", sample.title(i)));
    return;
  }
}

}  // namespace

TimeChoice choose_time(const Sample& sample, const CsvOptions& options, Remarks& remarks) {
  constexpr std::size_t most_candidates = 16;
  TimeChoice choice;
  if (options.time_column == "none") return choice;
  auto [offer, offered] = best_offers(sample);
  if (options.time_column) offered = {sample.find(*options.time_column)};
  if (offered.empty()) {
    if (options.time_unit) throw Error(ErrorKind::invalid, "has no column of times; name it with --time-column");
    tell_of_unused_counts(sample, remarks);
    return choice;
  }
  if (offered.size() == 1 || offer != Offer::whole) {
    choice.reader.emplace(TimeCells::around(sample, offered.front()), sample, options, remarks);
    if (offered.size() > 1) {
      remarks.say(fmt::format("taking the times from {}; --time-column names another", sample.title(offered.front())));
    }
    return choice;
  }
  offered.resize(std::min(offered.size(), most_candidates));
  std::vector<Candidate> candidates;
  for (const std::size_t index : offered) candidates.push_back(try_column(sample, index, options));
  const Candidate& chosen = choose_among(candidates, sample);
  remarks.say(fmt::format("{} columns hold times; taking them from {}; --time-column names another", offered.size(),
                          sample.title(chosen.cells.time)));
  choice.reader.emplace(chosen.cells, sample, chosen.options, remarks);
  for (const Candidate& other : candidates) {
    if (sample.columns[other.cells.time].type == CellType::number && !is_copy(other, chosen)) continue;
    for (const std::size_t column : other.cells.all()) choice.copies.push_back(column);
  }
  return choice;
}

}  // namespace lem::formats::csv
