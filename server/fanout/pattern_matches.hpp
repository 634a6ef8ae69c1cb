#pragma once

#include <optional>

#include "common/text/pattern.hpp"
#include "lem/settings.hpp"

namespace lem::server {

/// Which of a subscriber's patterns have matched something, so that a misspelt one is named, once.
class PatternMatches {
 public:
  /// Both must outlive it. What the subscriber may not read counts as not being there.
  PatternMatches(const Patterns& patterns, const Patterns& readable)
      : patterns_(patterns), readable_(readable), states_(patterns.all().size()) {}

  void add_stream(const std::string& stream);
  void add_channels(const std::string& stream, const Schema& schema);
  /// For a subscriber that comes back, and has been told before.
  void keep_quiet(bool has_matched);

  /// What there is to say of patterns that have not been named yet. A pattern for many streams may yet match a channel
  /// of another, and one for live rows a stream that is just starting, so those are judged only when `settled`.
  [[nodiscard]] std::vector<std::string> take_notices(bool settled, bool wants_history);
  /// Why no row can come, if no pattern matches a stream, or none matches a channel.
  [[nodiscard]] std::optional<std::string> failure() const;

 private:
  enum class Match { nothing, stream, no_channel, channel };

  struct State {
    Match match = Match::nothing;
    Match told = Match::channel;

    [[nodiscard]] bool has_failed() const { return match == Match::nothing || match == Match::no_channel; }
  };

  [[nodiscard]] std::string describe(std::size_t index) const;

  const Patterns& patterns_;
  const Patterns& readable_;
  std::vector<State> states_;
  bool quiet_ = false;
  bool matched_before_ = false;
};

}  // namespace lem::server
