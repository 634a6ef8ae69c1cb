#include "core/guarded2/spectrum.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "core/base/arithmetic.hpp"
#include "core/guarded/scale.hpp"
#include "core/guarded2/periodogram.hpp"
#include "core/joint/approximate.hpp"

namespace lem::guarded2 {
namespace {

/// Of a line, in units of the scale.
constexpr double least_amplitude = 0.0125;

constexpr double top_of_swings = 2;  // Hz
constexpr int windows_averaged = 6;
constexpr float tiny = 1e-12F;

/// The mean of up to ten bins from `first`, none of which counts for more than `most`.
float mean_from(std::span<const float> power, std::size_t first, std::size_t end, float most) {
  end = std::min({end, first + 10, power.size()});
  float sum = 0;
  for (std::size_t k = first; k < end; ++k) sum += std::min(power[k], most);
  return first < end ? sum / static_cast<float>(end - first) : 0;
}

}  // namespace

Spectrum::Spectrum(double rate)
    : rate_(rate),
      size_(std::bit_ceil(static_cast<std::size_t>(std::clamp<double>(4 * rate, 4 * min_window, max_window)))),
      due_(size_ / 4) {}

bool Spectrum::watch(std::span<const double> steps, double gain) {
  const int before = windows_;
  while (!steps.empty()) {
    const std::size_t had = steps_.size();
    const std::size_t count = std::min(steps.size(), due_ - had);
    steps_.resize(had + count);
    for (std::size_t i = 0; i < count; ++i)
      steps_[had + i] = static_cast<float>(std::clamp(steps[i] * gain, -1e6, 1e6));
    steps = steps.subspan(count);
    if (steps_.size() == due_) analyse();
  }
  return windows_ != before;
}

void Spectrum::analyse() {
  std::array<float, max_window / 2> room;  // NOLINT(*-member-init)
  const auto power = std::span(room).first(due_ / 2);
  periodogram(steps_, power);
  note_activity(power);
  if (due_ < size_) {
    due_ *= 2;
    return;
  }
  windows_ = windows_ % (1 << 30) + 1;
  find_peaks(power);
  // The first windows overlap, which finds a line sooner.
  steps_.erase(steps_.begin(), steps_.begin() + static_cast<std::ptrdiff_t>(windows_ < 4 ? size_ / 2 : size_));
}

void Spectrum::note_activity(std::span<const float> power) {
  const double bin = rate_ / static_cast<double>(2 * power.size());
  const auto last =
      static_cast<std::size_t>(std::clamp<double>(top_of_swings / bin + 0.5, 2, static_cast<double>(power.size() - 1)));
  double sum = 0;
  // The lowest bin is left out, since slower changes leak into it.
  for (std::size_t k = 2; k <= last; ++k) sum += joint::rough_log2(power[k] + tiny);
  constexpr double bias = 0.83;  // the mean logarithm of a bin lies this far under that of its mean
  const double latest = (sum / static_cast<double>(last - 1) + bias) / 2;
  if (!log_activity_ || due_ < size_) {
    log_activity_ = latest;
    return;
  }
  // An event is soon over, and the quiet after it should not be coded coarsely.
  const double change = latest - *log_activity_;
  *log_activity_ += change * (windows_ == 0 ? 0.7 : change < -1.5 ? 0.5 : 0.15);
}

std::optional<double> Spectrum::activity() const {
  if (!log_activity_) return std::nullopt;
  return guarded::Scale::rung_size(static_cast<int>(to_integer(8 * *log_activity_)));
}

void Spectrum::find_peaks(std::span<const float> power) {
  mean_power_.resize(power.size());
  // An event would drown the mean for long, so a window counts for no more than twice the usual one.
  std::size_t louder = 0;
  for (std::size_t k = 0; k < power.size(); ++k) louder += power[k] > 4 * mean_power_[k] ? 1 : 0;
  const bool event = windows_ > 1 && louder > power.size() / 3;
  const float share = 1 / static_cast<float>(std::min(windows_, windows_averaged));
  for (std::size_t k = 0; k < power.size(); ++k)
    mean_power_[k] += ((event ? std::min(power[k], 4 * mean_power_[k] + tiny) : power[k]) - mean_power_[k]) * share;

  // The fewer the windows, the higher noise reaches by chance.
  constexpr std::array<double, windows_averaged> by_chance{14, 8, 7, 7, 7, 7};
  constexpr double least_prominence = 5;
  const double prominence = by_chance[std::min(windows_, windows_averaged) - 1];
  const double to_square_amplitude = 6 / static_cast<double>(size_);
  const auto least = static_cast<float>(least_amplitude * least_amplitude / to_square_amplitude);
  const std::span<const float> mean = mean_power_;
  peaks_.clear();
  const auto lowest = std::max<std::size_t>(
      4, static_cast<std::size_t>(std::min(top_of_swings / rate_, 0.5) * static_cast<double>(size_)) + 1);
  for (std::size_t k = lowest; k + 2 < mean.size(); ++k) {
    if (mean[k] < least || mean[k] < 2 * std::min(mean[k - 2], mean[k - 3]) || mean[k] <= mean[k - 1] ||
        mean[k] < mean[k + 1])
      continue;
    const float most = mean[k] / 2;
    const float above_it = mean_from(mean, k + 3, mean.size(), most) + tiny;
    if (mean[k] < least_prominence * above_it) continue;
    // Just above the swings, the bins below are full of them, and only the dip between can be judged.
    const float below_it = k < lowest + 6 ? std::min({mean[k - 2], mean[k - 3], mean[k - 4]}) * 0.7F
                                          : mean_from(mean, std::max(k, lowest + 10) - 12, k - 2, most);
    const float floor = std::max(below_it, above_it);
    if (mean[k] < least_prominence * floor || power[k] < 2 * floor) continue;
    // The Hann window's main lobe gives the frequency from the ratio of a bin to its neighbours.
    const double below = std::sqrt(mean[k - 1]);
    const double above = std::sqrt(mean[k + 1]);
    const double offset = 2 * (above - below) / (below + 2 * std::sqrt(mean[k]) + above);
    peaks_.push_back({(static_cast<double>(k) + offset) * resolution(),
                      std::sqrt(std::max<double>(mean[k], power[k]) * to_square_amplitude), floor,
                      mean[k] > prominence * floor});
  }
  std::ranges::sort(peaks_, std::greater{},
                    [](const Peak& peak) { return std::pair{peak.amplitude, -peak.frequency}; });
}

}  // namespace lem::guarded2
