#include "core/lossless2/channel_encoder.hpp"

#include <utility>

#include "core/joint/approximate.hpp"
#include "core/lossless2/prefix_code.hpp"

namespace lem::lossless2 {
namespace {

using lossless::LatticeId;

constexpr std::size_t recent_values = 64;
constexpr std::size_t longest_pause = 2048;

/// -0 is special so that a rounded-off small negative does not force its piece off a decimal lattice.
bool is_special(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value);
  return (bits >> 52U & 0x7FFU) == 0x7FF || bits == std::uint64_t{1} << 63U;
}

/// Sets the class and the shape that the errors are coded with.
void describe_errors(Piece& piece) {
  std::array<float, max_piece> room;  // NOLINT(*-member-init)
  const auto sizes = std::span(room).first(piece.predicted());
  if (sizes.empty()) return;
  const auto count = static_cast<float>(sizes.size());
  float sum = 0;
  for (std::size_t i = 0; i < sizes.size(); ++i) sum += sizes[i] = joint::size_of(piece.errors[i]);
  // A few wild errors are cheaper as escapes than as a wider class for all.
  const auto count_above = [&](float limit) {
    return std::ranges::count_if(sizes, [=](float size) { return size > limit; });
  };
  float limit = 6 * sum / count + 4;
  for (int round = 0; round < 4 && sizes.size() >= 4 && count_above(limit) != 0; ++round) {
    sum = 0;
    for (const float size : sizes) sum += size > limit ? 0 : size;
    if (std::exchange(limit, 6 * sum / count + 4) < limit * 1.5F) break;
  }
  // A bell has one error in 60 above three times their mean size, and 69% above half of it.
  const float mean = sum / count;
  piece.peaked = static_cast<float>(3 * count_above(3 * mean) - count_above(mean / 2)) > -0.45F * count;
  const double wanted = 2 * joint::rough_log2(mean + 0x1p-7) + 12;
  // A change of class costs bits too, and few values say little.
  if (std::abs(wanted - piece.size_class) >= 0.5 + 2 / std::sqrt(count))
    piece.size_class = std::clamp(static_cast<int>(round_even(wanted)), 0, largest_class);
}

/// A repeat is worth its own bit only where an error takes many.
std::uint64_t find_repeats(double last, std::span<const double> values, const Piece& piece) {
  if (piece.size_class < first_prefix_class + 4 && piece.cells == Cells::none) return 0;
  std::uint64_t repeats = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!piece.specials.has(i)) repeats |= std::uint64_t{values[i] == std::exchange(last, values[i])} << i;
  }
  return 10 * static_cast<std::size_t>(std::popcount(repeats)) >= values.size() ? repeats : 0;
}

}  // namespace

void ChannelEncoder::take_specials(const Channel& channel, std::span<const double> values, Piece& piece,
                                   double* filled) {
  std::ranges::copy(values, filled);
  if (std::ranges::none_of(values, is_special)) return;
  const auto first = std::ranges::find_if_not(values, is_special);
  double before = first == values.end() ? channel.last() : *first;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (is_special(values[i])) piece.specials.add(i, values[i]);
    before = filled[i] = piece.specials.has(i) ? before : values[i];
  }
}

int ChannelEncoder::choose_cells(std::span<const double> filled, const Piece& piece) {
  if (piece.lattice != LatticeId::floats() && piece.lattice != LatticeId::doubles()) return Cells::none;
  double sizes = 0;
  double bends = 0;
  for (std::size_t i = 2; i < filled.size(); ++i) {
    sizes += std::abs(filled[i]);
    bends += std::abs(filled[i] - 2 * filled[i - 1] + filled[i - 2]);
  }
  int power = piece.cells;
  if (filled.size() >= 6) {
    const double width = bends / static_cast<double>(filled.size() - 2) / 128;
    // An angle that wraps has one great bend, and is no noise around zero.
    if (!(bends * (power == Cells::none ? 3 : 10) > sizes && width > 0x1p-100 && width < 0x1p90)) return Cells::none;
    const int wanted = std::ilogb(width) + Cells::bias;
    if (std::abs(wanted - power) > 2) power = wanted;
  }
  const Cells cells(power);
  return std::ranges::all_of(filled, [&](double value) { return cells.fit(value); }) ? power : Cells::none;
}

