#include "common/events/detector.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/events/block_maker.hpp"
#include "lem/error.hpp"
#include "proto/c37118/frame.hpp"

namespace lem::events {
namespace {

constexpr double block_seconds = 0.25;
constexpr double least_block_rows = 1;
constexpr double most_block_rows = 4096;
/// Rows from which the rate is learned; many more if rows share their stamps.
constexpr std::size_t rows_for_rate = 32;
constexpr std::size_t rows_for_shared_stamps = 2048;
/// The search starts afresh after a hole, or a step back, of more seconds than this and more than a few rows.
constexpr double longest_hole = 2;
constexpr double most_missing_rows = 2000;
/// And after this many blocks in a row that do not fit the rate.
constexpr int blocks_off_rate = 8;
/// No grid has such values, and their squares would overflow.
constexpr double largest_value = 1e30;

}  // namespace

struct Detector::State {
  State(const Schema& whole, const Thresholds& thresholds)
      : schema(whole), setting{watched_channels(whole), thresholds}, blocks(setting, whole) {
    waiting.reset(setting.channels.size());
  }

  void take(const Rows& rows) {
    waiting.times.insert(waiting.times.end(), rows.times.begin(), rows.times.end());
    const auto is_unusable = [](Status status) { return (status & c37118::stat::not_usable) != 0; };
    const auto flagged = static_cast<std::size_t>(std::ranges::count_if(rows.status, is_unusable));
    unusable_rows += flagged;
    for (std::size_t i = 0; i < setting.channels.size(); ++i) {
      const std::vector<double>& values = rows.columns[setting.channels[i].column];
      std::vector<double>& column = waiting.columns[i];
      const std::span added(column.insert(column.end(), values.begin(), values.end()), values.size());
      for (std::size_t row = 0; row < added.size(); ++row) {
        if (std::abs(added[row]) > largest_value || (flagged != 0 && is_unusable(rows.status[row])))
          added[row] = std::numeric_limits<double>::quiet_NaN();
      }
    }
  }

  /// Searches the rows that wait: all of them, or else those that fill a block.
  void search(bool all, std::vector<Event>& found) {
    std::size_t first = 0;
    while (first < waiting.size()) {
      const std::span times = std::span(waiting.times).subspan(first);
      const std::size_t used = finders.empty() ? start(times, all) : next_block(first, all, found);
      if (used == more_needed) break;
      first += used;
    }
    waiting.erase_front(first);
  }

  /// Learns the rate, and returns how many rows to pass over because they have none.
  std::size_t start(std::span<const Timestamp> times, bool all) {
    if (times.size() < rows_for_rate && !all) return more_needed;
    std::vector<double> steps(std::min(times.size(), rows_for_rate) - 1);
    for (std::size_t i = 0; i < steps.size(); ++i) steps[i] = seconds_between(times[i], times[i + 1]);
    const double typical = steps.empty() ? 0 : median(steps);
    setting.on_grid = typical > 0;
    if (setting.on_grid) {
      std::erase_if(steps, [typical](double step) { return std::abs(step / typical - 1) > 0.4; });
      setting.period = 0;
      for (const double step : steps) setting.period += step / static_cast<double>(steps.size());
    } else {
      if (times.size() < rows_for_shared_stamps && !all) return more_needed;
      times = times.first(std::min(times.size(), rows_for_shared_stamps));
      setting.period = seconds_between(times.front(), times.back()) / static_cast<double>(times.size());
      if (setting.period <= 0) return times.size();
    }
    finders.push_back(make_sag_finder(setting, normals));
    for (const auto make : {make_step_finder, make_excursion_finder, make_oscillation_finder})
      finders.push_back(make(setting));
    return 0;
  }

  /// Returns how many rows it has searched.
  std::size_t next_block(std::size_t first, bool all, std::vector<Event>& found) {
    const double period = setting.period;
    const auto wanted =
        static_cast<std::size_t>(std::clamp(block_seconds / period + 0.5, least_block_rows, most_block_rows));
    if (waiting.size() - first < wanted && !all) return more_needed;
    const double longest = setting.on_grid ? std::clamp(longest_hole, 5 * period, most_missing_rows * period)
                                           : std::max(longest_hole, 5 * period);
    const std::size_t most = std::min(wanted, waiting.size() - first);
    std::size_t count = 0;
    std::size_t misfits = 0;
    for (; count < most; ++count) {
      const Timestamp time = waiting.times[first + count];
      const double step = last ? seconds_between(*last, time) : period;
      if (std::abs(step) > longest) break;
      misfits += setting.on_grid && std::abs(step - period) > 0.4 * period ? 1 : 0;
      last = time;
    }
    if (count != 0) {
      const Block& block = blocks.make(waiting, first, count);
      for (const auto& finder : finders) finder->add(block, found);
    }
    off_rate = 4 * misfits > 3 * count ? off_rate + 1 : 0;
    if (count < most || off_rate == blocks_off_rate) stop(found);
    return count;
  }

  void stop(std::vector<Event>& found) {
    for (const auto& finder : finders) finder->remaining(found);
    finders.clear();
    blocks.interrupt();
    last.reset();
    off_rate = 0;
  }

  static constexpr std::size_t more_needed = std::numeric_limits<std::size_t>::max();

  Schema schema;
  Setting setting;
  BlockMaker blocks;
  std::vector<double> normals = std::vector<double>(setting.channels.size());
  Rows waiting;                                  ///< of the watched channels
  std::vector<std::unique_ptr<Finder>> finders;  ///< none while the rate is unknown
  std::optional<Timestamp> last;
  int off_rate = 0;
  std::uint64_t unusable_rows = 0;
};

Detector::Detector(const Schema& schema, const Thresholds& thresholds) {
  validate(thresholds);
  if (!can_search(schema)) {
    throw Error(ErrorKind::invalid, schema.has_time ? "no channel is known to be a voltage, a current or a frequency"
                                                    : "the rows have no times, which events need");
  }
  state_ = std::make_unique<State>(schema, thresholds);
}

Detector::Detector(Detector&&) noexcept = default;
Detector& Detector::operator=(Detector&&) noexcept = default;
Detector::~Detector() = default;

void Detector::add(const Rows& rows, std::vector<Event>& found) {
  if (rows.empty()) return;
  validate(rows, state_->schema);
  state_->take(rows);
  state_->search(false, found);
}

void Detector::finish(std::vector<Event>& found) {
  state_->search(true, found);
  state_->stop(found);
}

std::vector<Event> Detector::under_way() const {
  std::vector<Event> events;
  for (const auto& finder : state_->finders) finder->remaining(events);
  return events;
}

std::uint64_t Detector::unusable_rows() const {
  return state_->unusable_rows;
}

bool can_search(const Schema& schema) {
  return schema.has_time && !watched_channels(schema).empty();
}

}  // namespace lem::events
