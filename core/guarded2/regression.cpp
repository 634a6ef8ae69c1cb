#include "core/guarded2/regression.hpp"

namespace lem::guarded2 {
namespace {

/// Calls `body` with `vectors` as a constant, so that its loops unroll and its sums stay in registers.
template <std::size_t Most = Regression::max_terms / 4, class Body>
void with_constant(std::size_t vectors, Body body) {
  if (vectors == Most) {
    body(std::integral_constant<std::size_t, Most>());
  } else if constexpr (Most > 1) {
    with_constant<Most - 1>(vectors, body);
  }
}

}  // namespace

void Regression::begin(const Terms& terms, std::size_t known, Progress& progress) const {
  with_constant(stride_ / 4, [&](auto constant) {
    constexpr std::size_t vectors = decltype(constant)::value;
    std::array<Lanes, vectors> expected{};
#pragma GCC unroll 40
    for (std::size_t j = 0; j < 4 * vectors; ++j) {
      if (j == known) break;
      const float surprise = progress.surprises[j] = terms[j] - expected[j / 4][j % 4];
#pragma GCC unroll 10
      for (std::size_t v = (j + 1) / 4; v < vectors; ++v)
        expected[v] += surprise * load(&lower_[4 * (j * vectors + v)]);
    }
    for (std::size_t v = 0; v < vectors; ++v) store(expected[v], &progress.expected[4 * v]);
  });
}

void Regression::learn(const Terms& terms, const Terms& surprises, float weight, float memory) {
  constexpr float least_energy = 0x1p-6F;   // keeps terms that never move from taking wild weights
  Terms gains;                              // NOLINT(*-member-init)
  std::array<float, max_terms + 1> doubts;  // NOLINT(*-member-init)
  for (std::size_t j = 0; j < terms_; ++j) {
    energies_[j] = energies_[j] * memory + least_energy;
    gains[j] = surprises[j] / energies_[j];
  }
  doubts[0] = 1 / weight;
  for (std::size_t j = 0; j < terms_; ++j) doubts[j + 1] = doubts[j] + surprises[j] * gains[j];
  for (std::size_t j = 0; j < terms_; ++j) {
    energies_[j] += surprises[j] * surprises[j] / doubts[j];
    gains[j] /= doubts[j + 1];
  }
  with_constant(stride_ / 4, [&, columns = lower_.data(), count = terms_](auto constant) {
    constexpr std::size_t vectors = decltype(constant)::value;
    std::array<Lanes, vectors> left;  // NOLINT(*-member-init)
    for (std::size_t v = 0; v < vectors; ++v) left[v] = load(&terms[4 * v]);
#pragma GCC unroll 40
    for (std::size_t j = 0; j < 4 * vectors; ++j) {
      if (j == count) break;
      left[j / 4][j % 4] = 0;
#pragma GCC unroll 10
      for (std::size_t v = (j + 1) / 4; v < vectors; ++v) {
        float* column = columns + 4 * (j * vectors + v);
        left[v] -= surprises[j] * load(column);
        store(load(column) + gains[j] * left[v], column);
      }
    }
  });
}

}  // namespace lem::guarded2
