#pragma once

#include <memory>

#include "client/formats/base/source.hpp"

namespace lem::sim {

/// A real device's values, to be played in a loop.
struct Tape {
  /// The channels of `Device::schema`, then the frequency and its rate of change. Either of those two may be empty.
  std::vector<std::vector<double>> columns;
  unsigned rate = 0;

  /// Takes the first three voltage and the first three current phasors. Throws if there are fewer, or no rate.
  [[nodiscard]] static std::shared_ptr<const Tape> load(const std::string& path, const formats::Notify& notify);
};

/// Plays a tape from some row on. At each new round, all angles are turned so that the first goes on without a jump.
class Replay {
 public:
  Replay(std::shared_ptr<const Tape> tape, std::uint64_t first_row);

  /// Writes the next row's phasors to `row` of `out`.
  void next(Rows& out, std::size_t row);
  // Of the row that it wrote last.
  [[nodiscard]] std::optional<double> frequency() const { return extra(2); }
  [[nodiscard]] std::optional<double> rocof() const { return extra(1); }

 private:
  [[nodiscard]] std::optional<double> extra(std::size_t from_end) const;

  std::shared_ptr<const Tape> tape_;
  std::size_t row_;  ///< that it wrote last
  double turned_ = 0;
};

}  // namespace lem::sim
