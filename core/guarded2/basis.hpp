#pragma once

#include <span>
#include <vector>

#include "core/joint/approximate.hpp"
#include "core/layout/groups.hpp"
#include "core/vector/kernels.hpp"

// The `guarded` profile of codec version 2. docs/codec.md explains it.
namespace lem::guarded2 {

/// One value or coefficient for each place in a piece. Those past its length are zero up to the basis's stride.
using Wave = std::array<double, max_piece>;

/// The most coefficients that a piece's swing has.
inline constexpr std::size_t max_band = 12;

/// A point of the plane, or an amplitude with its phase. std::complex leaves the order of its arithmetic open.
struct Point {
  double re = 0;
  double im = 0;

  [[nodiscard]] Point times(Point other) const {
    return {re * other.re - im * other.im, re * other.im + im * other.re};
  }
  [[nodiscard]] double square() const { return re * re + im * im; }
};

/// The cosine and sine of that many turns, to the same bits on every platform.
[[nodiscard]] Point on_circle(double turns);

/// An orthonormal basis for pieces of one length. The first `band` shapes are polynomials, which follow a slow wave
/// right to the piece's ends. The others are cosines of rising frequency, less what earlier shapes already hold.
class Basis {
 public:
  /// Each is made once, and lasts. `band` is from 1 to the smaller of `size` and `max_band`.
  [[nodiscard]] static const Basis& of(std::size_t size, std::size_t band);

  Basis(std::size_t size, std::size_t band);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t band() const { return band_; }
  [[nodiscard]] std::size_t stride() const { return stride_; }
  /// The value of the constant shape, which comes first.
  [[nodiscard]] double flat() const { return shapes_[0]; }
  /// The coefficient of the second shape in a line that rises by 1 a row.
  [[nodiscard]] double ramp() const { return ramp_; }

  /// Adds the shapes from `first` up to `end`, each times its coefficient, to `values`.
  void add(const double* coefficients, std::size_t first, std::size_t end, Wave& values) const {
    vector::combine(shapes_.data() + first * stride_, stride_, {coefficients + first, end - first}, values.data());
  }
  /// The sum of the products of two sets of coefficients, above the band.
  [[nodiscard]] double above_band(const Wave& a, const Wave& b) const {
    return vector::dot({a.data() + band_, size_ - band_}, b.data() + band_);
  }
  /// The first `end` coefficients of `values`, and perhaps more.
  void analyse(const Wave& values, std::size_t end, Wave& coefficients) const;

 private:
  std::size_t size_;
  std::size_t band_;
  std::size_t stride_;
  double ramp_ = 0;
  std::vector<double> shapes_;
  std::vector<double> transposed_;
  std::vector<double> band_transposed_;
};

}  // namespace lem::guarded2
