#pragma once

#include "core/guarded2/piece.hpp"

namespace lem::guarded2 {

/// Tells which coefficients above the band are signal, such as an event or an oscillation that is not yet a line, and
/// which are noise. Only encoders have one.
class DetailChooser {
 public:
  /// Sets the piece's detail and its step, and takes what is sent out of `coefficients`.
  void choose(const Basis& basis, Units units, Wave& coefficients, Piece& piece);

 private:
  void learn(const Basis& basis, const Wave& energies);

  double scale_ = 0;
  // In units of that scale.
  Wave usual_{};  ///< each coefficient's mean square
  Wave noise_{};  ///< that, with peaks cut down to what lies around them
  std::uint64_t was_signal_ = 0;
  std::uint64_t held_ = 0;
  int held_for_ = 0;  ///< pieces
  unsigned pieces_ = 0;
};

}  // namespace lem::guarded2
