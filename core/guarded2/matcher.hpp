#pragma once

#include <vector>

#include "core/guarded2/dictionary.hpp"

namespace lem::guarded2 {

/// A piece of noise, as the tests of likeness need it.
struct Features {
  Features(const Wave& values, std::size_t count);

  Wave sorted;
  double size = 0;  ///< the root mean square
  double mean_jump = 0;
};

/// IDEALEM's tests of whether an entry may stand for a piece of noise, and the credit from which a group's new entries
/// are paid. Only encoders have one.
class Matcher {
 public:
  explicit Matcher(const CodecSettings& settings);

  /// Must follow each change to the dictionary.
  void note_entry(const Dictionary& dictionary, std::size_t slot);
  /// Whether the entry, times `gain`, passes the min/max check, the check of roughness and the KS test.
  [[nodiscard]] bool alike(const Features& noise, std::size_t slot, double gain) const;

  /// Whether the entry is about as rough for its size as noise of that `roughness`, and has no great spike.
  [[nodiscard]] bool is_typical(std::size_t slot, double roughness) const {
    return is_typical(mean_jumps_[slot], std::max(-sorted_[slot * size_], sorted_[slot * size_ + size_ - 1]),
                      roughness);
  }
  /// The same for a mean jump and a largest size, both over the root mean square.
  [[nodiscard]] static bool is_typical(double mean_jump, double largest, double roughness);

  void earn() { credit_ = std::min(credit_ + 1, most_credit); }
  /// Whether hits have earned an entry for noise that matches none; or, if it is not `needed`, for variety.
  [[nodiscard]] bool affords_entry(bool needed) const;

 private:
  static constexpr double most_credit = 1024;

  std::size_t size_;
  std::size_t ks_limit_;
  double end_tolerance_;
  std::vector<float> sorted_;
  std::vector<float> mean_jumps_;
  double credit_;
};

}  // namespace lem::guarded2
