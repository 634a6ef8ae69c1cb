#include "core/layout/recognition.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "core/base/text.hpp"
#include "core/layout/kind.hpp"
#include "core/layout/name_reading.hpp"
#include "core/layout/name_words.hpp"

namespace lem {
namespace {

/// Gives kinds to the channels that are open to it. A name that is not clear alone needs another to bear it out.
class Recogniser {
 public:
  Recogniser(std::vector<Channel>& channels, std::vector<bool> open) : channels_(channels), open_(std::move(open)) {
    for (std::size_t i = 0; i < channels.size(); ++i) {
      if (!open_[i] && channels[i].kind == Kind::other) continue;
      for (const NameReading& reading : readings_of(channels[i]))
        candidates_.emplace(reading.stem, Candidate{i, reading});
    }
  }

  void run() {
    for (const auto& [stem, candidate] : candidates_) {
      if (candidate.reading.stands_alone) settle(candidate, candidate.reading.kind);
    }
    // Voltages first, so that an angle which could belong to either gets the tighter bound.
    pair_up(Kind::voltage_magnitude);
    pair_up(Kind::current_magnitude);
    place_frequencies();
  }

 private:
  struct Candidate {
    std::size_t channel;
    NameReading reading;
  };

  void settle(const Candidate& candidate, Kind kind) {
    if (!open_[candidate.channel]) return;
    open_[candidate.channel] = false;
    channels_[candidate.channel].kind = kind;
  }

  [[nodiscard]] bool can_be(const Candidate& candidate, Kind kind) const {
    const NameReading& reading = candidate.reading;
    if (!(is_angle(kind) ? is_angle(reading.kind) : is_magnitude(reading.kind))) return false;
    if (!open_[candidate.channel]) return channels_[candidate.channel].kind == kind;
    return !reading.says_quantity || reading.kind == kind;
  }

  [[nodiscard]] bool is_sure(const Candidate& candidate) const {
    return !open_[candidate.channel] || (candidate.reading.says_quantity && candidate.reading.says_measure);
  }

  void pair_up(Kind kind) {
    for (const auto& [stem, magnitude] : candidates_) {
      if (!can_be(magnitude, kind)) continue;
      const auto [first, end] = candidates_.equal_range(stem);
      for (auto other = first; other != end; ++other) {
        const Candidate& angle = other->second;
        if (angle.channel == magnitude.channel || !can_be(angle, angle_of(kind))) continue;
        if (!open_[magnitude.channel] && !open_[angle.channel]) continue;
        if (kind == Kind::current_magnitude && !is_sure(magnitude) && !is_sure(angle)) continue;
        settle(magnitude, kind);
        settle(angle, angle_of(kind));
      }
    }
  }

  /// A name such as "R1:F" is a frequency where R1 has a phasor.
  void place_frequencies() {
    std::set<std::string> places;
    for (const auto& [stem, candidate] : candidates_) {
      if (is_angle(candidate.reading.kind) && is_angle(channels_[candidate.channel].kind))
        places.insert(candidate.reading.place);
    }
    for (const auto& [stem, candidate] : candidates_) {
      const NameReading& reading = candidate.reading;
      if (reading.kind != Kind::frequency && reading.kind != Kind::rocof) continue;
      const auto place = places.lower_bound(reading.place);
      if (place != places.end() && place->starts_with(reading.place)) settle(candidate, reading.kind);
    }
  }

  std::vector<Channel>& channels_;
  std::vector<bool> open_;
  std::multimap<std::string, Candidate> candidates_;  ///< by stem
};

bool reads_names(const CodecOptions& options) {
  return options.codec_version != CodecVersion::v1 && options.profile != Profile::paper;
}

bool is_flag(const Channel& channel) {
  return std::ranges::count(words_of({channel.name}), WordRole::flag, &NameWord::role) != 0;
}

/// The reading of a phasor's channel whose kind may be owed to it. Plain names have none, nor has a device's channel,
/// whose unit does not come from its name.
std::optional<NameReading> deciding_reading(const Channel& channel) {
  const bool of_device = channel.origin == KindOrigin::source && !channel.unit.empty() && !channel.name.ends_with(']');
  if (of_device || kind_from_name(channel.name) != Kind::other) return std::nullopt;
  const std::vector<NameReading> readings = phasor_readings(channel);
  return readings.empty() ? std::nullopt : std::optional(readings.front());
}

}  // namespace

std::vector<CodecOptions> options_of(std::span<const ChannelChoice> choices) {
  std::vector<CodecOptions> options(choices.size());
  std::ranges::transform(choices, options.begin(), &ChannelChoice::options);
  return options;
}

Schema settle_kinds(Schema schema, std::span<const ChannelChoice> choices) {
  std::vector<Channel>& channels = schema.channels;
  std::vector<bool> open(channels.size());
  for (std::size_t i = 0; i < channels.size(); ++i) {
    Channel& channel = channels[i];
    if (choices[i].kind) {
      channel.kind = *choices[i].kind;
      channel.origin = KindOrigin::user;
    }
    open[i] = channel.origin == KindOrigin::name && channel.kind == Kind::other && reads_names(choices[i].options);
  }
  if (std::ranges::count(open, true) != 0) Recogniser(channels, open).run();
  for (std::size_t i = 0; i < channels.size(); ++i) {
    Channel& channel = channels[i];
    const bool undecided = angle_unit_of(channel) == AngleUnit::either;
    if (undecided && !(is_angle(channel.kind) && reads_names(choices[i].options))) channel.unit.clear();
    if (!is_angle(channel.kind)) continue;
    if (choices[i].angle_unit) {
      channel.unit = to_string(*choices[i].angle_unit);
    } else if (channel.unit.empty() && stated_unit(channel).role == WordRole::radians) {
      channel.unit = to_string(AngleUnit::radians);
    }
  }
  return schema;
}

std::vector<Channel> lossless_by_default(const Schema& schema, std::span<const ChannelChoice> choices) {
  std::vector<Channel> found;
  for (std::size_t i = 0; i < choices.size(); ++i) {
    const Channel& channel = schema.channels[i];
    const CodecOptions& options = choices[i].options;
    if (channel.kind != Kind::other || channel.origin == KindOrigin::user || options.profile || options.max_error)
      continue;
    if (!is_flag(channel)) found.push_back(channel);
  }
  return found;
}

bool is_assumed_voltage(const Channel& channel) {
  if (channel.kind != Kind::voltage_magnitude || channel.origin == KindOrigin::user) return false;
  const auto reading = deciding_reading(channel);
  return reading && !reading->says_quantity;
}

bool share_a_rating(std::span<const Channel> channels, Kind kind) {
  std::set<std::pair<std::string, std::string>> sorts;
  for (const Channel& channel : channels) {
    if (channel.kind != kind) continue;
    if (is_assumed_voltage(channel)) return false;
    const auto reading = deciding_reading(channel);
    const bool tells = reading && reading->says_quantity;
    sorts.emplace(tells ? reading->place : "", tells ? reading->unit : "");
  }
  return sorts.size() <= 1;
}

std::string list_names(std::span<const Channel> channels) {
  constexpr std::size_t most = 3;
  const std::size_t shown = std::min(channels.size(), most);
  std::string list;
  for (std::size_t i = 0; i < shown; ++i) {
    if (i > 0) list += i + 1 == channels.size() ? " and " : ", ";
    list += quote(channels[i].name);
  }
  return shown == channels.size() ? list : fmt::format("{} and {} more", list, channels.size() - shown);
}

}  // namespace lem
