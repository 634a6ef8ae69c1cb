#include "core/guarded2/noise_chooser.hpp"

#include "core/guarded2/rungs.hpp"

namespace lem::guarded2 {
namespace {

constexpr double pieces_remembered = 16;
/// An entry's coefficients are rounded to its root mean square over this.
constexpr double steps_per_size = 1.6;
constexpr double least_trim = 0.72;

// In units of the scale. Smaller noise would be rounded away, and larger noise could not be exchanged within the bound.
constexpr double least_noise = 1.0 / 1500;
constexpr double most_noise = 0.33;
/// A search gives up after this many entries looked alike and then broke the bound.
constexpr int max_trials = 6;
constexpr std::size_t far_entries = 32;

std::size_t count_past(const Wave& error, const Wave& noise, const Wave& allowed, std::size_t count) {
  return vector::count_past({error.data(), count}, noise.data(), allowed.data());
}

bool is_favourite(const Favourites& favourites, std::size_t slot) {
  for (std::size_t i = 0; i < favourites.size(); ++i) {
    if (favourites.slot(i) == slot) return true;
  }
  return false;
}

/// False for noise that is mostly one oscillation, which would be heard again each time the entry is used.
bool make_shape(const Basis& basis, const Wave& noise, double size, Shape& shape) {
  shape = {};
  bool peaked = false;
  for (std::size_t k = basis.band(); k < basis.size(); ++k) {
    shape[k] = static_cast<std::int8_t>(
        std::clamp<std::int64_t>(to_integer(noise[k] / size * steps_per_size), shape_values.least, shape_values.most));
    if (k < basis.band() + 2) continue;
    // Smooth noise is strongest just above the band by nature.
    const double share = k == basis.band() + 2 ? 0.8 : 0.55;
    const double three = noise[k - 2] * noise[k - 2] + noise[k - 1] * noise[k - 1] + noise[k] * noise[k];
    peaked = peaked || three > share * size * size * static_cast<double>(basis.size());
  }
  return !peaked || basis.size() < basis.band() + 12;
}

}  // namespace

int NoiseChooser::Share::fit(const Basis& basis, const Wave& own, const Wave& other, double factor, int current) {
  const double both = basis.above_band(own, other);
  const double others = basis.above_band(other, other);
  const double owns = basis.above_band(own, own);
  // Each piece counts alike, however loud.
  const double total = owns + factor * factor * others;
  if (!(total > 0 && total < 1e300)) return current;
  pieces_ = std::min(pieces_ + 1, 48.0);
  both_ += (factor * both / total - both_) / pieces_;
  other_ += (factor * factor * others / total - other_) / pieces_;
  const double wanted = std::clamp<double>(8 * both_ / (other_ + 1e-3), shares.least, shares.most);
  const double doubt = 8 * std::sqrt((1 - other_) / (other_ + 1e-3) / (pieces_ * static_cast<double>(basis.size())));
  return std::abs(wanted - current) > 0.8 + 3 * doubt ? static_cast<int>(to_integer(wanted)) : current;
}

void NoiseChooser::compare(const Wave& original, const Wave& decoded, const Piece& piece) {
  if (piece.noise == Noise::none || piece.noise == Noise::borrowed || piece.count < 8) return;
  const auto texture = [&](const Wave& values) {
    return vector::path_length({values.data(), piece.count - 1}) *
           static_cast<double>(1 + vector::count_peaks({values.data(), piece.count}));
  };
  const double wanted = texture(original);
  const double got = texture(decoded);
  // A follower's own noise is what sets it apart from its leader, so little of that may go to make up for the rest.
  const double least = piece.knobs.leader_share >= 4 ? 0.9 : least_trim;
  if (wanted + got > 0) trim_ = std::clamp(trim_ * (1 + 0.06 * (wanted - got) / (wanted + got)), least, 1.1);
}

void NoiseChooser::choose(Channel& channel, const Matcher& matcher, const Wave& noise, const Wave& error,
                          const Wave& allowed, Piece& piece) {
  const Basis& basis = channel.basis();
  const Units units = channel.units();
  Wave values;  // NOLINT(*-member-init)
  std::fill_n(values.begin(), basis.stride(), 0);
  basis.add(noise.data(), basis.band(), basis.size(), values);
  const Features features(values, basis.size());
  const double size = features.size / units.scale;
  static constexpr Wave silence{};
  const std::size_t past_anyway = count_past(error, silence, allowed, piece.count);
  const auto go_without = [&] {
    piece.boost = 0;
    piece.knobs.noise = channel.syntax().knobs().noise;
    // Without its share of the leader's noise, a phase would differ from the leader by all of that.
    if (piece.knobs.leader != 0 && piece.knobs.leader_share != 0) {
      piece.noise = Noise::borrowed;
      channel.draw_noise(piece);
      if (count_past(error, channel.trace().noise, allowed, piece.count) <= past_anyway) return;
    }
    piece.noise = Noise::none;
    channel.draw_noise(piece);
  };
  if (!(size > least_noise && size < 1)) return go_without();
  pieces_ = std::min(pieces_ + 1, pieces_remembered);
  size_ += (std::min(size, pieces_ == 1 ? size : 3 * size_) - size_) / pieces_;
  roughness_ += (features.mean_jump / features.size - roughness_) / pieces_;
  if (size_ > most_noise || size > 1.3 * most_noise) return go_without();
  piece.knobs.noise = rung_for(size_ * trim_, 4, noise_sizes, piece.knobs.noise, 0.9 + 2 / pieces_);
  const int boost = rung_for(size * trim_, 4, noise_sizes, piece.knobs.noise, 0) - piece.knobs.noise;

  int trials = 0;
  const auto keeps_bound = [&](Noise source, std::size_t entry, int by) {
    ++trials;
    piece.noise = source;
    piece.entry = entry;
    piece.boost = by;
    channel.draw_noise(piece);
    return count_past(error, channel.trace().noise, allowed, piece.count) <= past_anyway;
  };
  const auto hits = [&](Noise source, std::size_t entry, std::size_t slot, int by) {
    const double gain = units.noise(piece.knobs.noise + by) * (channel.mirrored() ? -1 : 1);
    return trials < max_trials && matcher.alike(features, slot, gain) && keeps_bound(source, entry, by);
  };
  const Favourites& favourites = channel.favourites();
  const auto favourite_hits = [&](std::size_t first, std::size_t end, int by) {
    for (std::size_t passed = first; passed < std::min(end, favourites.size()); ++passed) {
      if (hits(Noise::favourite, passed, favourites.slot(passed), by)) return true;
    }
    return false;
  };
  const std::size_t entries = channel.dictionary().size();
  const auto far_hits = [&](bool typical_only, int by) {
    for (std::size_t i = 0; i < std::min(entries, far_entries); ++i) {
      const std::size_t slot = (turn_ + i) % entries;
      const bool typical = matcher.is_typical(slot, roughness_);
      if ((typical_only && !typical) || is_favourite(favourites, slot) || !hits(Noise::far, slot, slot, by)) continue;
      piece.adopted = typical || favourites.size() == 0;
      return true;
    }
    return false;
  };
  const double largest = std::max(-features.sorted[0], features.sorted[basis.size() - 1]);
  const bool typical = Matcher::is_typical(features.mean_jump / features.size, largest / features.size, roughness_);
  const auto becomes_entry = [&](bool needed, int by) {
    if (piece.count != basis.size() || !matcher.affords_entry(needed) ||
        !make_shape(basis, noise, features.size, piece.shape) || !keeps_bound(Noise::fresh, 0, by)) {
      return false;
    }
    piece.adopted = typical || favourites.size() == 0;
    return true;
  };

  // Now and then the channel takes on another entry though one of its own would do. A few for ever would colour its
  // spectrum.
  ++turn_;
  const bool due = ++since_change_ > 8 * static_cast<double>(favourites.size() * favourites.size());
  if (due && std::abs(boost) <= 1 && ((typical && becomes_entry(false, 0)) || far_hits(true, 0))) {
    since_change_ = 0;
    return;
  }
  if (favourite_hits(0, Favourites::most, 0) || (boost != 0 && favourite_hits(0, Favourites::most, boost)) ||
      far_hits(false, boost) || becomes_entry(true, boost)) {
    return;
  }
  go_without();
}

}  // namespace lem::guarded2