void ChannelEncoder::plan(Channel& channel, std::span<const double> filled, Piece& piece) {
  if (piece.specials.fill(piece.count)) {
    channel.hold(channel.last(), piece.count);
    return;
  }
  piece.constant = filled.size() > 1 && std::ranges::equal(filled.subspan(1), filled.first(filled.size() - 1));
  choose_points(piece.constant ? filled.first(1) : filled, piece);
  if (piece.grid.in_use() || (piece.lattice != LatticeId::floats() && piece.lattice != LatticeId::doubles()))
    piece.cells = Cells::none;
  if (piece.constant) {
    piece.errors[0] = piece.lattice.visit(
        [&](auto lattice) { return wrapping_sub(lattice.index(filled[0]), lattice.index(channel.last())); });
    channel.hold(filled[0], piece.count);
    return;
  }
  piece.weights = fitter_.propose(channel.weights());
  piece.repeats = find_repeats(channel.last(), filled, piece);
  find_errors(channel, filled, piece);
  describe_errors(piece);
}

void ChannelEncoder::choose_points(std::span<const double> values, Piece& piece) {
  const bool holds = piece.lattice.holds(values);
  const bool on_grid = !piece.grid.in_use() || fits(piece.grid, piece.lattice, values);
  until_search_ -= std::min(until_search_, values.size());
  // A step that was found on a narrow range drifts off as the values leave it.
  if (offset_bits_ > 4 * recent_values + pause_ / 2) until_search_ = std::min(until_search_, recent_values - 1);
  if (!holds || !on_grid || until_search_ < recent_values) {
    recent_.insert(recent_.end(), values.begin(), values.end());
    if (recent_.size() > 2 * recent_values) recent_.erase(recent_.begin(), recent_.end() - recent_values);
  }
  if (holds && on_grid && until_search_ > 0) return;
  // What was forced on us may have been for one odd value, so look again soon.
  pause_ = holds && on_grid ? std::min(2 * pause_ + recent_values / 2, longest_pause) : recent_values / 2;
  until_search_ = pause_;
  offset_bits_ = 0;
  const LatticeId best = lossless::coarsest_lattice(values);
  if (!holds || best.spacing(values[0]) > 1.5 * piece.lattice.spacing(values[0])) piece.lattice = best;
  if (piece.grid.in_use() && fits(piece.grid, piece.lattice, values)) {
    const std::optional<Grid> other = find_grid(piece.lattice, recent_);
    const auto cost = [&](const Grid& grid) { return offset_bits(grid, piece.lattice, recent_); };
    if (other && fits(*other, piece.lattice, values) &&
        (other->step > 1.5 * piece.grid.step || 2 * cost(*other) + 32 < cost(piece.grid)))
      piece.grid = *other;
    return;
  }
  if (piece.constant) return;
  std::optional<Grid> found = find_grid(piece.lattice, recent_);
  if (!found && !on_grid) found = find_grid(piece.lattice, values);
  piece.grid = found && fits(*found, piece.lattice, values) ? *found : Grid{};
}

void ChannelEncoder::find_errors(Channel& channel, std::span<const double> values, Piece& piece) {
  const bool learns = fitter_.wants(piece.count);
  const joint::Inputs inputs = channel.inputs(piece, learns);
  const Grid grid = piece.grid;
  const Cells cells(piece.cells);
  std::array<double, max_piece> same;  // NOLINT(*-member-init)
  joint::Sample sample;                // NOLINT(*-member-init)
  piece.lattice.visit([&](auto lattice) {
    channel.predict(piece, inputs, same.data(),
                    [&](std::size_t i, std::size_t at, double prediction, double predicted_step, double drift) {
                      if (piece.cells != Cells::none) {
                        const std::int64_t cell = cells.index(values[i]);
                        const auto [first, width] = cells.points(lattice, cell);
                        piece.errors[at] = cell - cells.index(prediction);
                        piece.offsets[at] = lattice.index(std::abs(values[i])) - first;
                        piece.widths[at] = static_cast<std::uint8_t>(width);
                      } else if (grid.in_use()) {
                        const std::int64_t index = grid.index(values[i]);
                        piece.errors[at] = wrapping_sub(index, grid.index(prediction));
                        piece.offsets[at] = wrapping_sub(lattice.index(values[i]), lattice.index(grid.value(index)));
                        offset_bits_ += offset_bits(piece.offsets[at]);
                        piece.off_grid = piece.off_grid || piece.offsets[at] != 0;
                      } else {
                        piece.errors[at] = wrapping_sub(lattice.index(values[i]), lattice.index(prediction));
                      }
                      const bool jump = zigzag(piece.errors[at]) > piece.jump_limit;
                      if (learns && !jump)
                        sample.add(channel.steps(), inputs, i, drift, predicted_step,
                                   predicted_step + (values[i] - prediction));
                      return Outcome{values[i], jump};
                    });
  });
  if (learns) fitter_.absorb(sample, (grid.in_use() ? grid.step : piece.lattice.spacing(values[0])) / 4);
}

}  // namespace lem::lossless2
