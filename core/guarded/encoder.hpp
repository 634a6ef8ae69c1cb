#pragma once

#include "core/guarded/budget.hpp"
#include "core/guarded/decoder.hpp"
#include "core/guarded/matcher.hpp"

namespace lem::guarded {

/// Chooses how each block is coded. Its choices never depend on where frames end.
class Encoder {
 public:
  explicit Encoder(const CodecSettings& settings) : state_(settings), matcher_(settings) {}

  /// Codes one block, and says whether it was a hit.
  bool put(RangeEncoder& coder, std::span<const double> values);
  void save(Bytes& out) const { save_state(state_, exact_ ? &exact_->state() : nullptr, out); }

 private:
  /// Finite values on their way into the frame.
  struct Block {
    std::span<const double> values;       ///< continuous across the ends of the range
    std::span<const std::int64_t> turns;  ///< what was added to make them so; empty if nothing
    double bound = 0;                     ///< the tightest of any of them
    int rung = 0;
    Limits limits = Limits::none;
  };

  struct Room {
    std::array<double, max_block_size> values;
    std::array<std::int64_t, max_block_size> turns;
  };

  bool put_ordinary(RangeEncoder& coder, std::span<const double> values, const vector::Survey& survey);
  /// Nothing if the values are better coded exactly, or must be.
  std::optional<Block> prepare(std::span<const double> values, const vector::Survey& survey, Room& room);
  [[nodiscard]] bool unwrap(Block& block, Room& room) const;
  Limits choose_limits(double low, double high, double bound);
  /// Returns whether the block was a hit.
  bool put_lossy(RangeEncoder& coder, const Block& block, int previous_rung);

  void put_command(RangeEncoder& coder, Command command);
  void put_options(RangeEncoder& coder, const Block& block, int previous_rung, const std::optional<Weights>& weights);
  void put_trend(RangeEncoder& coder, TrendCode code, std::array<NumberModel, 2>& models) const;
  void put_entry(RangeEncoder& coder, const Features& features, std::span<double> rendered);
  void put_predicted(RangeEncoder& coder, std::span<const double> values, std::span<double> rendered);

  State state_;
  Matcher matcher_;
  Trainer trainer_;
  std::unique_ptr<lossless::BlockEncoder> exact_;
  Budget budget_;
  bool was_negative_ = false;
};

}  // namespace lem::guarded
