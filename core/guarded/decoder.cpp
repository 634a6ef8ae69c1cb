#include "core/guarded/decoder.hpp"

namespace lem::guarded {
namespace {

[[noreturn, gnu::noinline]] void reject(const char* problem) {
  throw Error(ErrorKind::corrupt, std::string("a guarded block ") + problem);
}

void require(bool condition, const char* problem) {
  if (!condition) reject(problem);
}

}  // namespace

bool Decoder::get(RangeDecoder& coder, std::span<double> values) {
  const Command command = get_command(coder);
  if (command != Command::specials) return get_ordinary(coder, command, values);
  state_.specials.get(coder, values, [&](std::span<double> rest) { get_ordinary(coder, get_command(coder), rest); });
  return false;
}

[[gnu::flatten]] bool Decoder::get_ordinary(RangeDecoder& coder, Command command, std::span<double> values) {
  if (command == Command::exact) {
    if (!exact_) exact_ = std::make_unique<lossless::Blocks>();
    exact_->get(coder, values);
    state_.after_exact(values);
    return false;
  }
  std::array<std::int64_t, max_block_size> room;  // NOLINT(*-member-init)
  std::span<const std::int64_t> turns;
  if (command == Command::options) {
    turns = get_options(coder, std::span(room).first(values.size()));
    command = get_command(coder);
  }
  require(command <= Command::predicted && state_.scale, "has a command out of place");
  require(command > Command::entry || values.size() == state_.settings.block_size, "is too short for an entry");
  if (command > Command::entry) {
    get_predicted(coder, command == Command::detailed, values);
  } else if (command == Command::entry) {
    get_entry(coder, values);
  } else {
    get_hit(coder, command, values);
  }
  if (!turns.empty()) state_.unwind(turns.back());
  state_.finish(turns, values);
  return command <= Command::far_hit;
}

std::span<const std::int64_t> Decoder::get_options(RangeDecoder& coder, std::span<std::int64_t> turns) {
  const unsigned options = state_.options.get(coder);
  if ((options & Options::rung) != 0) state_.set_rung(wrapping_add(state_.rung, state_.rung_change.get_signed(coder)));
  if ((options & Options::turns) == 0) turns = {};
  require(turns.empty() || state_.settings.range, "wraps without a range");
  std::int64_t total = 0;
  for (std::int64_t& turn : turns) turn = total = wrapping_add(total, state_.turn_change.get_signed(coder));
  if ((options & Options::weights) != 0) state_.predictor.get_weights(coder);
  if ((options & Options::limits) != 0) state_.limits = static_cast<Limits>(coder.get_bits(2));
  return turns;
}

TrendCode Decoder::get_trend(RangeDecoder& coder, std::array<NumberModel, 2>& models) const {
  const std::int64_t level = models[0].get_signed(coder);
  return {level, state_.sloped ? models[1].get_signed(coder) : 0};
}

void Decoder::get_hit(RangeDecoder& coder, Command command, std::span<double> values) {
  const std::uint64_t rank =
      static_cast<unsigned>(command) + (command == Command::far_hit ? state_.far_rank.get(coder) : 0);
  require(rank < state_.dictionary.ranking().size(), "names an entry that the dictionary lacks");
  const Dictionary::Slot slot = state_.dictionary.ranking()[rank];
  const Trend trend =
      state_.trend_of(get_trend(coder, state_.hit_trend), state_.hit_quantum(state_.dictionary.entry(slot)));
  state_.render_hit(slot, trend, values);
  state_.after_hit(rank, trend, values);
}

[[gnu::noinline]] void Decoder::get_entry(RangeDecoder& coder, std::span<double> values) {
  std::array<std::int16_t, max_block_size> room;  // NOLINT(*-member-init)
  const auto shape = std::span(room).first(values.size());
  const int unit_rung = state_.shapes.get(coder, shape);
  const Dictionary::Slot slot = state_.dictionary.add(unit_rung, shape);
  const Trend trend = state_.trend_of(get_trend(coder, state_.entry_trend), state_.dictionary.entry(slot).unit);
  state_.render_entry(slot, trend, values);
  state_.after_entry(trend, values);
}

[[gnu::noinline]] void Decoder::get_predicted(RangeDecoder& coder, bool detailed, std::span<double> values) {
  std::array<std::int64_t, max_block_size> residuals;  // NOLINT(*-member-init)
  ResidualCoder& model = state_.residuals[detailed ? 1 : 0];
  const std::uint64_t limit = model.outlier_limit();
  model.get(coder, std::span(residuals).first(values.size()));
  const double step = state_.scale->step(detailed);
  state_.predictor.run(values.size(), [&](std::size_t i, double prediction, const History&) {
    values[i] = prediction + static_cast<double>(residuals[i]) * step;
    return Outcome{values[i], zigzag(residuals[i]) > limit};
  });
  state_.after_predicted(values);
}

void save_state(const State& state, const lossless::Blocks* exact, Bytes& out) {
  state.save(out);
  if (exact != nullptr) exact->save(out);
}

void Decoder::save(Bytes& out) const {
  save_state(state_, exact_.get(), out);
}

void Decoder::restore(ByteReader& in) {
  state_.restore(in);
  if (in.remaining() == 0) return;
  exact_ = std::make_unique<lossless::Blocks>();
  exact_->restore(in);
}

}  // namespace lem::guarded
