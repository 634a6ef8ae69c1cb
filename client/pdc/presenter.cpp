#include "client/pdc/presenter.hpp"

#include <fmt/core.h>

#include <cmath>

#include "core/base/text.hpp"
#include "proto/c37118/data.hpp"
#include "proto/upmu/record.hpp"

namespace lem::pdc {
namespace {

constexpr std::size_t enough_steps = 8;
constexpr std::size_t most_held_rows = 4096;

/// The forward steps between neighbours, in seconds and ascending.
std::vector<double> steps_of(const std::vector<Timestamp>& times) {
  std::vector<double> steps;
  for (std::size_t i = 1; i < times.size(); ++i) {
    const std::int64_t step =
        wrapping_sub(times[i].time_since_epoch().count(), times[i - 1].time_since_epoch().count());
    if (step > 0) steps.push_back(static_cast<double>(step) / 1e9);
  }
  std::ranges::sort(steps);
  return steps;
}

/// Leaves gaps out, and averages the rest, since times may have been rounded to milliseconds.
double rate_of(const std::vector<double>& steps) {
  const double median = steps[(steps.size() - 1) / 2];
  double sum = 0;
  double count = 0;
  for (const double step : steps) {
    if (step < median / 2 || step > median * 1.5) continue;
    sum += step;
    ++count;
  }
  return count / sum;
}

double nominal_of(const Rows& rows, std::optional<std::size_t> frequency, std::int16_t data_rate) {
  for (std::size_t row = 0; frequency && row < rows.size(); ++row) {
    const double hz = rows.columns[*frequency][row];
    if (hz > 45 && hz < 65) return hz < 55 ? 50 : 60;
  }
  return data_rate > 0 && data_rate % 25 == 0 ? 50 : 60;
}

bool is_upmu(const Schema& schema) {
  return std::ranges::equal(schema.channels, upmu::schema(schema.channels.size() > 12).channels, {}, &Channel::name,
                            &Channel::name);
}

}  // namespace

std::int16_t data_rate_of(double rate) {
  const double value = rate > 0.75 ? std::round(rate) : -std::round(1 / rate);
  if (!(rate > 0) || std::abs(value) > 32767) {
    throw Error(ErrorKind::invalid,
                fmt::format("C37.118 cannot state {:g} rows a second; give a --rate from 1/32767 to 32767", rate));
  }
  return static_cast<std::int16_t>(value == -1 ? 1 : value);
}

void Presenter::start(const std::string& stream, const Layout& layout) {
  if (!layout.schema.has_time)
    throw Error(ErrorKind::invalid, quote(stream) + " has no timestamps, which C37.118 needs; serve another stream");
  flush();
  stream_ = stream;
  mapping_.emplace(layout.schema);
  const StatusMeaning meaning =
      options_.status.value_or(is_upmu(layout.schema) ? StatusMeaning::lock : StatusMeaning::stat);
  passing_ = meaning == StatusMeaning::stat ? 0xFFFF : 0xE000;
  lossy_ = std::ranges::any_of(layout.codecs, [](const auto& codec) { return codec.profile != Profile::lossless; });
  settled_ = false;
}

void Presenter::add(const Rows& rows) {
  if (settled_) return send(rows);
  held_.append(rows);
  const std::vector<double> steps = steps_of(held_.times);
  const bool slow = steps.size() >= 2 && steps.front() >= 0.5;
  if (options_.data_rate || steps.size() >= enough_steps || slow) return flush();
  if (held_.size() > most_held_rows)
    throw Error(ErrorKind::invalid, "the times of " + quote(stream_) + " do not show its rate; give --rate");
}

void Presenter::flush() {
  if (held_.empty()) return;
  const Rows rows = held_;
  configure();
  held_ = {};
  send(rows);
}

void Presenter::configure() {
  c37118::Config config{.id = options_.id, .pmus = {mapping_->pmu()}};
  const std::vector<double> steps = steps_of(held_.times);
  if (options_.data_rate) {
    config.data_rate = *options_.data_rate;
  } else if (!steps.empty()) {
    config.data_rate = data_rate_of(rate_of(steps));
  } else {
    config.data_rate = config_ ? config_->data_rate : std::int16_t{1};
  }
  c37118::Pmu& pmu = config.pmus[0];
  pmu.station = stream_;
  pmu.id = options_.id;
  pmu.nominal_hz = options_.nominal_hz.value_or(nominal_of(held_, mapping_->frequency_channel(), config.data_rate));
  pmu.change_count = config_ ? config_->pmus[0].change_count : std::uint16_t{0};
  settled_ = true;
  if (config == config_) return;
  if (config_) {
    ++pmu.change_count;
    flagged_rows_ = std::llround(std::ceil(60 * config.rate()));
  }
  config_ = std::move(config);
  output_.config(*config_);
}

void Presenter::send(const Rows& rows) {
  const c37118::Pmu& pmu = config_->pmus[0];
  Bytes body;
  Bytes frame;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    Status status = rows.status.empty() ? 0 : rows.status[row] & passing_;
    if (lossy_) status |= c37118::stat::modified;
    if (flagged_rows_ > 0) {
      status |= c37118::stat::config_change;
      --flagged_rows_;
    }
    body.clear();
    frame.clear();
    put_block(body, pmu, status, mapping_->values(rows, row, pmu.nominal_hz));
    const auto time = c37118::FrameTime::of(rows.times[row], config_->time_base, mapping_->time_quality(rows, row));
    put_frame(frame, c37118::FrameType::data, config_->id, time, body);
    output_.frame(frame);
  }
}

}  // namespace lem::pdc
