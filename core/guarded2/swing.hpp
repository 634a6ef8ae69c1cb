#pragma once

#include <cmath>

#include "core/guarded2/regression.hpp"
#include "core/joint/approximate.hpp"

namespace lem::guarded2 {

/// The slow part of one piece.
struct Swing {
  /// The first is that of the change in level since the piece before.
  std::array<double, max_band> coefficients{};
  Regression::Terms terms{};
  Regression::Progress progress;
  bool sound = true;  ///< otherwise the predictor has gone astray, and starts afresh after this piece
};

/// What a channel's swing tells a later member, in units of its scale.
using Hints = std::array<float, max_band>;

/// Predicts the coefficients of each piece's swing: from those of the two pieces before, from the hints of another
/// channel, and each from the ones below it. Both sides learn the weights from decoded values, so none are sent.
class SwingPredictor {
 public:
  /// One that is `sloped` expects at first that a ramp goes on.
  SwingPredictor(const Basis& basis, bool sloped, bool hinted);

  /// Calls `double settle(k, prediction)` for each coefficient, in order.
  template <class Settle>
  void predict(const Hints* hint, double scale, Swing& swing, Settle settle) const {
    const double inverse = 1 / scale;
    const std::size_t band = basis_->band();
    swing.terms = {};
    swing.sound = true;
    for (std::size_t k = 0; k < hints_; ++k) swing.terms[k] = (*hint)[k];
    for (std::size_t k = 0; k < band + 2; ++k) swing.terms[hints_ + k] = term(past_[k] * inverse);
    regression_.begin(swing.terms, known(), swing.progress);
    for (std::size_t k = 0, index = known(); k < band; ++k, ++index) {
      const float prediction = swing.progress.expected[index];
      const bool sound = std::abs(prediction) < 4 * largest_term;
      swing.sound = swing.sound && sound;
      swing.coefficients[k] = settle(k, sound ? prediction * scale : 0);
      regression_.take(index, swing.terms[index] = term(swing.coefficients[k] * inverse), swing.progress);
    }
  }

  /// For another phase: what could not be predicted.
  [[nodiscard]] Hints surprises(const Swing& swing) const;
  /// For this channel's rate of change: its shape, and how its rise has changed since the piece before.
  [[nodiscard]] Hints bends(const Swing& swing) const;
  /// Moves past a whole piece. `step` is that of its coefficients, in units of the scale.
  void advance(const Swing& swing, double step);
  /// Goes on as if the last two pieces had been a straight line that ends at `last`.
  void follow(double last, double slope);
  void shift(double distance) { level_ += distance; }

  /// The mean of the piece before.
  [[nodiscard]] double level() const { return level_; }

  template <class Archive>
  void visit(Archive& archive) {
    archive(level_, regression_);
    for (std::size_t k = 0; k < basis_->band() + 2; ++k) archive(past_[k]);
  }

 private:
  static constexpr double largest_term = 0x1p22;

  static float term(double value) { return joint::held_float(value, largest_term); }
  [[nodiscard]] std::size_t known() const { return hints_ + basis_->band() + 2; }

  const Basis* basis_;
  std::size_t hints_;
  const Regression* fresh_;
  Regression regression_;
  double level_ = 0;
  /// The coefficients of the piece before, then the first two of the piece before that.
  std::array<double, max_band + 2> past_{};
};

}  // namespace lem::guarded2
