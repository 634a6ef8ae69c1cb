#include "client/pdc/mapping.hpp"

#include <cmath>

#include "core/layout/angle_unit.hpp"
#include "core/layout/name_words.hpp"
#include "core/layout/phasors.hpp"
#include "proto/c37118/data.hpp"

namespace lem::pdc {
namespace {

using namespace std::chrono_literals;

std::string lower(std::string text) {
  for (char& c : text) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return text;
}

/// A magnitude's name without its last "mag" or "magnitude", and without a unit after that.
std::string phasor_name(const std::string& name) {
  constexpr std::string_view word = "magnitude";
  const std::string folded = lower(name);
  const std::size_t at = folded.rfind(word.substr(0, 3));
  if (at == std::string::npos) return name;
  std::string tail = name.substr(at + (folded.compare(at, word.size(), word) == 0 ? word.size() : 3));
  tail = tail.substr(0, tail.find_first_of("[("));
  const auto trimmed = [](const std::string& text) { return text.substr(0, text.find_last_not_of(" _-.:") + 1); };
  return trimmed(name.substr(0, at)) + trimmed(tail);
}

bool is_in_thousands(const Channel& channel) {
  const std::size_t bracket = channel.name.find_last_of("[(");
  const bool named = channel.unit.empty() && bracket != std::string::npos;
  const std::string unit = lower(named ? channel.name.substr(bracket + 1) : channel.unit);
  const auto is_kilo = [](const std::string& text) { return text.starts_with("kv") || text.starts_with("ka"); };
  return is_kilo(unit) || is_kilo(stated_unit(channel).text);
}

}  // namespace

double AngleDrift::next(Timestamp time, double degrees) {
  using Seconds = std::chrono::duration<double>;
  // Over a longer step, whole turns could pass unseen.
  constexpr std::chrono::nanoseconds longest_step = 250ms;
  constexpr std::size_t most_angles = 4096;
  if (!std::isfinite(degrees)) return std::nan("");
  if (!unwrapped_.empty()) {
    const auto [before, angle] = unwrapped_.back();
    const std::int64_t step = wrapping_sub(time.time_since_epoch().count(), before.time_since_epoch().count());
    if (time <= before || step < 0 || step > longest_step.count()) {
      unwrapped_.clear();
    } else {
      degrees = angle + std::remainder(degrees - angle, 360);
    }
  }
  unwrapped_.emplace_back(time, degrees);
  while (time - unwrapped_.front().first > 1s || unwrapped_.size() > most_angles) unwrapped_.pop_front();
  const auto [since, first] = unwrapped_.front();
  return since == time ? 0 : (degrees - first) / 360 / Seconds(time - since).count();
}

Mapping::Mapping(const Schema& schema) : device_(c37118::find_description(schema)) {
  device_ && !device_->roles.empty() ? place_by_roles(device_->roles) : place_by_names(schema);
  const auto angle = std::ranges::find(schema.channels, Kind::voltage_angle, &Channel::kind);
  if (angle == schema.channels.end()) return;
  voltage_angle_ = angle - schema.channels.begin();
  voltage_degree_ = one_degree(angle_unit_of(*angle));
}

void Mapping::place_by_roles(const std::vector<c37118::Role>& roles) {
  using c37118::Role;
  pmu_ = meaning_of(device_->description.fullest()).pmus[0];
  for (const Role wanted : {Role::analog, Role::digital}) {
    for (std::size_t i = 0; i < roles.size(); ++i) {
      if (roles[i] == wanted) rest_.push_back(i);
    }
  }
  for (std::size_t i = 0; i < roles.size(); ++i) {
    if (roles[i] == Role::magnitude) phasors_.push_back({i, i + 1, 1, 1});
    if (roles[i] == Role::frequency) frequency_ = i;
    if (roles[i] == Role::rocof) rocof_ = i;
    if (roles[i] == Role::time_quality) quality_ = i;
  }
}

void Mapping::place_by_names(const Schema& schema) {
  const std::vector<Channel>& channels = schema.channels;
  std::vector<bool> used(channels.size());
  const auto take = [&](std::string_view name, std::optional<Kind> kind = {}) -> std::optional<std::size_t> {
    for (std::size_t i = 0; i < channels.size(); ++i) {
      if (used[i] || (channels[i].name != name && channels[i].kind != kind)) continue;
      used[i] = true;
      return i;
    }
    return std::nullopt;
  };
  pair_phasors(schema, used);
  frequency_ = take("FREQ");
  if (!frequency_) frequency_ = take("FREQ_L1_C37");
  if (!frequency_) frequency_ = take("", Kind::frequency);
  rocof_ = take("DFREQ");
  if (!rocof_) rocof_ = take("", Kind::rocof);
  quality_ = take(c37118::time_quality_channel);
  std::vector<std::size_t> digitals;
  while (const auto word = take("DIGITAL" + std::to_string(digitals.size() + 1))) digitals.push_back(*word);
  pmu_.digital_words = digitals.size();
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (used[i]) continue;
    rest_.push_back(i);
    pmu_.analogs.push_back({channels[i].name});
  }
  rest_.insert(rest_.end(), digitals.begin(), digitals.end());
}

void Mapping::pair_phasors(const Schema& schema, std::vector<bool>& used) {
  const std::vector<Channel>& channels = schema.channels;
  const auto degree_of = [](const Channel& channel) { return one_degree(angle_unit_of(channel)); };
  for (const auto [magnitude, angle] : find_phasors(channels)) {
    used[magnitude] = used[angle] = true;
    phasors_.push_back(
        {magnitude, angle, is_in_thousands(channels[magnitude]) ? 1000.0 : 1.0, degree_of(channels[angle])});
    pmu_.phasors.push_back(
        {phasor_name(channels[magnitude].name), channels[magnitude].kind == Kind::current_magnitude});
  }
}

std::uint8_t Mapping::time_quality(const Rows& rows, std::size_t row) const {
  constexpr std::uint8_t clock_fault = 0x0F;
  const double value = quality_ ? std::round(rows.columns[*quality_][row]) : 0;
  return value >= 0 && value <= 255 ? static_cast<std::uint8_t>(value) : clock_fault;
}

std::span<const double> Mapping::values(const Rows& rows, std::size_t row, double nominal_hz) {
  const auto at = [&](std::size_t channel) { return rows.columns[channel][row]; };
  values_.clear();
  for (const Pair& pair : phasors_)
    values_.insert(values_.end(), {at(pair.magnitude) * pair.factor, at(pair.angle) / pair.degree});
  if (frequency_) {
    values_.push_back(at(*frequency_));
  } else {
    values_.push_back(nominal_hz +
                      (voltage_angle_ ? drift_.next(rows.times[row], at(*voltage_angle_) / voltage_degree_) : 0));
  }
  values_.push_back(rocof_ ? at(*rocof_) : 0);
  for (const std::size_t channel : rest_) values_.push_back(at(channel));
  return values_;
}

}  // namespace lem::pdc
