#include "client/pdc/presenter.hpp"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "core/base/text.hpp"
#include "core/layout/provenance.hpp"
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

/// Gives `made` what the device's `own` frame says apart from its channels.
void take_identity(c37118::ConfigFrame& made, const c37118::ConfigFrame& own) {
  c37118::PmuFields channels = std::move(made.pmus[0]);
  made = own;
  made.pmus[0].format = channels.format;
  made.pmus[0].phasors = std::move(channels.phasors);
  made.pmus[0].analogs = std::move(channels.analogs);
  made.pmus[0].digitals = std::move(channels.digitals);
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

void Presenter::start(const Layout& layout) {
  if (!layout.schema.has_time)
    throw Error(ErrorKind::invalid, quote(stream_) + " has no timestamps, which C37.118 needs");
  mapping_.emplace(layout.schema);
  const bool is_lock = !mapping_->device() && is_upmu(layout.schema);
  passing_ = options_.status.value_or(is_lock ? StatusMeaning::lock : StatusMeaning::stat) == StatusMeaning::stat
                 ? 0xFFFF
                 : 0xE000;
  is_modified_ = std::ranges::any_of(decoded_schema(layout).channels, &Channel::is_decoded);
  is_settled_ = false;
}

std::int16_t Presenter::declared_rate() const {
  return mapping_->device() ? mapping_->device()->description.fullest().data_rate : std::int16_t{0};
}

Blocks Presenter::add(const Rows& rows) {
  if (is_settled_) return present(rows);
  held_.append(rows);
  const std::vector<double> steps = steps_of(held_.times);
  const bool slow = steps.size() >= 2 && steps.front() >= 0.5;
  if (options_.data_rate || declared_rate() != 0 || steps.size() >= enough_steps || slow) return flush();
  if (held_.size() <= most_held_rows) return {};
  held_ = {};
  throw Error(ErrorKind::invalid, "the times of " + quote(stream_) + " do not show its rate; give --rate");
}

Blocks Presenter::flush() {
  if (held_.empty()) return {};
  settle();
  return present(std::exchange(held_, {}));
}

c37118::Description Presenter::describe(std::int16_t data_rate) const {
  const std::optional<c37118::Described>& device = mapping_->device();
  c37118::Description own = device ? device->description : c37118::Description{};
  if (device && !own.cfg2) own.cfg2 = other_form(*own.cfg3);
  if (device && !own.cfg3) own.cfg3 = other_form(*own.cfg2);
  if (device && !device->roles.empty()) return own;

  c37118::Config config{.pmus = {mapping_->pmu()}};
  config.pmus[0].station = stream_;
  config.pmus[0].nominal_hz = nominal_of(held_, mapping_->frequency_channel(), data_rate);
  c37118::Description made{frame_of(config, false), frame_of(config, true), own.place, own.data_version};
  if (!device) return made;
  take_identity(*made.cfg2, *own.cfg2);
  take_identity(*made.cfg3, *own.cfg3);
  return made;
}

void Presenter::settle() {
  std::int16_t data_rate = declared_rate();
  if (data_rate == 0) {
    const std::vector<double> steps = steps_of(held_.times);
    if (options_.data_rate && steps.size() < enough_steps) {
      data_rate = *options_.data_rate;
    } else {
      data_rate = data_rate_of(!steps.empty() ? rate_of(steps) : portrait_ ? portrait_->rate : 1);
    }
  }
  const std::optional<c37118::Described>& device = mapping_->device();
  Portrait portrait{.description = describe(options_.data_rate.value_or(data_rate)),
                    .of_device = device.has_value(),
                    .has_cfg3 = device && device->description.cfg3,
                    .rate = c37118::Config{.data_rate = data_rate}.rate()};
  for (c37118::ConfigFrame* frame : {&*portrait.description.cfg2, &*portrait.description.cfg3}) {
    frame->data_rate = options_.data_rate.value_or(data_rate);
    if (options_.nominal_hz) frame->pmus[0].nominal = *options_.nominal_hz == 50 ? 1 : 0;
  }
  // A CFG-3 made from a CFG-2 has its scales only as floats.
  const bool by_cfg2 = device && !portrait.has_cfg3;
  pmu_ = meaning_of(by_cfg2 ? *portrait.description.cfg2 : *portrait.description.cfg3).pmus[0];
  const std::vector<double> nothing(2 * pmu_.phasors.size() + 2 + pmu_.analogs.size() + pmu_.digital_words,
                                    std::nan(""));
  put_block(portrait.filler, pmu_, c37118::stat::not_usable, nothing);
  if (!portrait_ || portrait != *portrait_) portrait_ = std::make_shared<const Portrait>(std::move(portrait));
  is_settled_ = true;
}

Blocks Presenter::present(const Rows& rows) {
  const auto angles = portrait_->of_device && !is_modified_ ? c37118::Angles::as_given : c37118::Angles::wrapped;
  Blocks blocks{portrait_, rows.times};
  blocks.bytes.reserve(rows.size() * portrait_->filler.size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const Status status =
        (rows.status.empty() ? 0 : rows.status[row] & passing_) | (is_modified_ ? c37118::stat::modified : 0);
    put_block(blocks.bytes, pmu_, status, mapping_->values(rows, row, pmu_.nominal_hz), angles);
    blocks.time_qualities.push_back(mapping_->time_quality(rows, row));
  }
  return blocks;
}

}  // namespace lem::pdc
