#pragma once

#include "core/guarded2/piece.hpp"
#include "core/layout/phasors.hpp"
#include "core/profile/group_codec.hpp"

namespace lem::guarded2 {

/// One piece of a channel's original values, and how far each may be off.
struct Original {
  std::size_t count = 0;
  Wave values;             ///< each special one is replaced by a neighbour
  Wave bounds;             ///< infinite for a special value
  double least_bound = 0;  ///< infinite if all are special
  double low = 0;
  double high = 0;
  std::uint64_t idle = 0;     ///< a bit for each angle of an idle phasor, which need only be right around the circle
  std::uint64_t aimless = 0;  ///< a bit for each value that is not worth aiming at: special, or a dead phasor's angle
  std::uint64_t gaps = 0;     ///< a bit for each row before which rows are missing
};

/// Reads the pieces of a group's members from an encoder's rows. It follows the stream's rate, and its phasors'
/// ratings.
class OriginalReader {
 public:
  OriginalReader(const Layout& layout, const Group& group);

  /// Comes before the members of each piece are read.
  void begin(RowRange piece);
  /// Also fills in `specials`.
  void read(std::size_t member, RowRange piece, Original& original, joint::Specials& specials) const;
  /// In rows a second. It changes only once several pieces agree.
  [[nodiscard]] double rate() const { return rate_; }

 private:
  /// The largest magnitude that any phasor of one kind has kept up for a while, so that a fault does not count.
  struct Rating {
    std::vector<std::size_t> columns;
    std::vector<vector::Survey> seen;  ///< of each, over the rows so far of this while
    double settled = 0;
  };

  void follow_times(std::span<const Timestamp> times);
  void follow_ratings(RowRange piece);
  void loosen(std::size_t member, RowRange piece, Original& original) const;

  Group group_;
  std::vector<std::optional<IdlePhasor>> phasors_;  ///< by member
  std::array<Rating, 2> ratings_;                   ///< of voltages, and of currents
  std::size_t rows_watched_ = 0;

  double rate_ = 120;  ///< for a stream without times, the fastest that is common
  std::optional<Timestamp> last_time_;
  int dissent_;  ///< how many more pieces must disagree with the rate before it changes
  std::uint64_t gaps_ = 0;
};

}  // namespace lem::guarded2
