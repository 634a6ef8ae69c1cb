#pragma once

#include <vector>

#include "core/joint/weight_fitter.hpp"
#include "core/lossless2/channel.hpp"

namespace lem::lossless2 {

/// Decides how to send one channel's pieces.
class ChannelEncoder {
 public:
  /// Marks the special values of a piece that has been begun, and writes `values` to `filled` with each special one
  /// replaced by the one before.
  static void take_specials(const Channel& channel, std::span<const double> values, Piece& piece, double* filled);
  /// The cells that suit `filled` values, for a piece that has a string of plain bits.
  [[nodiscard]] static int choose_cells(std::span<const double> filled, const Piece& piece);
  /// Completes `piece` for the `filled` values, and moves `channel` past them. It only remains to be coded.
  void plan(Channel& channel, std::span<const double> filled, Piece& piece);

 private:
  void choose_points(std::span<const double> values, Piece& piece);
  void find_errors(Channel& channel, std::span<const double> values, Piece& piece);

  joint::WeightFitter fitter_;
  std::vector<double> recent_;    ///< the last values, in which to look for a grid
  std::size_t until_search_ = 0;  ///< values before the next look for a coarser lattice or a grid
  std::size_t offset_bits_ = 0;   ///< spent since the last of those looks
  std::size_t pause_ = 0;         ///< between those looks; it grows while they find nothing
};

}  // namespace lem::lossless2
