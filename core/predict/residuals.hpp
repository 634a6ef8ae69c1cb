#pragma once

#include <span>

#include "core/entropy/models.hpp"

namespace lem {

/// Codes a block of prediction errors of any size. The block names its size class; each error's top bits then go
/// through that class's model, and the rest are sent plainly.
class ResidualCoder {
 public:
  void put(RangeEncoder& coder, std::span<const std::int64_t> residuals);
  void get(RangeDecoder& coder, std::span<std::int64_t> residuals);

  /// A residual of more than this is far out of line with the last block's.
  [[nodiscard]] std::uint64_t outlier_limit() const { return std::uint64_t{6} << std::min(shift() + 1, 60U); }

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  /// Class c is for a mean zigzagged residual near 2^(c - 2.5). The classes from the last model's on share that model.
  static constexpr unsigned models = 5;
  static constexpr unsigned largest_class = 64;

  [[nodiscard]] unsigned shift() const { return class_ < models ? 0 : class_ - (models - 1); }
  [[nodiscard]] unsigned best_class(std::span<const std::int64_t> residuals) const;

  unsigned class_ = models - 1;
  NumberModel class_change_;
  std::array<SymbolModel, models> tops_;
  NumberModel overflow_;
};

}  // namespace lem
