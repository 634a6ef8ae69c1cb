#include "core/guarded2/detail_chooser.hpp"

#include "core/guarded2/rungs.hpp"

namespace lem::guarded2 {
namespace {

/// A pair of coefficients is signal if its energy is this many times that of one coefficient of noise.
constexpr double chance = 20;
constexpr double chance_once_seen = 6;
constexpr double beyond_doubt = 40;
/// And if it adds this much to each value, in units of the scale.
constexpr double least_size = 0.02;
/// A coefficient whose square is more than this would break the bound, and is sent in any case.
constexpr double too_large_for_noise = 3;
constexpr double coarsest_step = 1.4;
constexpr double pieces_remembered = 24;
/// The band grows with a piece's duration, so this over the band is about three seconds of pieces.
constexpr std::size_t held_bands = 20;

constexpr double tiny = 1e-12;

/// The mean of those from `first` to `last` that lie above the band, or 0.
double mean_between(const Basis& basis, const Wave& values, int first, int last) {
  first = std::max(first, static_cast<int>(basis.band()));
  last = std::min(last, static_cast<int>(basis.size()) - 1);
  double sum = 0;
  for (int k = first; k <= last; ++k) sum += values[k];
  return first > last ? 0 : sum / (last - first + 1);
}

}  // namespace

void DetailChooser::learn(const Basis& basis, const Wave& energies) {
  const double share = std::max(1.0 / ++pieces_, 1 / pieces_remembered);
  const std::size_t size = basis.size();
  for (std::size_t k = basis.band(); pieces_ == 1 && k < size; ++k)
    usual_[k] = mean_between(basis, energies, static_cast<int>(k) - 1, static_cast<int>(k) + 1) + tiny;
  // What is sent as signal must not soon pass for noise.
  Wave growth;  // NOLINT(*-member-init)
  std::fill_n(growth.begin(), size, 8);
  for (std::uint64_t left = was_signal_; left != 0; left &= left - 1) growth[std::countr_zero(left)] = 1.5;
  for (std::size_t k = basis.band(); pieces_ > 1 && k < size; ++k)
    usual_[k] += (std::min(energies[k], growth[k] * usual_[k]) + tiny - usual_[k]) * share;
  if (pieces_ > 4 && pieces_ % (pieces_ < 64 ? 8 : 16) != 0) return;
  for (std::size_t k = basis.band(); k < basis.size(); ++k) {
    const int at = static_cast<int>(k);
    const double around =
        std::max(mean_between(basis, usual_, at - 7, at - 3), mean_between(basis, usual_, at + 3, at + 7));
    // A few pieces are a poor guide to a single coefficient.
    const double own = pieces_ < 16 ? std::max(usual_[k], mean_between(basis, usual_, at - 2, at + 2)) : usual_[k];
    noise_[k] = around != 0 && own > 2 * around ? around * (pieces_ < 2 * pieces_remembered ? 1 : 2) : own;
  }
  if (pieces_ > 1U << 30U) pieces_ = 1024;
}

void DetailChooser::choose(const Basis& basis, Units units, Wave& coefficients, Piece& piece) {
  const std::size_t band = basis.band();
  const std::size_t size = basis.size();
  const double inverse = 1 / units.scale;
  Wave energies;  // NOLINT(*-member-init)
  for (std::size_t k = band; k < size; ++k) energies[k] = coefficients[k] * inverse * (coefficients[k] * inverse);
  if (pieces_ == 0) {
    learn(basis, energies);
  } else if (units.scale != scale_) {
    const double ratio = std::clamp(scale_ * inverse, 0.25, 4.0);
    for (std::size_t k = band; k < size; ++k) {
      usual_[k] *= ratio * ratio;
      noise_[k] *= ratio * ratio;
    }
  }
  scale_ = units.scale;

  // A coefficient is signal if it is too large for noise, and large enough to matter; or if the bound needs it.
  const double swing_step = Scale::rung_size(4 * piece.knobs.swing);
  const double least = std::max(least_size * std::sqrt(static_cast<double>(size)), 0.7 * swing_step);
  std::uint64_t signal = 0;
  double largest = 0;
  double noise_there = 0;
  for (std::size_t k = band; k < size; ++k) {
    // An oscillation falls mostly on two neighbours. One that has been seen is followed further down, as it dies away.
    const double pair = energies[k] + (k + 1 < size ? energies[k + 1] : 0);
    const bool seen = (was_signal_ >> k & 1U) != 0;
    const double threshold = seen ? std::max(chance_once_seen * noise_[k], least * least * 0.2)
                                  : std::max(chance * noise_[k], least * least);
    if (pair <= threshold && energies[k] <= too_large_for_noise) continue;
    signal |= std::uint64_t{1} << k;
    if (energies[k] > largest) noise_there = noise_[k];
    largest = std::max(largest, energies[k]);
  }
  // What stands out in a narrow place is an oscillation. It is sent for a while after it has sunk into the noise, where
  // one piece can no longer tell it.
  if (signal != 0 && std::popcount(signal) <= 6 && largest > beyond_doubt * noise_there) {
    held_ = signal;
    held_for_ = static_cast<int>(held_bands / std::max<std::size_t>(band - 1, 1));
  } else if (held_for_ > 0) {
    --held_for_;
    signal |= held_;
  }
  was_signal_ = signal | signal << 1U | signal >> 1U;
  learn(basis, energies);
  if (signal == 0) return;

  const double wanted = std::max({2 * std::sqrt(noise_there), std::sqrt(largest) / 6, swing_step, least * 0.5});
  if (largest > 0)
    piece.knobs.detail = rung_for(std::min(wanted, coarsest_step), 2, half_octaves, piece.knobs.detail, 1.4);
  const double step = units.half_octaves(piece.knobs.detail);
  // Whatever is left out of an oscillation makes it smaller, and so changes its damping.
  const std::uint64_t skirts = held_for_ > 0 ? held_ >> 3U | held_ >> 2U | held_ << 3U | held_ << 4U : 0;
  const std::uint64_t near = was_signal_ | signal << 2U | skirts;
  for (std::size_t k = band; k < size; ++k) {
    piece.numbers[k] = (near >> k & 1U) != 0 ? rounded(coefficients[k] / step, held_for_ > 0 ? 0 : 0.15) : 0;
    if (piece.numbers[k] == 0) continue;
    coefficients[k] -= static_cast<double>(piece.numbers[k]) * step;
    piece.detail_end = k + 1;
  }
}

}  // namespace lem::guarded2
