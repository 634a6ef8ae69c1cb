#include "core/guarded2/periodogram.hpp"

#include <array>
#include <bit>
#include <utility>

#include "core/guarded2/basis.hpp"

namespace lem::guarded2 {
namespace {

/// Each half circle of 2ᵏ points starts at index 2ᵏ.
struct Circles {
  Circles() {
    for (std::size_t points = 1; points <= max_window; points *= 2) {
      for (std::size_t i = 0; i < points; ++i) {
        const Point point = on_circle(static_cast<double>(i) / static_cast<double>(2 * points));
        cosine[points + i] = static_cast<float>(point.re);
        sine[points + i] = static_cast<float>(point.im);
      }
    }
    for (std::size_t i = 1; i < reversed.size(); ++i)
      reversed[i] = static_cast<std::uint16_t>(reversed[i / 2] / 2 + i % 2 * reversed.size() / 2);
  }

  std::array<float, 2 * max_window> cosine{};
  std::array<float, 2 * max_window> sine{};
  std::array<std::uint16_t, max_window / 2> reversed{};
};

void butterflies(float* __restrict re_low, float* __restrict im_low, float* __restrict re_high,
                 float* __restrict im_high, const float* cosine, const float* sine, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    const float re = re_low[i] - re_high[i];
    const float im = im_low[i] - im_high[i];
    re_low[i] += re_high[i];
    im_low[i] += im_high[i];
    re_high[i] = re * cosine[i] + im * sine[i];
    im_high[i] = im * cosine[i] - re * sine[i];
  }
}

/// The discrete Fourier transform in place, with its bins in bit-reversed order.
void transform(const Circles& circles, float* re, float* im, std::size_t size) {
  for (std::size_t half = size / 2; half >= 4; half /= 2) {
    for (std::size_t at = 0; at < size; at += 2 * half)
      butterflies(re + at, im + at, re + at + half, im + at + half, &circles.cosine[half], &circles.sine[half], half);
  }
  for (std::size_t at = 0; at < size; at += 4, re += 4, im += 4) {
    const std::array sums{re[0] + re[2], im[0] + im[2], re[1] + re[3], im[1] + im[3]};
    const std::array rests{re[0] - re[2], im[0] - im[2], im[1] - im[3], re[3] - re[1]};
    for (const auto& [first, pair] : {std::pair(0, sums), std::pair(2, rests)}) {
      re[first] = pair[0] + pair[2];
      im[first] = pair[1] + pair[3];
      re[first + 1] = pair[0] - pair[2];
      im[first + 1] = pair[1] - pair[3];
    }
  }
}

}  // namespace

void periodogram(std::span<const float> steps, std::span<float> power) {
  static const Circles circles;
  const std::size_t size = steps.size();
  const std::size_t half = size / 2;
  std::array<float, 4> sums{};
  for (std::size_t i = 0; i < size; ++i) sums[i % 4] += steps[i];
  const float mean = (sums[0] + sums[1] + sums[2] + sums[3]) / static_cast<float>(size);

  // Even and odd steps go through one transform of half the size, as its real and imaginary parts.
  std::array<float, max_window / 2> re;  // NOLINT(*-member-init)
  std::array<float, max_window / 2> im;  // NOLINT(*-member-init)
  const float* half_sine = &circles.sine[size];
  for (std::size_t i = 0; i < half; ++i) {
    re[i] = (steps[2 * i] - mean) * half_sine[2 * i] * half_sine[2 * i];
    im[i] = (steps[2 * i + 1] - mean) * half_sine[2 * i + 1] * half_sine[2 * i + 1];
  }
  transform(circles, re.data(), im.data(), half);

  const int spare_bits = std::countr_zero(max_window / size);
  const float window_energy = 0.375F * static_cast<float>(size);
  power[0] = 0;
  for (std::size_t k = 1; k < half; ++k) {
    const std::size_t here = circles.reversed[k] >> spare_bits;
    const std::size_t mirror = circles.reversed[half - k] >> spare_bits;
    const float odd_re = im[here] + im[mirror];
    const float odd_im = re[mirror] - re[here];
    const float whole_re = re[here] + re[mirror] + odd_re * circles.cosine[half + k] + odd_im * circles.sine[half + k];
    const float whole_im = im[here] - im[mirror] + odd_im * circles.cosine[half + k] - odd_re * circles.sine[half + k];
    power[k] = (whole_re * whole_re + whole_im * whole_im) / (16 * half_sine[k] * half_sine[k] * window_energy);
  }
}

}  // namespace lem::guarded2
