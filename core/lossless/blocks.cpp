#include "core/lossless/blocks.hpp"

#include <algorithm>

namespace lem::lossless {
namespace {

using Residuals = std::array<std::int64_t, max_block_size>;

/// -0 is special so that a rounded-off small negative does not force its block off a decimal lattice.
bool is_special(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value);
  return (bits >> 52U & 0x7FFU) == 0x7FF || bits == std::uint64_t{1} << 63U;
}

}  // namespace

void Blocks::put_command(RangeEncoder& coder, Command command) {
  commands_[after_constant_ ? 1 : 0].put(coder, static_cast<unsigned>(command));
}

Blocks::Command Blocks::get_command(RangeDecoder& coder) {
  return static_cast<Command>(commands_[after_constant_ ? 1 : 0].get(coder));
}

void BlockEncoder::put(RangeEncoder& coder, std::span<const double> values) {
  std::array<double, max_block_size> rest;  // NOLINT(*-member-init)
  if (std::ranges::any_of(values, is_special)) {
    state_.put_command(coder, Blocks::Command::specials);
    values = state_.specials_.put(coder, values, is_special, rest);
    if (values.empty()) return;
  }
  const bool constant = values.size() > 1 && std::ranges::equal(values.subspan(1), values.first(values.size() - 1));
  choose_lattice(coder, constant ? values.first(1) : values);
  if (constant) {
    state_.put_command(coder, Blocks::Command::constant);
    state_.constant_.put_signed(coder, state_.lattice_.visit([&](auto lattice) {
      return wrapping_sub(lattice.index(values[0]), lattice.index(state_.predictor_.history.last));
    }));
    state_.predictor_.follow(values[0], 0);
  } else {
    put_predicted(coder, values);
  }
  state_.after_constant_ = constant;
}

void BlockEncoder::choose_lattice(RangeEncoder& coder, std::span<const double> values) {
  const bool holds = state_.lattice_.holds(values);
  if (holds && until_search_ > values.size()) {
    until_search_ -= values.size();
    return;
  }
  const LatticeId best = coarsest_lattice(values);
  // A lattice that was forced on us may have been for one odd value, so look again soon.
  until_search_ = holds ? 1024 : 64;
  if (holds && !(best.spacing(values[0]) > 1.5 * state_.lattice_.spacing(values[0]))) return;
  state_.put_command(coder, Blocks::Command::lattice);
  coder.put_bits(best.number(), LatticeId::bits);
  state_.lattice_ = best;
}

void BlockEncoder::put_predicted(RangeEncoder& coder, std::span<const double> values) {
  if (const auto weights = trainer_.propose(state_.predictor_.weights())) {
    state_.put_command(coder, Blocks::Command::weights);
    state_.predictor_.put_weights(coder, *weights);
  }
  state_.put_command(coder, Blocks::Command::predicted);
  Residuals residuals;  // NOLINT(*-member-init)
  const std::uint64_t limit = state_.residuals_.outlier_limit() << 2U;
  state_.lattice_.visit([&](auto lattice) {
    trainer_.run(state_.predictor_, values, [&](std::size_t i, double prediction, const History&) {
      residuals[i] = wrapping_sub(lattice.index(values[i]), lattice.index(prediction));
      return Outcome{values[i], zigzag(residuals[i]) > limit};
    });
  });
  state_.residuals_.put(coder, std::span(residuals).first(values.size()));
}

void Blocks::get(RangeDecoder& coder, std::span<double> values) {
  if (const Command command = get_command(coder); command != Command::specials) {
    get_ordinary(coder, command, values);
  } else {
    specials_.get(coder, values, [&](std::span<double> rest) { get_ordinary(coder, get_command(coder), rest); });
  }
}

void Blocks::get_ordinary(RangeDecoder& coder, Command command, std::span<double> values) {
  if (command == Command::lattice) {
    lattice_ = LatticeId::from_number(coder.get_bits(LatticeId::bits));
    command = get_command(coder);
  }
  if (command == Command::weights) {
    predictor_.get_weights(coder);
    command = get_command(coder);
  }
  after_constant_ = command == Command::constant;
  if (after_constant_) {
    const std::int64_t change = constant_.get_signed(coder);
    std::ranges::fill(values, lattice_.visit([&](auto lattice) {
      return lattice.value(wrapping_add(lattice.index(predictor_.history.last), change));
    }));
    predictor_.follow(values[0], 0);
    return;
  }
  if (command != Command::predicted) throw Error(ErrorKind::corrupt, "a lossless block has an unknown command");
  Residuals residuals;  // NOLINT(*-member-init)
  const std::uint64_t limit = residuals_.outlier_limit() << 2U;
  residuals_.get(coder, std::span(residuals).first(values.size()));
  lattice_.visit([&](auto lattice) {
    predictor_.run(values.size(), [&](std::size_t i, double prediction, const History&) {
      values[i] = lattice.value(wrapping_add(lattice.index(prediction), residuals[i]));
      return Outcome{values[i], zigzag(residuals[i]) > limit};
    });
  });
}

void Blocks::save(Bytes& out) const {
  put_varint(out, lattice_.number() * 2 + (after_constant_ ? 1 : 0));
  save_all(out, commands_, predictor_, residuals_, constant_, specials_);
}

void Blocks::restore(ByteReader& in) {
  const std::uint64_t packed = in.varint();
  lattice_ = LatticeId::from_number(packed / 2);
  after_constant_ = packed % 2 != 0;
  restore_all(in, commands_, predictor_, residuals_, constant_, specials_);
}

}  // namespace lem::lossless
