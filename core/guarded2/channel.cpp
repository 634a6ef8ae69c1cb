#include "core/guarded2/channel.hpp"

#include "core/base/arithmetic.hpp"

namespace lem::guarded2 {
namespace {

constexpr std::size_t first_band = 3;

double finite(double value) {
  return std::abs(value) < 0x1p900 ? value : 0;
}

}  // namespace

Commons::Commons(const CodecSettings& codec)
    : basis(&Basis::of(piece_size(codec.block_size), std::min(first_band, piece_size(codec.block_size)))),
      dictionary(*basis, codec.dictionary_size) {}

Channel::Channel(const Group& group, std::size_t index, joint::Wiring wiring, Commons& commons)
    : settings_(group[index].codec),
      index_(index),
      hint_(wiring.hint),
      starts_sloped_(sloped() && wiring.lean.leader == 0),
      is_phase_(wiring.lean.leader != 0),
      commons_(&commons),
      syntax_(wiring.lean, starts_sloped_),
      predictor_(basis(), starts_sloped_, hint_ != 0),
      dice_(0x9E3779B9U * static_cast<std::uint32_t>(index + 1)) {}

void Channel::rebase() {
  predictor_ = SwingPredictor(basis(), starts_sloped_, hint_ != 0);
  predictor_.follow(last_, starts_sloped_ ? steps_.drift : 0);
  favourites_ = {};
}

std::size_t Channel::bits_for(Piece& piece) const {
  Syntax syntax = syntax_;
  SharedModels models = commons_->models;
  Bytes scratch;
  RangeEncoder coder(scratch);
  joint::Writing io{coder};
  syntax.code(io, models, setting(), piece);
  return coder.bits();
}

bool Channel::prepare(const Piece& piece) {
  if (rung_ != piece.knobs.scale) {
    rung_ = piece.knobs.scale;
    scale_ = Scale::of((settings_.max_error->relative ? 1 : settings_.max_error->amount) * Scale::rung_size(*rung_));
  }
  if (!scale_) return false;
  trace_.scale = scale_->size();
  lines_.tune(piece.tunings, basis());
  return true;
}

void Channel::render(const Piece& piece, double* values) {
  if (!prepare(piece)) joint::refuse("scale");
  if (piece.mode == Mode::drawn) {
    settle_swing(piece, [&](std::size_t k, double) { return piece.swing[k]; });
    draw_signal(piece);
    draw_noise(piece);
  } else {
    predict(piece, inputs(piece, false), [&](std::size_t i, double, double, double) { return piece.numbers[i]; });
  }
  assemble(piece, values);
  finish(piece, values);
}

void Channel::draw_signal(const Piece& piece) {
  const std::size_t band = basis().band();
  std::fill_n(trace_.own.begin(), basis().stride(), predictor_.level());
  basis().add(swing_.coefficients.data(), 0, band, trace_.own);
  if (piece.detail_end != 0) {
    const double step = units().half_octaves(piece.knobs.detail);
    Wave detail;  // NOLINT(*-member-init)
    for (std::size_t k = band; k < piece.detail_end; ++k) detail[k] = static_cast<double>(piece.numbers[k]) * step;
    basis().add(detail.data(), band, piece.detail_end, trace_.own);
  }
  lines_.add(piece, units(), trace_.own);
  compose(piece);
}

void Channel::compose(const Piece& piece) {
  const std::size_t size = basis().size();
  const double factor = piece.knobs.lean().factor();
  if (factor == 0) {
    std::copy_n(trace_.own.begin(), size, trace_.signal.begin());
  } else {
    const Wave& led = earlier(piece.knobs.leader).trace_.signal;
    for (std::size_t i = 0; i < size; ++i) trace_.signal[i] = trace_.own[i] + factor * led[i];
  }
  piece.jumps.for_each([&](std::size_t first, std::int64_t quarters) {
    const double jump = static_cast<double>(quarters) * units().jump();
    for (std::size_t i = first; i < size; ++i) trace_.signal[i] += jump;
  });
}

void Channel::draw_entry(const Piece& piece) {
  const std::size_t size = basis().size();
  const bool fresh = piece.noise == Noise::fresh;
  std::array<float, max_piece> drawn;  // NOLINT(*-member-init)
  if (fresh) draw_shape(basis(), piece.shape, drawn.data());
  const float* entry =
      fresh ? drawn.data()
            : dictionary().values(piece.noise == Noise::far ? piece.entry : favourites_.slot(piece.entry));
  const double gain = units().noise(piece.knobs.noise + piece.boost) * (!fresh && mirrored() ? -1 : 1);
  if (!fresh && reversed()) {
    for (std::size_t i = 0; i < size; ++i) trace_.own_noise[i] = gain * entry[size - 1 - i];
  } else {
    for (std::size_t i = 0; i < size; ++i) trace_.own_noise[i] = gain * entry[i];
  }
}

void Channel::draw_noise(const Piece& piece) {
  const std::size_t size = basis().size();
  if (piece.noise == Noise::none || piece.noise == Noise::borrowed) {
    std::fill_n(trace_.own_noise.begin(), size, 0);
  } else {
    draw_entry(piece);
  }
  std::copy_n(trace_.own_noise.begin(), size, trace_.noise.begin());
  if (piece.noise == Noise::none) return;
  const Knobs& knobs = piece.knobs;
  const auto share = [&](double factor, const Wave& noise) {
    for (std::size_t i = 0; factor != 0 && i < size; ++i) trace_.noise[i] += factor * noise[i];
  };
  share(knobs.lean().factor() * knobs.leader_share / 8, earlier(knobs.leader).trace_.noise);
  const Trace& hinted = earlier(hint_).trace_;
  if (hint_ != 0 && knobs.hint_share != 0) share(trace_.scale / hinted.scale * knobs.hint_share / 8, hinted.own_noise);
}

joint::Inputs Channel::inputs(const Piece& piece, bool all) const {
  joint::Inputs made;
  const joint::Weights& used = piece.weights ? *piece.weights : syntax_.weights();
  const int leader = piece.knobs.leader;
  const std::array<int, joint::input_count> sources{leader, hint_ == leader ? 0 : hint_};
  for (std::size_t input = 0; input < made.size(); ++input) {
    if (sources[input] == 0 || !(all || used.uses(input))) continue;
    const Channel& source = earlier(sources[input]);
    made[input] = {source.steps_, source.turning(), piece.count};
  }
  return made;
}

void Channel::end_prediction(const Piece& piece) {
  const std::size_t size = basis().size();
  for (std::size_t i = piece.count; i < size; ++i)
    trace_.own[i] = trace_.own[i - 1] + (sloped() ? predicted_drift_ : 0);
  compose(piece);
  std::fill_n(trace_.own_noise.begin(), size, 0);
  std::fill_n(trace_.noise.begin(), size, 0);
}

Range Channel::window(int which) const {
  const Range range = *settings_.range;
  if (which == 0) return range;
  // Angles come as -180 to 180 or as 0 to 360, whichever the setting says.
  return range.min == 0 ? Range{-range.width() / 2, range.width() / 2} : Range{0, range.width()};
}

void Channel::assemble(const Piece& piece, double* values) const {
  for (std::size_t i = 0; i < piece.count; ++i) values[i] = trace_.signal[i] + trace_.noise[i];
  piece.patches.for_each(
      [&](std::size_t i, std::int64_t steps) { values[i] += static_cast<double>(steps) * units().patch(); });
  if (!settings_.range) return;
  const double width = settings_.range->width();
  const double inverse = 1 / width;
  const double middle = window(piece.knobs.window).min + width / 2;
  for (std::size_t i = 0; i < piece.count; ++i) values[i] -= width * round_even((values[i] - middle) * inverse);
}

void Channel::finish(const Piece& piece, double* values) const {
  if (settings_.range && (turns_ != 0 || piece.turns.places != 0)) {
    double turns = turns_;
    for (std::size_t i = 0; i < piece.count; ++i) {
      if (piece.turns.has(i)) turns += static_cast<double>(piece.turns.values[i]);
      values[i] += turns * settings_.range->width();
    }
  }
  vector::round_to({values, piece.count}, scale_->decimal_power());
  if (piece.knobs.unheld == 0) {
    const auto [least, most] =
        settings_.range ? window(piece.knobs.window) : Range{0, std::numeric_limits<double>::max()};
    for (std::size_t i = 0; i < piece.count; ++i) values[i] = std::min(std::max(values[i], least), most);
  }
  piece.specials.apply(values);
}

void Channel::commit(const Piece& piece) {
  const std::size_t count = piece.count;
  if (piece.mode == Mode::drawn) {
    double* steps = steps_.data();
    steps[0] = trace_.own[0] - last_;
    for (std::size_t i = 1; i < count; ++i) steps[i] = trace_.own[i] - trace_.own[i - 1];
    steps_.take_drift(count);
    if (piece.noise == Noise::favourite) favourites_.take_turn(piece.entry);
    const std::size_t slot = piece.noise == Noise::fresh ? commons_->dictionary.add(piece.shape) : piece.entry;
    if (piece.adopted) favourites_.adopt(slot);
  } else {
    steps_.drift = predicted_drift_;
  }
  last_ = finite(trace_.own[count - 1]);
  const std::size_t size = basis().size();
  if (4 * count < 3 * size) {
    predictor_.follow(last_, sloped() ? steps_.drift : 0);
    trace_.hints = {};
  } else {
    if (piece.mode == Mode::predicted) {
      Wave moved;         // NOLINT(*-member-init)
      Wave coefficients;  // NOLINT(*-member-init)
      for (std::size_t i = 0; i < size; ++i) moved[i] = trace_.own[i] - predictor_.level();
      basis().analyse(moved, basis().band(), coefficients);
      predictor_.predict(hints(), trace_.scale, swing_, [&](std::size_t k, double) { return coefficients[k]; });
    }
    trace_.hints = is_phase_ ? predictor_.surprises(swing_) : predictor_.bends(swing_);
    predictor_.advance(swing_, Scale::rung_size(4 * piece.knobs.swing));
    // A piece that is only a little short passes for a whole one, which a ramp must be set back for.
    if (count < size && sloped()) predictor_.shift(finite(steps_.drift * -static_cast<double>(size - count)));
  }
  double moved = 0;
  piece.jumps.for_each(
      [&](std::size_t, std::int64_t quarters) { moved += static_cast<double>(quarters) * units().jump(); });
  if (settings_.range) moved -= settings_.range->width() * round_even((last_ + moved) / settings_.range->width());
  last_ += finite(moved);
  predictor_.shift(finite(moved));
  piece.turns.for_each([&](std::size_t, std::int64_t turns) { turns_ += static_cast<double>(turns); });
  lines_.advance(piece, units());
  dice_ = dice_ * 1664525U + 1013904223U;
}

lossless2::Channel& Channel::exact() {
  if (!exact_) exact_ = std::make_unique<lossless2::Channel>(0, false, joint::Wiring{});
  return *exact_;
}

void Channel::commit_exact(const Piece& piece, std::span<const double> values) {
  const std::size_t size = basis().size();
  const joint::Lean lean = syntax_.knobs().lean();
  const Wave& led = earlier(lean.leader).trace_.signal;
  // Where a value is not finite, the own part stands still.
  for (std::size_t i = 0; i < size; ++i) {
    const double shared = lean.leader == 0 ? 0 : lean.factor() * led[i];
    if (i < values.size() && std::isfinite(values[i])) last_ = finite(values[i] - shared);
    trace_.signal[i] = i < values.size() && std::isfinite(values[i]) ? values[i] : last_ + shared;
  }
  std::fill_n(trace_.own_noise.begin(), size, 0);
  std::fill_n(trace_.noise.begin(), size, 0);
  trace_.hints = {};
  steps_.stand_still(piece.count);
  predictor_.follow(last_, 0);
  lines_.tune(syntax_.tunings(), basis());
  lines_.advance(piece, units());
  exact_->advance(piece.count);
}

template <class Archive>
void Channel::visit(Archive& archive) {
  syntax_.visit(archive, basis(), index_);
  lines_.tune(syntax_.tunings(), basis());
  favourites_.visit(archive, dictionary().size());
  bool has_exact = exact_ != nullptr;
  archive(predictor_, lines_, steps_, last_, turns_, dice_, has_exact);
  if (has_exact) archive(exact());
}

template void Channel::visit(joint::Saving&);
template void Channel::visit(joint::Restoring&);

}  // namespace lem::guarded2
