#include "common/events/block_maker.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/layout/angle_unit.hpp"

namespace lem::events {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
/// The share of its rating under which a magnitude is idle, as for the codec.
constexpr double idle_share = 0.05;
constexpr double orderly_per_calm = 5;
constexpr int blocks_to_raise_rating = 8;
constexpr int blocks_to_lower_rating = 240;

/// The change from row to row that a live channel seldom exceeds, and the noise of a dead one mostly does.
double calm_limit(Quantity quantity, double value) {
  return quantity >= Quantity::frequency ? 0.1 : value * (quantity == Quantity::voltage ? 0.01 : 0.05);
}

}  // namespace

std::vector<Watched> watched_channels(const Schema& schema) {
  const std::vector<Channel>& all = schema.channels;
  std::vector<Watched> watched;
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (all[i].kind == Kind::voltage_magnitude) watched.push_back({all[i].name, Quantity::voltage, i});
    if (all[i].kind == Kind::current_magnitude) watched.push_back({all[i].name, Quantity::current, i});
    if (all[i].kind == Kind::frequency) watched.push_back({all[i].name, Quantity::frequency, i});
  }
  const auto angle = std::ranges::find(all, Kind::voltage_angle, &Channel::kind);
  if (angle != all.end() && std::ranges::find(all, Kind::frequency, &Channel::kind) == all.end())
    watched.push_back({angle->name, Quantity::slip, static_cast<std::size_t>(angle - all.begin())});
  return watched;
}

BlockMaker::BlockMaker(const Setting& setting, const Schema& schema)
    : setting_(setting), block_{.traces = std::vector<Trace>(setting.channels.size())} {
  const Watched& last = setting.channels.back();
  if (last.quantity == Quantity::slip) turn_ = full_circle(angle_unit_of(schema.channels[last.column])).width();
  interrupt();
}

void BlockMaker::interrupt() {
  last_time_.reset();
  last_values_.assign(setting_.channels.size(), not_a_number);
  last_angle_ = not_a_number;
}

const Block& BlockMaker::make(const Rows& rows, std::size_t first, std::size_t count) {
  block_.times = std::span(rows.times).subspan(first, count);
  if (!last_time_) last_time_ = block_.times.front();
  for (std::size_t i = 0; i < block_.traces.size(); ++i) {
    const std::span values = std::span(rows.columns[i]).subspan(first, count);
    measure(i, setting_.channels[i].quantity == Quantity::slip ? slip_of(values) : values);
  }
  last_time_ = block_.times.back();
  judge_magnitudes(Quantity::voltage, ratings_[0]);
  judge_magnitudes(Quantity::current, ratings_[1]);
  bool has_voltage = false;
  bool is_energised = false;
  for (std::size_t i = 0; i < block_.traces.size(); ++i) {
    if (setting_.channels[i].quantity != Quantity::voltage) continue;
    has_voltage = has_voltage || !std::isnan(block_.traces[i].mean);
    is_energised = is_energised || block_.traces[i].live;
  }
  for (std::size_t i = 0; i < block_.traces.size(); ++i) {
    const Quantity quantity = setting_.channels[i].quantity;
    Trace& trace = block_.traces[i];
    // The angle that gives a slip may be that of a dead phase.
    const bool vouched_for = has_voltage && quantity == Quantity::frequency && !std::isnan(trace.mean);
    if (quantity >= Quantity::frequency) trace.live = (trace.calm || vouched_for) && (is_energised || !has_voltage);
  }
  return block_;
}

std::span<const double> BlockMaker::slip_of(std::span<const double> angles) {
  slip_.resize(angles.size());
  for (std::size_t row = 0; row < angles.size(); ++row) {
    // Stamps are often rounded, so the period is the better divisor. Across a hole, whole turns may be missed.
    const double seconds = seconds_between(row == 0 ? *last_time_ : block_.times[row - 1], block_.times[row]);
    const bool follows = !setting_.on_grid || std::abs(seconds / setting_.period - 1) < 0.5;
    const double turns = (angles[row] - last_angle_) / turn_;
    slip_[row] = follows ? (turns - std::rint(turns)) / setting_.period : not_a_number;
    last_angle_ = angles[row];
  }
  return slip_;
}

void BlockMaker::measure(std::size_t channel, std::span<const double> values) {
  const Quantity quantity = setting_.channels[channel].quantity;
  double least = std::numeric_limits<double>::infinity();
  double greatest = -least;
  double sum = 0;
  double jump = 0;
  std::size_t jump_row = 0;
  std::size_t count = 0;
  std::size_t rough = 0;
  std::size_t wild = 0;
  double last = last_values_[channel];
  for (std::size_t row = 0; row < values.size(); ++row) {
    const double value = values[row];
    if (std::isnan(value)) continue;
    const double change = std::abs(value - last);
    const double limit = calm_limit(quantity, value);
    rough += change > limit ? 1 : 0;
    wild += change > orderly_per_calm * limit ? 1 : 0;
    if (change > jump) {
      jump = change;
      jump_row = row;
    }
    least = std::min(least, value);
    greatest = std::max(greatest, value);
    sum += value;
    ++count;
    last = value;
  }
  last_values_[channel] = last;
  block_.traces[channel] = {.values = values,
                            .mean = count == 0 ? not_a_number : sum / static_cast<double>(count),
                            .least = least,
                            .greatest = greatest,
                            .jump = jump,
                            .before_jump = jump_row == 0 ? *last_time_ : block_.times[jump_row - 1],
                            .after_jump = block_.times[jump_row],
                            .calm = count != 0 && 10 * rough <= 3 * count,
                            .orderly = count != 0 && 10 * wild <= 3 * count};
}

void BlockMaker::judge_magnitudes(Quantity quantity, Rating& rating) {
  const auto each = [&](auto action) {
    for (std::size_t i = 0; i < block_.traces.size(); ++i) {
      if (setting_.channels[i].quantity == quantity) action(block_.traces[i]);
    }
  };
  const Trace* largest = nullptr;
  each([&](const Trace& trace) {
    if (trace.calm && (largest == nullptr || trace.mean > largest->mean)) largest = &trace;
  });
  const double present = largest != nullptr ? largest->mean : 0;
  // A dead line is noise, or decodes as a constant. What is neither has had its scale changed.
  const bool is_measured = largest != nullptr && largest->jump > 0 && largest->jump < calm_limit(quantity, present) / 3;
  rating.above = present > rating.value ? rating.above + 1 : 0;
  rating.below = is_measured && present < idle_share * rating.value ? rating.below + 1 : 0;
  if (rating.above == blocks_to_raise_rating || rating.below == blocks_to_lower_rating) rating = {present};
  double highest = rating.value;
  each([&](const Trace& trace) { highest = trace.orderly ? std::max(highest, trace.mean) : highest; });
  const auto counts = [&](const Trace& trace) { return trace.mean > idle_share * highest; };
  bool all_orderly = true;
  each([&](const Trace& trace) { all_orderly = all_orderly && (trace.orderly || !counts(trace)); });
  each([&](Trace& trace) {
    trace.live = counts(trace) && (trace.calm || all_orderly || (rating.value > 0 && trace.mean > rating.value / 2));
  });
}

}  // namespace lem::events
