#include <algorithm>
#include <bit>
#include <cmath>
#include <kissfft/kissfft.hh>
#include <numbers>
#include <numeric>

#include "client/analysis/measures.hpp"

namespace lem::analysis {
namespace {

using Complex = std::complex<double>;

constexpr std::size_t shortest_segment = 16;

/// Takes out the least-squares line, since an angle's ramp would otherwise leak over all of its noise.
void prepare(Values segment, Values window, std::vector<Complex>& out) {
  const auto size = static_cast<double>(segment.size());
  const auto centred = [size](std::size_t i) { return static_cast<double>(i) - (size - 1) / 2; };
  double level = 0;
  double slope = 0;
  for (std::size_t i = 0; i < segment.size(); ++i) {
    level += segment[i] - segment[0];
    slope += (segment[i] - segment[0]) * centred(i);
  }
  level /= size;
  slope /= size * (size * size - 1) / 12;
  for (std::size_t i = 0; i < segment.size(); ++i) {
    out[i] = (segment[i] - segment[0] - level - slope * centred(i)) * window[i];
  }
}

}  // namespace

std::vector<double> hann_window(std::size_t size) {
  std::vector<double> window(size);
  for (std::size_t i = 0; i < size; ++i) {
    window[i] = 0.5 - 0.5 * std::cos(2 * std::numbers::pi * static_cast<double>(i) / static_cast<double>(size));
  }
  return window;
}

Spectrum spectrum(Values values, double rate, std::size_t longest_segment) {
  const std::size_t size = std::max(shortest_segment, std::bit_floor(std::min(longest_segment, values.size() / 8)));
  if (values.size() < size) return {};
  const std::vector<double> window = hann_window(size);
  const kissfft<double> fft(size, false);
  std::vector<Complex> segment(size);
  std::vector<Complex> bins(size);
  Spectrum result{.power = std::vector<double>(size / 2)};
  double segments = 0;
  for (std::size_t first = 0; first + size <= values.size(); first += size / 2, ++segments) {
    prepare(values.subspan(first, size), window, segment);
    fft.transform(segment.data(), bins.data());
    for (std::size_t bin = 1; bin <= size / 2; ++bin) result.power[bin - 1] += std::norm(bins[bin]);
  }
  const double scale = segments * rate * std::inner_product(window.begin(), window.end(), window.begin(), 0.0);
  for (std::size_t bin = 1; bin <= size / 2; ++bin) {
    result.frequency.push_back(rate * static_cast<double>(bin) / static_cast<double>(size));
    result.power[bin - 1] *= 2 / scale;  // with the negative frequencies
  }
  return result;
}

double spectrum_change_db(const Spectrum& original, const Spectrum& decoded) {
  constexpr int octaves = 5;
  constexpr double limit = 99;
  double worst = 0;
  std::size_t end = std::min(original.power.size(), decoded.power.size());
  for (int octave = 0; octave < octaves && end > 0; ++octave, end /= 2) {
    const auto band = [end](Values power) {
      const Values bins = power.subspan(end / 2, end - end / 2);
      return std::accumulate(bins.begin(), bins.end(), 0.0);
    };
    const double change = 10 * std::log10(relative(band(original.power), band(decoded.power)));
    if (std::abs(change) > std::abs(worst)) worst = change;
  }
  return std::clamp(worst, -limit, limit);
}

}  // namespace lem::analysis
