#include "server/fanout/pattern_matches.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/text.hpp"

namespace lem::server {

void PatternMatches::add_stream(const std::string& stream) {
  for (std::size_t i = 0; i < states_.size(); ++i) {
    if (states_[i].match == Match::nothing && patterns_.all()[i].matches(stream)) states_[i].match = Match::stream;
  }
}

void PatternMatches::add_channels(const std::string& stream, const Schema& schema) {
  for (std::size_t i = 0; i < states_.size(); ++i) {
    const Pattern& pattern = patterns_.all()[i];
    if (states_[i].match == Match::channel || !pattern.matches(stream)) continue;
    const bool found = std::ranges::any_of(schema.channels, [&](const Channel& channel) {
      return pattern.matches(stream, channel.name) && readable_.matches(stream, channel.name);
    });
    states_[i].match = found ? Match::channel : Match::no_channel;
  }
}

void PatternMatches::keep_quiet(bool has_matched) {
  quiet_ = true;
  matched_before_ = has_matched;
}

std::string PatternMatches::describe(std::size_t index) const {
  const Pattern& pattern = patterns_.all()[index];
  if (states_[index].match == Match::nothing) return fmt::format("no stream matches {}", quote(pattern.stream_glob()));
  return fmt::format("no channel of the {} {} matches {}", is_plain(pattern.stream_glob()) ? "stream" : "streams",
                     quote(pattern.stream_glob()), quote(pattern.channel_glob()));
}

std::vector<std::string> PatternMatches::take_notices(bool settled, bool wants_history) {
  std::vector<std::string> notices;
  for (std::size_t i = 0; i < states_.size() && !quiet_; ++i) {
    State& state = states_[i];
    const bool is_sure =
        settled || (state.match == Match::nothing ? wants_history : is_plain(patterns_.all()[i].stream_glob()));
    if (!state.has_failed() || !is_sure || state.told == state.match) continue;
    state.told = state.match;
    notices.push_back(describe(i) + (state.match == Match::nothing ? " yet; waiting for one" : ""));
  }
  return notices;
}

std::optional<std::string> PatternMatches::failure() const {
  if (matched_before_ || !std::ranges::all_of(states_, &State::has_failed)) return std::nullopt;
  return states_.size() == 1 ? describe(0) : describe(0) + ", and the other patterns match nothing either";
}

}  // namespace lem::server
