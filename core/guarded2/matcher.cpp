#include "core/guarded2/matcher.hpp"

#include "core/profile/similarity.hpp"

namespace lem::guarded2 {
namespace {

/// The largest value of typical noise, over its root mean square.
constexpr double typical_crest = 2.6;

constexpr double default_end_tolerance = 0.4;
/// How many times rougher or smoother than the piece an entry may be.
constexpr double max_roughness = 2;
/// In pieces, each of which earns one.
constexpr double entry_cost = 80;

}  // namespace

Features::Features(const Wave& values, std::size_t count) {
  size = std::sqrt(vector::dot({values.data(), count}, values.data()) / static_cast<double>(count));
  mean_jump = vector::path_length({values.data(), count}) / static_cast<double>(count - 1);
  sort_block({values.data(), count}, {sorted.data(), count});
}

Matcher::Matcher(const CodecSettings& settings)
    : size_(piece_size(settings.block_size)),
      ks_limit_(ks_limit(size_, settings.alpha)),
      end_tolerance_(settings.tolerance.value_or(default_end_tolerance)),
      credit_(4 * entry_cost) {}

void Matcher::note_entry(const Dictionary& dictionary, std::size_t slot) {
  Wave values{};
  std::copy_n(dictionary.values(slot), size_, values.begin());
  const Features features(values, size_);
  mean_jumps_.resize(dictionary.size());
  sorted_.resize(dictionary.size() * size_);
  mean_jumps_[slot] = static_cast<float>(features.mean_jump);
  for (std::size_t i = 0; i < size_; ++i) sorted_[slot * size_ + i] = static_cast<float>(features.sorted[i]);
  credit_ -= entry_cost;
}

bool Matcher::is_typical(double mean_jump, double largest, double roughness) {
  return largest < typical_crest && std::abs(mean_jump - roughness) < 0.15 * roughness;
}

bool Matcher::affords_entry(bool needed) const {
  // The more entries there are, the less another adds.
  const double reserve = entry_cost * static_cast<double>(mean_jumps_.size());
  return needed ? credit_ >= entry_cost : credit_ >= std::min(entry_cost + reserve, most_credit);
}

bool Matcher::alike(const Features& noise, std::size_t slot, double gain) const {
  // The KS test ignores order, so the mean jump must keep smooth noise from standing for rough noise.
  const double jump = mean_jumps_[slot] * std::abs(gain);
  if (jump > noise.mean_jump * max_roughness || jump * max_roughness < noise.mean_jump) return false;
  const float* entry = &sorted_[slot * size_];
  Wave scaled;  // NOLINT(*-member-init)
  if (gain < 0) {
    for (std::size_t i = 0; i < size_; ++i) scaled[i] = gain * entry[size_ - 1 - i];
  } else {
    for (std::size_t i = 0; i < size_; ++i) scaled[i] = gain * entry[i];
  }
  const std::span piece(noise.sorted.data(), size_);
  const std::span other(scaled.data(), size_);
  return ends_match(piece, other, end_tolerance_) && ks_match(piece, other, ks_limit_);
}

}  // namespace lem::guarded2
