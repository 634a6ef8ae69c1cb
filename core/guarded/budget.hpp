#pragma once

#include <algorithm>

#include "core/guarded/matcher.hpp"

namespace lem::guarded {

/// Decides where an encoder spends more bits than the bound needs. None of this is part of the format.
class Budget {
 public:
  /// Noise whose mean size is over this share of the bound cannot be replaced by other noise.
  [[nodiscard]] bool worth_a_search(const Features& block, double scale) const {
    // Now and then a block becomes an entry though it would hit. A few entries for ever would colour the spectrum.
    const bool renew = hits_since_entry_ >= renewal && worth_an_entry(block, scale);
    return !renew && block.mean_size < 0.6 * scale;
  }

  /// Prediction at the full bound would flatten small noise, so that always gets an entry. Larger noise keeps some
  /// texture without one, and gets one only while entries repay themselves.
  [[nodiscard]] bool worth_an_entry(const Features& block, double scale) const {
    if (std::max(-block.low, block.high) > scale) return false;
    return block.mean_size < 0.2 * scale || (block.mean_size < 0.32 * scale && credit_ >= entry_cost);
  }

  /// A miss among hits is an event, which is what people will look at, and is rare enough to afford a finer step.
  [[nodiscard]] bool worth_detail() const { return calm_ > 0.75; }

  void note_hit() {
    ++hits_since_entry_;
    credit_ = std::min(credit_ + 1, max_credit);
    calm_ += (1 - calm_) / 32;
  }

  void note_entry() {
    hits_since_entry_ = 0;
    credit_ = std::max(credit_ - entry_cost, 0.0);
  }

  void note_predicted() {
    credit_ = std::min(credit_ + 0.05, max_credit);
    calm_ = std::max(calm_ - calm_ / 32, 0.01);
  }

 private:
  static constexpr unsigned renewal = 128;
  static constexpr double entry_cost = 8;
  static constexpr double max_credit = 256;

  double credit_ = 64;  ///< in hits
  double calm_ = 1;     ///< the recent share of hits
  unsigned hits_since_entry_ = 0;
};

}  // namespace lem::guarded
