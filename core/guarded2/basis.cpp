#include "core/guarded2/basis.hpp"

#include <cmath>
#include <map>
#include <numbers>
#include <numeric>

#include "core/base/arithmetic.hpp"
#include "core/base/mutex.hpp"

namespace lem::guarded2 {
namespace {

std::size_t padded(std::size_t count) {
  return (count + vector::row_padding - 1) / vector::row_padding * vector::row_padding;
}

}  // namespace

Point on_circle(double turns) {
  const double angle = (turns - round_even(turns)) * (2 * std::numbers::pi);
  const double square = angle * angle;
  Point series{1, 1};
  for (int term = 28; term > 0; term -= 2) {
    series.re = 1 - series.re * square / (term * (term - 1));
    series.im = 1 - series.im * square / (term * (term + 1));
  }
  return {series.re, series.im * angle};
}

const Basis& Basis::of(std::size_t size, std::size_t band) {
  static Mutex mutex;
  static std::map<std::pair<std::size_t, std::size_t>, Basis> made LEM_GUARDED_BY(mutex);
  const Lock lock(mutex);
  return made.try_emplace({size, band}, size, band).first->second;
}

Basis::Basis(std::size_t size, std::size_t band)
    : size_(size),
      band_(band),
      stride_(padded(size)),
      shapes_(size * stride_),
      transposed_(size * stride_),
      band_transposed_(size * padded(band)) {
  const auto length = static_cast<double>(size);
  const auto from_middle = [&](std::size_t i) { return static_cast<double>(i) - (length - 1) / 2; };
  const auto dot = [&](const double* a, const double* b) { return std::inner_product(a, a + size, b, 0.0); };
  for (std::size_t k = 0; k < size; ++k) {
    double* shape = &shapes_[k * stride_];
    for (std::size_t i = 0; i < size; ++i) {
      shape[i] = k == 0     ? 1
                 : k < band ? shapes_[(k - 1) * stride_ + i] * from_middle(i)
                            : on_circle(static_cast<double>(k * (2 * i + 1)) / (4 * length)).re;
    }
    // The second round takes out what rounding left of the first.
    for (std::size_t round = 0; round < 2 * k; ++round) {
      const double* earlier = &shapes_[round % k * stride_];
      const double shared = dot(shape, earlier);
      for (std::size_t i = 0; i < size; ++i) shape[i] -= shared * earlier[i];
    }
    const double norm = std::sqrt(dot(shape, shape));
    for (std::size_t i = 0; i < size; ++i) {
      transposed_[i * stride_ + k] = shape[i] /= norm;
      if (k < band) band_transposed_[i * padded(band) + k] = shape[i];
    }
  }
  ramp_ = std::sqrt(length * (length * length - 1) / 12);
}

void Basis::analyse(const Wave& values, std::size_t end, Wave& coefficients) const {
  const std::size_t stride = end <= band_ ? padded(band_) : stride_;
  std::fill_n(coefficients.begin(), stride, 0);
  vector::combine(end <= band_ ? band_transposed_.data() : transposed_.data(), stride, {values.data(), size_},
                  coefficients.data());
}

}  // namespace lem::guarded2
