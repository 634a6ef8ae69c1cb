#pragma once

#include <memory>

#include "core/guarded/state.hpp"
#include "core/lossless/blocks.hpp"

namespace lem::guarded {

class Decoder {
 public:
  explicit Decoder(const CodecSettings& settings) : state_(settings) {}

  /// Decodes one block, and says whether it was a hit.
  bool get(RangeDecoder& coder, std::span<double> values);

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  Command get_command(RangeDecoder& coder) { return static_cast<Command>(state_.command_model().get(coder)); }
  bool get_ordinary(RangeDecoder& coder, Command command, std::span<double> values);
  /// Returns the part of `turns` that it filled.
  std::span<const std::int64_t> get_options(RangeDecoder& coder, std::span<std::int64_t> turns);
  TrendCode get_trend(RangeDecoder& coder, std::array<NumberModel, 2>& models) const;
  void get_hit(RangeDecoder& coder, Command command, std::span<double> values);
  void get_entry(RangeDecoder& coder, std::span<double> values);
  void get_predicted(RangeDecoder& coder, bool detailed, std::span<double> values);

  State state_;
  std::unique_ptr<lossless::Blocks> exact_;  ///< made at the first exact block
};

/// The snapshot of either side.
void save_state(const State& state, const lossless::Blocks* exact, Bytes& out);

}  // namespace lem::guarded
