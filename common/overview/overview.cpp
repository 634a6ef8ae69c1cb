#include "common/overview/overview.hpp"

#include <algorithm>

#include "common/text/csv_text.hpp"

namespace lem::overview {

Timestamp interval_start(Timestamp time, std::chrono::nanoseconds step) {
  const std::chrono::nanoseconds rest = time.time_since_epoch() % step;
  const std::chrono::nanoseconds past = rest.count() < 0 ? rest + step : rest;
  return time < Timestamp::min() + past ? Timestamp::min() : time - past;
}

Overview::Overview(std::vector<Channel> channels, std::chrono::nanoseconds step)
    : channels_(std::move(channels)), turns_(channels_.size()), step_(step) {
  std::ranges::transform(channels_, turns_.begin(), turn_of);
  for (Channel& channel : channels_) channel.device = {};
}

Columns Overview::columns_in(const std::vector<Channel>& others) const {
  Columns columns(channels_.size());
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const auto found = std::ranges::find(others, channels_[i].name, &Channel::name);
    if (found != others.end() && turn_of(*found) == turns_[i]) columns[i] = found - others.begin();
  }
  return columns;
}

Interval& Overview::interval_at(Timestamp start) {
  Interval& interval = intervals[start];
  interval.channels.resize(channels_.size());
  return interval;
}

void Overview::add(const Rows& rows, const Columns& columns) {
  for (auto first = rows.times.begin(); first != rows.times.end();) {
    const Timestamp start = interval_start(*first, step_);
    const bool is_at_an_end = start == Timestamp::min() || start > Timestamp::max() - step_;
    const auto end = is_at_an_end ? first + 1 : std::find_if(first, rows.times.end(), [&](Timestamp time) {
      return time < start || time >= start + step_;
    });
    Interval& interval = interval_at(start);
    interval.rows += end - first;
    for (std::size_t i = 0; i < columns.size(); ++i) {
      if (!columns[i]) continue;
      const std::span values(rows.columns[*columns[i]]);
      interval.channels[i].add(values.subspan(first - rows.times.begin(), end - first), turns_[i]);
    }
    first = end;
  }
}

void Overview::add(Timestamp start, const Interval& finer, const Columns& columns) {
  Interval& interval = interval_at(interval_start(start, step_));
  interval.rows += finer.rows;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (columns[i]) interval.channels[i].add(finer.channels[*columns[i]], turns_[i]);
  }
}

std::vector<Spread> Overview::spreads(const Interval& interval) const {
  std::vector<Spread> all(turns_.size());
  for (std::size_t i = 0; i < all.size(); ++i) all[i] = interval.channels[i].spread(turns_[i]);
  return all;
}

std::string csv_header(const std::vector<Channel>& channels) {
  std::string line = ",rows";
  for (const Channel& channel : channels) {
    for (const auto& [ending, value] : named({})) line.append(",").append(csv_name(channel.name + ending));
  }
  return line + '\n';
}

void append_csv(std::string& line, std::uint64_t rows, const std::vector<Spread>& spreads) {
  append_number(line += ',', rows);
  for (const Spread& spread : spreads) {
    for (const auto& [ending, value] : named(spread)) append_csv_value(line += ',', value);
  }
  line += '\n';
}

}  // namespace lem::overview
