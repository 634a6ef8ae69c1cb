#include "common/events/band.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "core/guarded2/periodogram.hpp"

namespace lem::events {
namespace {

constexpr std::size_t factor = 4;  // between the rates of two bands
constexpr std::size_t taps = 40;
constexpr double slowest_hertz = 0.1;
/// A frequency that is worked out from an angle is mostly noise above this.
constexpr double fastest_slip_hertz = 3;
constexpr std::size_t top_size = 256;
constexpr std::size_t lower_size = 128;
// The bins of a lower band. They overlap those of its neighbours a little.
constexpr std::size_t lowest_bin = 6;
constexpr std::size_t highest_bin = 26;
constexpr std::size_t lobe = 2;   // bins on each side that belong to a line
constexpr std::size_t flank = 8;  // bins beyond those, which are its floor

// Ratios of power.
constexpr float clear_line = 25;  // over the floor on both sides, now and usually
constexpr float faint_line = 8;
constexpr float burst = 100;  // over what is usual in its bin, as when a fault sets generators swinging
constexpr float burst_peak = 6;
constexpr double faint_amplitude = 0.7;
constexpr double largest_step = 1e12;  // whose square a float still holds

/// Flat up to the highest bin of the slower band, and 70 dB down for all that would fold onto it.
std::array<double, taps> low_pass() {
  std::array<double, taps> weights{};
  for (std::size_t i = 0; i < taps; ++i) {
    const double from_middle = static_cast<double>(i) - (taps - 1) / 2.0;
    const double phase = 2 * std::numbers::pi * from_middle / taps;
    const double blackman = 0.42 + 0.5 * std::cos(phase) + 0.08 * std::cos(2 * phase);
    weights[i] = std::sin(std::numbers::pi * from_middle / factor) / from_middle * blackman;
  }
  const double sum = std::reduce(weights.begin(), weights.end());
  for (double& weight : weights) weight /= sum;
  return weights;
}

/// The higher of the medians of the two flanks of `bin`.
float floor_around(std::span<const float> power, std::size_t bin) {
  const auto median_of = [&](std::size_t first, std::size_t end) {
    std::array<double, flank> bins{};
    std::ranges::copy(power.subspan(first, end - first), bins.begin());
    return median(std::span(bins).first(end - first));
  };
  const std::size_t above = bin + lobe + 1;
  return static_cast<float>(std::max(median_of(std::max(bin - lobe, flank + 1) - flank, bin - lobe),
                                     median_of(above, std::min(above + flank, power.size()))));
}

/// Between bins. The window was laid over the steps, so it is their spectrum that has its shape.
double place_of_peak(std::span<const float> power, std::size_t bin) {
  const auto of_steps = [&](std::size_t at) {
    return std::sqrt(power[at]) *
           std::sin(std::numbers::pi / 2 * static_cast<double>(at) / static_cast<double>(power.size()));
  };
  const double below = of_steps(bin - 1);
  const double above = of_steps(bin + 1);
  return static_cast<double>(bin) + 2 * (above - below) / (below + 2 * of_steps(bin) + above);
}

/// Moves toward the median by equal ratios, so that one fault does not blind a bin for long.
void learn(std::vector<float>& usual, std::span<const float> power, float least) {
  if (usual.empty()) {
    usual.resize(power.size());
    for (std::size_t bin = 1; bin + 1 < power.size(); ++bin)
      usual[bin] = (power[bin - 1] + power[bin] + power[bin + 1]) / 3;
  }
  for (std::size_t bin = 0; bin < power.size(); ++bin) {
    const float by = power[bin] > usual[bin] ? 1.1F : power[bin] * 50 < usual[bin] ? 0.5F : 1 / 1.1F;
    usual[bin] = std::max(usual[bin] * by, least);
  }
}

double threshold_of(Quantity quantity, const Thresholds& thresholds) {
  if (quantity >= Quantity::frequency) return thresholds.frequency_oscillation;
  return quantity == Quantity::voltage ? thresholds.oscillation : thresholds.current_oscillation;
}

}  // namespace

Band::Band(const Setting& setting, std::size_t depth)
    : setting_(setting),
      depth_(depth),
      size_(depth == 0 ? top_size : lower_size),
      hop_(depth == 0 ? size_ / 2 : size_ / 4),
      usual_(setting.channels.size()) {
  series_.values.resize(setting.channels.size());
  series_.states.resize(setting.channels.size());
  const double period = setting.period * std::pow(factor, depth);
  if (lowest_bin / (lower_size * period) > slowest_hertz) slower_ = std::make_unique<Band>(setting, depth + 1);
}

void Band::advance(std::vector<Window>& windows) {
  if (next_window_ + size_ >= series_.times.size()) return;
  for (; next_window_ + size_ < series_.times.size(); next_window_ += hop_) windows.push_back(look(next_window_));
  if (slower_) {
    hand_down();
    slower_->advance(windows);
  }
  const auto drop = [this](auto& column) {
    column.erase(column.begin(), column.begin() + static_cast<std::ptrdiff_t>(next_window_));
  };
  drop(series_.times);
  std::ranges::for_each(series_.values, drop);
  next_output_ -= std::min(next_output_, next_window_);
  next_window_ = 0;
}

void Band::hand_down() {
  static const std::array<double, taps> weights = low_pass();
  Series& out = slower_->series();
  out.states = series_.states;
  for (; next_output_ + taps <= series_.times.size(); next_output_ += factor) {
    out.times.push_back(series_.times[next_output_ + taps / 2]);
    for (std::size_t channel = 0; channel < out.values.size(); ++channel) {
      const double* values = &series_.values[channel][next_output_];
      std::array<double, 4> sums{};
      for (std::size_t i = 0; i < taps; i += sums.size()) {
        for (std::size_t lane = 0; lane < sums.size(); ++lane) sums[lane] += weights[i + lane] * values[i + lane];
      }
      out.values[channel].push_back(sums[0] + sums[1] + sums[2] + sums[3]);
    }
  }
}

Window Band::look(std::size_t first) {
  const std::span times = std::span(series_.times).subspan(first, size_ + 1);
  Window window{.band = depth_,
                .first = times.front(),
                .from = times[(size_ - hop_) / 2],
                .until = times[(size_ + hop_) / 2],
                .last = times.back(),
                .is_first = !std::exchange(has_looked_, true),
                .resolution = 1 / seconds_between(times.front(), times.back())};
  if (!(window.resolution > 0) || std::isinf(window.resolution)) return window;
  for (std::size_t channel = 0; channel < usual_.size(); ++channel) {
    if (series_.states[channel].dead_until < window.first)
      look_at(channel, std::span(series_.values[channel]).subspan(first, size_ + 1), window);
  }
  return window;
}

void Band::look_at(std::size_t channel, std::span<const double> values, Window& window) {
  const Quantity quantity = setting_.channels[channel].quantity;
  const std::size_t first_bin = lowest_bin * size_ / lower_size;
  std::size_t last_bin = depth_ == 0 ? size_ / 2 - lobe - 3 : highest_bin;
  if (quantity == Quantity::slip)
    last_bin = static_cast<std::size_t>(
        std::min<double>(static_cast<double>(last_bin), fastest_slip_hertz / window.resolution));
  const double level = series_.states[channel].level;
  if (last_bin < first_bin || (quantity < Quantity::frequency && !(level > 0))) return;

  // In these units, a line at the threshold has a power of 1 in its bin.
  const double threshold = threshold_of(quantity, setting_.thresholds);
  const double unit = threshold * (quantity < Quantity::frequency ? level / 100 : 1);
  const double scale = std::sqrt(6 / static_cast<double>(size_)) / unit;
  std::array<float, top_size> steps{};
  for (std::size_t i = 0; i < size_; ++i) {
    const double step = (values[i + 1] - values[i]) * scale;
    steps[i] = static_cast<float>(std::abs(step) < largest_step ? step : largest_step);
  }
  std::array<float, top_size / 2> all_power{};
  const std::span power = std::span(all_power).first(size_ / 2);
  guarded2::periodogram(std::span(steps).first(size_), power);

  std::vector<float>& usual = usual_[channel];
  for (std::size_t bin = first_bin; bin <= last_bin; ++bin) {
    const float peak = power[bin];
    if (peak < 0.3F || peak < std::ranges::max(power.subspan(bin - lobe, 2 * lobe + 1))) continue;
    const double amplitude = std::sqrt((power[bin - 1] + peak + power[bin + 1]) / 1.5);
    if (amplitude < faint_amplitude) continue;
    const bool is_new = !usual.empty() && peak > burst * usual[bin];
    const float usual_floor = usual.empty() || is_new ? 0 : floor_around(usual, bin);
    if (peak < faint_line * usual_floor) continue;
    const float floor = floor_around(power, bin);
    const float line = peak / std::max({floor, usual_floor, 1e-9F});
    const bool is_burst = is_new && peak > burst_peak * floor;
    if (line < faint_line && !is_burst) continue;
    const double place = place_of_peak(power, bin);
    window.sightings.push_back({channel, place * window.resolution, amplitude * threshold, amplitude,
                                amplitude >= 1 && (line >= clear_line || is_burst)});
  }
  learn(usual, power, 1 / burst);
}

}  // namespace lem::events
