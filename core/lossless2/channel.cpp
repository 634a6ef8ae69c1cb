#include "core/lossless2/channel.hpp"

#include "core/lossless2/prefix_code.hpp"

namespace lem::lossless2 {
namespace {

using joint::Lean;
using lossless::LatticeId;

constexpr joint::Limits<int> classes{0, largest_class, "size class"};
constexpr joint::Limits<int> cell_powers{0, Cells::largest_power, "width of cells"};

float mean_size(int size_class) {
  return (size_class % 2 == 0 ? 1.0F : 1.4375F) * static_cast<float>(std::uint64_t{1} << (size_class / 2)) / 64;
}

void code_prefixed(BitWriter& bits, int size_class, bool peaked, std::span<std::int64_t> errors) {
  put_prefixed(bits, size_class, peaked, errors);
}

void code_prefixed(BitReader& bits, int size_class, bool peaked, std::span<std::int64_t> errors) {
  get_prefixed(bits, size_class, peaked, errors);
}

template <class Direction>
double code_double(Direction& io, double value) {
  return std::bit_cast<double>(io.plain(64, std::bit_cast<std::uint64_t>(value)));
}

}  // namespace

Channel::Channel(std::size_t index, bool is_angle, joint::Wiring wiring)
    : leaders_{0, static_cast<int>(index), "leader"},
      is_angle_(is_angle),
      hint_(wiring.hint),
      lean_(wiring.lean),
      weights_(is_angle && wiring.lean.leader == 0) {}

void Channel::begin(Piece& piece, std::size_t count) const {
  piece.count = count;
  piece.lattice = lattice_;
  piece.grid = grid_;
  piece.cells = cells_;
  piece.lean = lean_;
  piece.size_class = size_class_;
  piece.jump_limit = std::uint64_t{40} << std::clamp(size_class_ / 2 - 6, 0, 56);
  std::fill_n(piece.errors.begin(), count, 0);
  std::fill_n(piece.offsets.begin(), count, 0);
}

template <class Direction>
void Channel::code_changes(Direction& io, Piece& piece) {
  const std::array<bool, changes> wanted{piece.specials.places != 0, piece.lattice != lattice_,
                                         piece.grid != grid_,        piece.cells != cells_,
                                         piece.lean != lean_,        piece.weights.has_value()};
  if (!io.bit(changed_, wanted != std::array<bool, changes>{})) return;
  const auto has = [&](Change which) { return io.bit(change_[which], wanted[which]); };
  if (has(specials)) specials_.code(io, piece.specials, piece.count);
  if (has(lattice)) lattice_ = LatticeId::from_number(io.plain(LatticeId::bits, piece.lattice.number()));
  if (has(grid)) {
    grid_.step = io.plain(1, piece.grid.in_use() ? 1 : 0) != 0 ? code_double(io, piece.grid.step) : 0;
    grid_.origin = io.plain(1, piece.grid.origin != 0 ? 1 : 0) != 0 ? code_double(io, piece.grid.origin) : 0;
  }
  if (has(cells))
    cells_ = cell_powers.check(static_cast<std::int64_t>(io.plain(8, static_cast<std::uint64_t>(piece.cells))));
  if (has(lean)) {
    lean_.leader = leaders_.check(io.bell(2, piece.lean.leader));
    lean_.gain = Lean::gains.check(wrapping_add(Lean::unit_gain, io.bell(16, piece.lean.gain - Lean::unit_gain)));
  }
  if (has(new_weights)) weights_.change(io, piece.weights.value_or(weights_));
  piece.lattice = lattice_;
  piece.grid = grid_;
  piece.cells = cells_;
  piece.lean = lean_;
}

template <class Direction, class Bits>
void Channel::code(Direction& io, Bits* bits, Piece& piece) {
  code_changes(io, piece);
  if (piece.specials.fill(piece.count)) return;
  // A zero comes first, so that a channel that stands still soon costs nothing at all.
  was_constant_ = piece.constant = !io.bit(constant_[was_constant_ ? 1 : 0], !piece.constant);
  if (piece.constant) {
    if (io.bit(moved_, piece.errors[0] != 0)) piece.errors[0] = joint::code_not_zero(io, move_, piece.errors[0]);
    return;
  }
  if (io.bit(has_repeats_, piece.repeats != 0)) {
    bool repeat = false;
    for (std::size_t i = 0; i < piece.count; ++i) {
      repeat = io.bit(repeat_[repeat ? 1 : 0], (piece.repeats >> i & 1U) != 0);
      piece.repeats |= std::uint64_t{repeat} << i;
    }
  }
  const std::int64_t change = io.bell(class_change_size_, piece.size_class - size_class_);
  size_class_ = piece.size_class = classes.check(wrapping_add(size_class_, change));
  class_change_size_ += (std::min(joint::size_of(change), 4.0F) - class_change_size_) * 0.0625F + 0x1p-12F;
  const auto errors = std::span(piece.errors).first(piece.predicted());
  if (bits != nullptr && size_class_ >= first_prefix_class) {
    code_prefixed(*bits, size_class_, io.bit(peaked_, piece.peaked), errors);
  } else {
    const float size = mean_size(size_class_);
    for (std::int64_t& error : errors) error = io.bell(size, error);
  }
  if (cells_ != Cells::none) {
    if (bits == nullptr) joint::refuse("use of cells");
    if constexpr (!Direction::reads) {
      for (std::size_t i = 0; i < errors.size(); ++i)
        bits->put_long(static_cast<std::uint64_t>(piece.offsets[i]), piece.widths[i]);
    }
    return;
  }
  if (!grid_.in_use() || !io.bit(off_grid_, piece.off_grid)) return;
  for (std::int64_t& offset : std::span(piece.offsets).first(errors.size())) {
    offset = io.bell(offset_size_, offset);
    offset_size_ += (std::min(joint::size_of(offset), 8 * offset_size_ + 2) - offset_size_) * 0.0625F + 0x1p-12F;
  }
}

template void Channel::code(joint::Writing&, BitWriter*, Piece&);
template void Channel::code(joint::Reading&, BitReader*, Piece&);

joint::Inputs Channel::inputs(const Piece& piece, bool all) const {
  joint::Inputs made;
  const joint::Weights& used = piece.weights ? *piece.weights : weights_;
  const std::array<int, joint::input_count> sources{piece.lean.leader, hint_ == piece.lean.leader ? 0 : hint_};
  for (std::size_t input = 0; input < made.size(); ++input) {
    if (sources[input] == 0 || !(all || used.uses(input))) continue;
    const Channel& source = earlier(sources[input]);
    made[input] = {source.steps_, source.is_angle_ && source.lean_.leader == 0, piece.count};
  }
  return made;
}

void Channel::hold(double value, std::size_t count) {
  last_ = std::isfinite(value) ? value : 0;
  steps_.stand_still(count);
  std::fill_n(whole_steps_.begin(), count, 0);
}

void Channel::render(const Piece& piece, BitReader* bits, double* values) {
  lattice_.visit([&](auto points) {
    if (piece.constant || piece.specials.fill(piece.count)) {
      const double value = piece.constant ? value_at(points, {}, last_, piece.errors[0], 0) : last_;
      std::fill_n(values, piece.count, value);
      hold(value, piece.count);
      return;
    }
    const std::uint64_t limit = piece.jump_limit;
    if (cells_ != Cells::none) {
      const Cells axis(cells_);
      predict(piece, inputs(piece, false), values, [&](std::size_t, std::size_t at, double prediction, double, double) {
        const std::int64_t cell = wrapping_add(axis.index(prediction), piece.errors[at]);
        const auto [first, width] = axis.points(points, cell);
        const double size = points.value(wrapping_add(first, static_cast<std::int64_t>(bits->get_long(width))));
        return Outcome{cell < 0 ? -size : size, zigzag(piece.errors[at]) > limit};
      });
      return;
    }
    const Grid scaled = grid_;
    predict(piece, inputs(piece, false), values, [&](std::size_t, std::size_t at, double prediction, double, double) {
      return Outcome{value_at(points, scaled, prediction, piece.errors[at], piece.offsets[at]),
                     zigzag(piece.errors[at]) > limit};
    });
  });
  piece.specials.apply(values);
}

template <class Archive>
void Channel::visit(Archive& archive) {
  unsigned number = lattice_.number();
  archive(number);
  if (number != lattice_.number()) lattice_ = LatticeId::from_number(number);
  archive.within(lean_.leader, leaders_);
  archive.within(lean_.gain, Lean::gains);
  archive.within(jumps_, {0, most_jumps + 1, "count of jumps"});
  archive.within(cells_, cell_powers);
  archive.within(size_class_, classes);
  archive(grid_.step, grid_.origin, weights_, last_, steps_);
  archive(changed_, change_, constant_, was_constant_, moved_, move_, has_repeats_, repeat_, peaked_, off_grid_,
          specials_);
  archive.size(class_change_size_);
  archive.size(offset_size_);
}

template void Channel::visit(joint::Saving&);
template void Channel::visit(joint::Restoring&);

}  // namespace lem::lossless2
