#pragma once

#include <array>
#include <cstring>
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

  /// A prediction that is under way.
  struct Progress {
    Terms expected{};
    Terms surprises{};  ///< each term less its prediction
  };

  /// Takes the first `known` of `terms`.
  void begin(const Terms& terms, std::size_t known, Progress& progress) const;
  /// Takes the next term after those.
  void take(std::size_t index, float term, Progress& progress) const {
    const float surprise = progress.surprises[index] = term - progress.expected[index];
    // Whole vectors, so that each load finds the store before it.
    for (std::size_t i = (index + 1) / 4 * 4; i < stride_; i += 4)
      store(load(&progress.expected[i]) + surprise * load(&lower_[index * stride_ + i]), &progress.expected[i]);
  }
  /// Learns from a whole vector. Earlier evidence is worth `memory` times what it was.
  void learn(const Terms& terms, const Terms& surprises, float weight, float memory);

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
    std::memcpy(&lanes, from, sizeof lanes);
    return lanes;
  }

  static void store(Lanes lanes, float* to) { std::memcpy(to, &lanes, sizeof lanes); }

  std::size_t terms_ = 0;
  std::size_t stride_ = 0;
  std::vector<float> lower_;  ///< column after column, zero on and above the diagonal
  std::vector<float> energies_;
};

}  // namespace lem::guarded2
