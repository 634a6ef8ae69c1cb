#include "client/analysis/oscillations.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <kissfft/kissfft.hh>
#include <numbers>

namespace lem::analysis {
namespace {

using Complex = std::complex<double>;

constexpr double window_seconds = 12;
constexpr double prominence = 31.6;  // 15 dB
constexpr double tolerance = 0.2;    // of the complex gain: a fifth in size, or 11 degrees
constexpr std::size_t lobe = 2;      // bins on each side that belong to a line
constexpr std::size_t flank = 12;    // bins beyond those, which are its floor
constexpr double tiny = 1e-300;

/// Means over half-overlapping windows, by bin, in squared amplitudes.
struct Powers {
  std::vector<double> original;
  std::vector<double> decoded;
  std::vector<double> error;
  std::vector<Complex> cross;
};

/// Both series are given by their steps, so that a drift does not leak into higher bins.
Powers powers_of(Values original, Values decoded, std::size_t size) {
  const kissfft<double> fft(size, false);
  const std::vector<double> window = hann_window(size);
  std::vector<Complex> segment(size);
  const auto transform = [&](Values steps, std::vector<Complex>& bins) {
    double mean = 0;
    for (const double step : steps) mean += step / static_cast<double>(size);
    for (std::size_t i = 0; i < size; ++i) segment[i] = (steps[i] - mean) * window[i];
    fft.transform(segment.data(), bins.data());
  };
  const std::vector<double> zeros(size / 2 + 1, tiny);
  Powers powers{zeros, zeros, zeros, std::vector<Complex>(zeros.size())};
  const std::size_t windows = (original.size() - size) / (size / 2) + 1;
  std::vector<Complex> x(size);
  std::vector<Complex> y(size);
  for (std::size_t first = 0; first < windows * size / 2; first += size / 2) {
    transform(original.subspan(first, size), x);
    transform(decoded.subspan(first, size), y);
    for (std::size_t bin = 1; bin <= size / 2; ++bin) {
      const double of_steps = std::sin(std::numbers::pi * static_cast<double>(bin) / static_cast<double>(size));
      const double scale = std::pow(2 / (of_steps * static_cast<double>(size)), 2) / static_cast<double>(windows);
      powers.original[bin] += std::norm(x[bin]) * scale;
      powers.decoded[bin] += std::norm(y[bin]) * scale;
      powers.error[bin] += std::norm(y[bin] - x[bin]) * scale;
      powers.cross[bin] += std::conj(x[bin]) * y[bin] * scale;
    }
  }
  return powers;
}

std::vector<std::size_t> peaks_of(Values power, double least_amplitude) {
  const auto floor_of = [&](std::size_t first, std::size_t end) {
    return median(
        {power.begin() + static_cast<std::ptrdiff_t>(first), power.begin() + static_cast<std::ptrdiff_t>(end)});
  };
  std::vector<std::size_t> peaks;
  for (std::size_t bin = 6; bin + 5 < power.size(); ++bin) {
    if (!(power[bin] >= least_amplitude * least_amplitude) ||
        power[bin] < std::ranges::max(power.subspan(bin - lobe, 2 * lobe + 1)))
      continue;
    const double below = floor_of(std::max(bin - lobe, flank + 1) - flank, bin - lobe);
    const double above = floor_of(bin + lobe + 1, std::min(bin + lobe + 1 + flank, power.size()));
    if (power[bin] > prominence * std::max(below, above)) peaks.push_back(bin);
  }
  return peaks;
}

}  // namespace

std::size_t Oscillations::kept() const {
  return std::ranges::count(lines, true, &SpectralLine::kept);
}

std::optional<Oscillations> oscillations(Values original, Values decoded, double rate, std::optional<Range> range,
                                         std::optional<ErrorBound> bound) {
  if (!(rate >= 5 && rate * window_seconds < static_cast<double>(original.size()))) return std::nullopt;
  std::vector<double> original_steps;
  std::vector<double> decoded_steps;
  std::vector<double> bounds;
  std::optional<std::size_t> last;
  for (std::size_t i = 0; i < original.size(); ++i) {
    if (!(std::abs(original[i]) < 1e100 && std::abs(decoded[i]) < 1e100)) continue;
    if (last) {
      original_steps.push_back(difference(original[*last], original[i], range));
      decoded_steps.push_back(original_steps.back() + difference(original[i], decoded[i], range) -
                              difference(original[*last], decoded[*last], range));
    }
    if (bound && i % 16 == 0) bounds.push_back(bound->at(original[i]));
    last = i;
  }
  const std::size_t size = std::bit_ceil(static_cast<std::size_t>(rate * window_seconds));
  if (original_steps.size() < 2 * size || std::ranges::count(original_steps, 0.0) == std::ssize(original_steps))
    return std::nullopt;

  const Powers powers = powers_of(original_steps, decoded_steps, size);
  const double least = bounds.empty() ? 0 : median(std::move(bounds)) / 50;
  const auto hertz = [&](std::size_t bin) { return rate * static_cast<double>(bin) / static_cast<double>(size); };
  Oscillations result;
  for (const std::size_t bin : peaks_of(powers.original, least)) {
    const Complex gain = powers.cross[bin] / powers.original[bin];
    result.lines.push_back({hertz(bin), std::sqrt(powers.original[bin]), std::abs(gain),
                            std::arg(gain) * (180 / std::numbers::pi), std::abs(gain - 1.0) <= tolerance});
  }
  for (const std::size_t bin : peaks_of(powers.decoded, least)) {
    if (powers.decoded[bin] > 10 * powers.original[bin]) result.invented.push_back(hertz(bin));
  }
  double bins = 0;
  for (std::size_t bin = 1; hertz(bin) <= 2; ++bin) {
    if (hertz(bin) < 0.2) continue;
    result.swings_db += 10 * (std::log10(powers.original[bin]) - std::log10(powers.error[bin]));
    ++bins;
  }
  result.swings_db = std::min(result.swings_db / bins, Oscillations::exact_db);
  return result;
}

}  // namespace lem::analysis
