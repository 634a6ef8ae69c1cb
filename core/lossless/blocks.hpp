#pragma once

#include "core/lossless/lattice.hpp"
#include "core/predict/residuals.hpp"
#include "core/predict/specials.hpp"
#include "core/predict/trainer.hpp"

namespace lem::lossless {

/// The state that both sides keep, and the decoding of blocks that come back bit for bit.
class Blocks {
 public:
  void get(RangeDecoder& coder, std::span<double> values);

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  friend class BlockEncoder;

  /// The first two end a block. Each of the others may come once before them, in this order.
  enum class Command : unsigned { predicted, constant, specials, lattice, weights };

  void put_command(RangeEncoder& coder, Command command);
  Command get_command(RangeDecoder& coder);
  void get_ordinary(RangeDecoder& coder, Command command, std::span<double> values);

  std::array<SymbolModel, 2> commands_;  ///< by whether the block before was constant
  bool after_constant_ = false;
  LatticeId lattice_ = LatticeId::decimals(0);
  Predictor predictor_;
  ResidualCoder residuals_;
  NumberModel constant_;
  SpecialCoder specials_;
};

class BlockEncoder {
 public:
  void put(RangeEncoder& coder, std::span<const double> values);
  [[nodiscard]] const Blocks& state() const { return state_; }

 private:
  void choose_lattice(RangeEncoder& coder, std::span<const double> values);
  void put_predicted(RangeEncoder& coder, std::span<const double> values);

  Blocks state_;
  Trainer trainer_;
  std::size_t until_search_ = 0;  ///< values before the next look for a coarser lattice
};

}  // namespace lem::lossless
