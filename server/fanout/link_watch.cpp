#include "server/fanout/link_watch.hpp"

namespace lem::server {

void LinkWatch::sample(Instant now, std::uint64_t delivered, double made) {
  // Long enough for each half to hold two of a µPMU's files.
  constexpr std::chrono::minutes memory{10};
  samples_.push_back({now, delivered, samples_.empty() ? 0 : samples_.back().made + made});
  while (samples_.front().time + memory < now) samples_.pop_front();
}

LinkRates LinkWatch::between(const Sample& first, const Sample& last) {
  const double seconds = std::chrono::duration<double>(last.time - first.time).count();
  return {static_cast<double>(last.delivered - first.delivered) / seconds, (last.made - first.made) / seconds};
}

std::optional<LinkRates> LinkWatch::shortfall() const {
  if (samples_.size() < 3) return std::nullopt;
  const auto falls_short = [](LinkRates rates) { return rates.streams > 1.02 * rates.link; };
  const Sample& middle = samples_[samples_.size() / 2];
  if (!falls_short(between(samples_.front(), middle)) || !falls_short(between(middle, samples_.back())))
    return std::nullopt;
  return between(samples_.front(), samples_.back());
}

}  // namespace lem::server
