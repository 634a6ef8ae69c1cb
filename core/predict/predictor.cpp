#include "core/predict/predictor.hpp"

#include <cmath>

namespace lem {

void Predictor::settle() {
  if (!std::isfinite(history.last)) history.last = 0;
  history.drift = settled(history.drift);
  for (double& step : history.steps) step = settled(step);
}

void Predictor::put_weights(RangeEncoder& coder, const Weights& weights) {
  for (std::size_t k = 0; k < weights.size(); ++k) weight_change_.put_signed(coder, weights[k] - weights_[k]);
  weights_ = weights;
}

void Predictor::get_weights(RangeDecoder& coder) {
  for (std::int16_t& weight : weights_) {
    weight = static_cast<std::int16_t>(wrapping_add(weight, weight_change_.get_signed(coder)));
  }
}

void Predictor::save(Bytes& out) const {
  put_fixed(out, history.last);
  for (const double step : history.steps) put_fixed(out, static_cast<float>(step));
  put_fixed(out, static_cast<float>(history.drift));
  for (const std::int16_t weight : weights_) put_varint(out, zigzag(weight));
  weight_change_.save(out);
}

void Predictor::restore(ByteReader& in) {
  history.last = in.fixed<double>();
  for (double& step : history.steps) step = in.fixed<float>();
  history.drift = in.fixed<float>();
  settle();
  for (std::int16_t& weight : weights_) weight = static_cast<std::int16_t>(unzigzag(in.varint(0xFFFF, "a weight")));
  weight_change_.restore(in);
}

}  // namespace lem
