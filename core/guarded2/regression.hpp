#pragma once

#include <array>
#include <vector>

#include "core/guarded2/basis.hpp"

namespace lem::guarded2 {

/// Recursive least squares that predicts each term of a vector from the terms before it. It keeps the terms' covariance
/// as L·D·Lᵀ, which predicts without being solved and stays sound in float.
class Regression {
 public:
  static constexpr std::size_t max_terms = 3 * max_band + 4;
  /// Zero past the terms in use.
  using Terms = std::array<float, max_terms>;

  Regression() = default;
  /// `energy` is how much evidence it takes to move a weight from zero.
  Regression(std::size_t terms, float energy)
      : terms_(terms), stride_((terms + 3) / 4 * 4), lower_(terms * stride_), energies_(terms, energy) {}

  /// The first `known` of `terms` are given. For each later one it calls `float settle(index, prediction)`, and
  /// stores the result there. `surprises` gets each term less its prediction.
  template <class Settle>
  void predict(Terms& terms, std::size_t known, Terms& surprises, Settle settle) const {
    Terms expected{};
    for (std::size_t j = 0; j < terms_; ++j) {
      if (j >= known) terms[j] = settle(j - known, expected[j]);
      const float surprise = surprises[j] = terms[j] - expected[j];
      const float* column = &lower_[j * stride_];
      for (std::size_t i = (j + 1) / 4 * 4; i < stride_; i += 4)
        store(load(&expected[i]) + surprise * load(column + i), &expected[i]);
    }
  }

  /// Learns from what `predict` left. Earlier evidence is worth `memory` times what it was.
  void learn(Terms terms, const Terms& surprises, float weight, float memory);

  template <class Archive>
  void visit(Archive& archive) {
    for (std::size_t j = 0; j < terms_; ++j) {
      archive(energies_[j]);
      for (std::size_t i = j + 1; i < terms_; ++i) archive(lower_[j * stride_ + i]);
    }
  }

 private:
  // Four lanes are what every x86-64 and AArch64 processor has, so this needs no dispatch.
  using Lanes = float __attribute__((vector_size(16)));

  static Lanes load(const float* from) {
    Lanes lanes;
    __builtin_memcpy(&lanes, from, sizeof lanes);
    return lanes;
  }
  static void store(Lanes lanes, float* to) { __builtin_memcpy(to, &lanes, sizeof lanes); }

  std::size_t terms_ = 0;
  std::size_t stride_ = 0;
  std::vector<float> lower_;  ///< column after column, zero on and above the diagonal
  std::vector<float> energies_;
};

inline void Regression::learn(Terms terms, const Terms& surprises, float weight, float memory) {
  constexpr float least_energy = 0x1p-6F;  // keeps terms that never move from taking wild weights
  float doubt = 1 / weight;
  for (std::size_t j = 0; j < terms_; ++j) {
    const float surprise = surprises[j];
    const float energy = energies_[j] * memory + least_energy;
    const float scaled = surprise / energy;
    energies_[j] = energy + surprise * surprise / doubt;
    doubt += surprise * scaled;
    const float gain = scaled / doubt;
    terms[j] = 0;
    float* column = &lower_[j * stride_];
    for (std::size_t i = (j + 1) / 4 * 4; i < stride_; i += 4) {
      const Lanes left = load(&terms[i]) - surprise * load(column + i);
      store(left, &terms[i]);
      store(load(column + i) + gain * left, column + i);
    }
  }
}

}  // namespace lem::guarded2
