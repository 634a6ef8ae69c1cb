#include "core/paper/transform.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace lem::paper {
namespace {

double saturate(double value) {
  constexpr double largest = std::numeric_limits<double>::max();
  return std::clamp(value, -largest, largest);
}

double wrap(double value, Range range) {
  if (value >= range.min && value <= range.max) return value;
  return std::clamp(value - range.width() * std::floor((value - range.min) / range.width()), range.min, range.max);
}

std::uint64_t split_mix(std::uint64_t index) {
  std::uint64_t z = (index + 1) * 0x9E3779B97F4A7C15U;
  z = (z ^ z >> 30U) * 0xBF58476D1CE4E5B9U;
  z = (z ^ z >> 27U) * 0x94D049BB133111EBU;
  return z ^ z >> 31U;
}

}  // namespace

void differences(const CodecSettings& settings, std::span<const double> block, std::span<double> entry) {
  const bool delta = settings.transform == Transform::delta;
  for (std::size_t i = 0; i < entry.size(); ++i) entry[i] = saturate(block[i + 1] - block[delta ? i : 0]);
  if (!settings.range) return;
  const double width = settings.range->width();
  for (double& value : entry) {
    if (std::abs(value) > width / 4) value = saturate(value - width * std::floor(value / width + 0.5));
  }
}

void rebuild(const CodecSettings& settings, double base, std::span<const double> entry, std::span<double> block) {
  const bool delta = settings.transform == Transform::delta;
  block.front() = base;
  for (std::size_t i = 0; i < entry.size(); ++i) block[i + 1] = saturate(block[delta ? i : 0] + entry[i]);
  if (!settings.range) return;
  for (double& value : block) value = wrap(value, *settings.range);
}

void shuffle(std::span<const double> entry, std::uint64_t seed, std::span<double> block) {
  std::uint64_t state = split_mix(seed);
  block.front() = entry.front();
  for (std::size_t i = 1; i < entry.size(); ++i) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    const std::size_t place = (state >> 32U) * (i + 1) >> 32U;
    block[i] = block[place];
    block[place] = entry[i];
  }
}

}  // namespace lem::paper
