#include "core/guarded2/syntax.hpp"

#include <utility>

namespace lem::guarded2 {
namespace {

using joint::Limits;
using joint::size_of;

struct Knob {
  int Knobs::* value;
  Limits<int> limits;
  bool moves_far;
};

constexpr std::array<Knob, knob_count> all_knobs{{
    {&Knobs::scale, {-Scale::max_rung, Scale::max_rung, "scale"}, true},
    {&Knobs::swing, half_octaves, false},
    {&Knobs::detail, half_octaves, false},
    {&Knobs::noise, noise_sizes, false},
    {&Knobs::fineness, {0, 15, "fineness"}, false},
    {&Knobs::unheld, {0, 1, "limit"}, false},
    {&Knobs::window, {0, 1, "window"}, false},
    {&Knobs::leader, {0, max_group_size - 1, "leader"}, false},
    {&Knobs::gain, joint::Lean::gains, true},
    {&Knobs::leader_share, shares, false},
    {&Knobs::hint_share, shares, false},
}};

/// Every choice of that many places is as likely as any other.
template <class Direction>
void code_sparse(Direction& io, NumberModel& counts, NumberModel& values, std::size_t size, Sparse& sparse) {
  std::size_t left = joint::code_within(io, counts, {1, size, "count of places"},
                                        static_cast<std::size_t>(std::popcount(sparse.places)));
  for (std::size_t i = 0; left > 0; ++i) {
    const auto odds = static_cast<std::uint32_t>(left * probability_one / (size - i));
    if (left < size - i && !io.chance(odds, sparse.has(i))) continue;
    sparse.add(i, joint::code_not_zero(io, values, sparse.has(i) ? sparse.values[i] : 1));
    --left;
  }
}

bool differ(const Knobs& a, const Knobs& b) {
  return std::ranges::any_of(all_knobs, [&](const Knob& knob) { return a.*knob.value != b.*knob.value; });
}

}  // namespace

Syntax::Syntax(joint::Lean lean, bool follows_drift)
    : knobs_{.leader = lean.leader, .gain = lean.gain}, weights_(follows_drift) {
  swing_sizes_.fill(1.5);
  detail_sizes_.fill(0.5);
  for (std::size_t extra = jumps; extra < extras; ++extra) extra_[2 * extra] = BitModel(8);
}

void Syntax::begin(Piece& piece, std::size_t count) const {
  piece.count = count;
  piece.knobs = knobs_;
  piece.tunings = tunings_;
}

template <class Direction>
void Syntax::code(Direction& io, SharedModels& shared, const Setting& setting, Piece& piece) {
  const bool drawn = !io.bit(not_drawn_[last_mode_ == Mode::drawn ? 0 : 1], piece.mode != Mode::drawn);
  const bool exact = !drawn && !io.bit(exact_[last_mode_ == Mode::exact ? 1 : 0], piece.mode != Mode::exact);
  last_mode_ = piece.mode = drawn ? Mode::drawn : exact ? Mode::exact : Mode::predicted;
  if (exact) {
    // The only setting that an exact piece can change: a leader that has gone wild must be left without drawing on it.
    if (knobs_.leader != 0 && io.bit(shared.leaves_leader, piece.knobs.leader == 0)) knobs_.leader = knobs_.gain = 0;
    return;
  }

  std::array<bool, extras> has{};
  if constexpr (!Direction::reads) {
    has = {
        differ(piece.knobs, knobs_) || piece.tunings != tunings_ || (piece.specials.places | piece.turns.places) != 0,
        piece.jumps.places != 0,
        piece.weights.has_value(),
        piece.nudges != std::array<Nudge, max_lines>{},
        piece.detail_end != 0,
        piece.boost != 0,
        piece.patches.places != 0};
  }
  had_extras_ = io.bit(any_extra_[had_extras_ ? 1 : 0], has != std::array<bool, extras>{});
  for (std::size_t extra = 0; extra < extras; ++extra) {
    const bool possible = had_extras_ && (extra < weights_changed || (extra == weights_changed) != drawn);
    had_[extra] = has[extra] = possible && io.bit(extra_[2 * extra + (had_[extra] ? 1 : 0)], has[extra]);
  }
  if (has[settings]) code_settings(io, shared, setting.member, piece);
  if (has[jumps]) code_sparse(io, shared.sparse_count, shared.jump, piece.count, piece.jumps);
  if (!drawn) {
    if (has[weights_changed]) weights_.change(io, piece.weights.value_or(weights_));
    code_errors(io, piece);
    return;
  }
  if (has[nudges]) code_nudges(io, piece);
  code_swing(io, setting.basis.band(), piece);
  if (has[detail]) code_detail(io, setting.basis, piece);
  code_noise(io, shared, setting, piece);
  if (has[boost]) {
    constexpr Limits<int> boosts{-48, 48, "boost"};
    piece.boost = boosts.check(joint::code_not_zero(io, shared.boost, piece.boost));
  }
  if (has[patches]) code_sparse(io, shared.sparse_count, shared.patch, piece.count, piece.patches);
}

template void Syntax::code(joint::Writing&, SharedModels&, const Setting&, Piece&);
template void Syntax::code(joint::Reading&, SharedModels&, const Setting&, Piece&);

template <class Direction>
void Syntax::code_settings(Direction& io, SharedModels& shared, std::size_t member, Piece& piece) {
  const Knobs before = knobs_;
  for (std::size_t i = 0; i < all_knobs.size(); ++i) {
    const auto& [value, limits, moves_far] = all_knobs[i];
    const int change = piece.knobs.*value - knobs_.*value;
    if (!io.bit(shared.knob_changed[i], change != 0)) continue;
    knobs_.*value = limits.check(
        wrapping_add(knobs_.*value, joint::code_not_zero(io, shared.knob_change[moves_far ? 1 : 0], change)));
  }
  if (static_cast<std::size_t>(knobs_.leader) > member) joint::refuse("leader");
  piece.knobs = knobs_;
  // A finer step makes the same swing a larger number.
  activity_ =
      std::clamp(activity_ * static_cast<float>(Scale::rung_size(4 * (before.swing - knobs_.swing))), 0x1p-6F, 0x1p40F);
  if (io.bit(shared.retuned, piece.tunings != tunings_)) code_tunings(io, shared, piece);
  if (io.bit(shared.has_specials, piece.specials.places != 0)) shared.specials.code(io, piece.specials, piece.count);
  if (io.bit(shared.has_turns, piece.turns.places != 0))
    code_sparse(io, shared.sparse_count, shared.patch, piece.count, piece.turns);
}

template <class Direction>
void Syntax::code_tunings(Direction& io, SharedModels& shared, Piece& piece) {
  for (std::size_t slot = 0; slot < max_lines; ++slot) {
    Tuning& tuning = tunings_[slot];
    const Tuning wanted = piece.tunings[slot];
    if (!io.bit(shared.line_changed[tuning.frequency != 0 ? 1 : 0], wanted != tuning)) continue;
    if (tuning.frequency == 0) {
      tuning.frequency = static_cast<int>(io.plain(17, static_cast<std::uint64_t>(wanted.frequency)));
      nudge_sizes_[slot] = 4;
    } else if (io.plain(1, wanted.frequency == 0 ? 1 : 0) != 0) {
      tuning = {};
      continue;
    } else {
      const std::int64_t change =
          unzigzag(io.number(shared.frequency_change, zigzag(wanted.frequency - tuning.frequency)));
      tuning.frequency = frequencies.check(wrapping_add(tuning.frequency, change));
    }
    tuning.step = half_octaves.check(wrapping_add(tuning.step, io.bell(1.5, wanted.step - tuning.step)));
  }
  piece.tunings = tunings_;
}

template <class Direction>
void Syntax::code_nudges(Direction& io, Piece& piece) {
  for (std::size_t slot = 0; slot < max_lines; ++slot) {
    if (tunings_[slot].frequency == 0) continue;
    for (std::int64_t& part : piece.nudges[slot]) {
      part = io.bell(nudge_sizes_[slot], part);
      nudge_sizes_[slot] += (size_of(part) + 0.0625F - nudge_sizes_[slot]) * 0.25F;
    }
  }
}

template <class Direction>
void Syntax::code_swing(Direction& io, std::size_t band, Piece& piece) {
  swings_seen_ = std::min(swings_seen_ + 1, 24);
  const float rate = 1 / static_cast<float>(swings_seen_ + 2);
  for (std::size_t k = 0; k < band; ++k) {
    float& usual = swing_sizes_[k];
    const float expected = usual * activity_;
    piece.swing[k] = io.bell(expected, piece.swing[k]);
    // How far the size was from what was expected, tempered for small ones, which say little.
    const float ratio = (size_of(piece.swing[k]) + 0.375F) / (expected + 0.375F);
    usual = std::clamp(usual * (1 + (std::min(ratio, 4.0F) - 1) * rate), 0x1p-6F, 0x1p10F);
    activity_ = std::clamp(activity_ * (1 + (std::min(ratio, 64.0F) - 1) * 0.125F), 0x1p-6F, 0x1p40F);
  }
}

template <class Direction>
void Syntax::code_detail(Direction& io, const Basis& basis, Piece& piece) {
  piece.detail_end =
      joint::code_within(io, detail_length_, {basis.band() + 1, basis.size(), "detail"}, piece.detail_end);
  float recent = detail_sizes_[basis.band()];
  for (std::size_t k = basis.band(); k < piece.detail_end; ++k) {
    const float expected = recent * 0.5F + detail_sizes_[k] * 0.5F + 0.03125F;
    if (k + 1 < piece.detail_end) {
      piece.numbers[k] = io.bell(expected, Direction::reads ? 0 : piece.numbers[k]);
    } else {
      // The last is not 0, so its size is sent less one.
      const std::int64_t last = Direction::reads ? 1 : piece.numbers[k];
      const std::int64_t beyond = io.bell(expected, last - (last > 0 ? 1 : -1));
      const bool positive = beyond != 0 ? beyond > 0 : io.plain(1, last > 0 ? 1 : 0) != 0;
      piece.numbers[k] = wrapping_add(beyond, positive ? 1 : -1);
    }
    recent += (size_of(piece.numbers[k]) - recent) * 0.375F;
    detail_sizes_[k] += (std::min(size_of(piece.numbers[k]), 16.0F) + 0x1p-8F - detail_sizes_[k]) * 0.25F;
  }
}

template <class Direction>
void Syntax::code_noise(Direction& io, SharedModels& shared, const Setting& setting, Piece& piece) {
  if (setting.favourites != 0 && !io.bit(not_favourite_, piece.noise != Noise::favourite)) {
    std::size_t passed = 0;
    while (passed + 1 < setting.favourites &&
           io.bit(passed == 0 ? not_next_ : shared.passed[std::min(passed, shared.passed.size()) - 1],
                  piece.entry > passed)) {
      ++passed;
    }
    piece.noise = Noise::favourite;
    piece.entry = passed;
  } else if (!io.bit(has_entry_, piece.noise == Noise::far || piece.noise == Noise::fresh)) {
    piece.noise =
        knobs_.leader != 0 && io.bit(shared.borrowed, piece.noise == Noise::borrowed) ? Noise::borrowed : Noise::none;
  } else if (setting.entries == 0 || io.bit(shared.fresh, piece.noise == Noise::fresh)) {
    piece.noise = Noise::fresh;
    if constexpr (Direction::reads) piece.shape = {};
    code_shape(io, setting.basis, piece.shape);
  } else {
    piece.noise = Noise::far;
    piece.entry = io.plain(static_cast<unsigned>(std::bit_width(setting.entries - 1)), piece.entry);
    if (piece.entry >= setting.entries) joint::refuse("entry");
  }
  if (piece.noise == Noise::far || piece.noise == Noise::fresh) piece.adopted = io.bit(shared.adopted, piece.adopted);
}

template <class Direction>
void Syntax::code_errors(Direction& io, Piece& piece) {
  float usual = error_size_;
  float recent = usual;
  for (std::size_t i = 0; i < piece.count; ++i) {
    if (piece.specials.has(i)) {
      piece.numbers[i] = 0;
      continue;
    }
    const float expected = usual * 0.75F + recent * 0.25F;
    piece.numbers[i] = io.bell(expected, Direction::reads ? 0 : piece.numbers[i]);
    const float size = std::min(size_of(piece.numbers[i]), 16.0F * expected + 8);
    recent += (size - recent) * 0.1875F;
    usual += (size - usual) * 0.03125F;
  }
  error_size_ = std::clamp(usual, 0x1p-6F, 0x1p50F);
}

template <class Archive>
void Syntax::visit(Archive& archive, const Basis& basis, std::size_t member) {
  for (const Knob& knob : all_knobs) {
    Limits<int> limits = knob.limits;
    if (knob.value == &Knobs::leader) limits.most = static_cast<int>(member);
    archive.within(knobs_.*knob.value, limits);
  }
  for (std::size_t slot = 0; slot < max_lines; ++slot) {
    archive.within(tunings_[slot].frequency, frequencies);
    if (tunings_[slot].frequency == 0) continue;
    archive.within(tunings_[slot].step, half_octaves);
    archive.size(nudge_sizes_[slot]);
  }
  archive.within(last_mode_, {Mode::drawn, Mode::exact, "mode"});
  archive.within(swings_seen_, {0, 255, "age"});
  archive(weights_, had_extras_, had_, not_drawn_, exact_, any_extra_, extra_, not_favourite_, has_entry_, not_next_,
          detail_length_);
  archive.size(activity_);
  archive.size(error_size_);
  for (float& size : swing_sizes_) archive.size(size);
  for (std::size_t k = 1; k < basis.size(); ++k) archive.size(detail_sizes_[k]);
}

template void Syntax::visit(joint::Saving&, const Basis&, std::size_t);
template void Syntax::visit(joint::Restoring&, const Basis&, std::size_t);

}  // namespace lem::guarded2
