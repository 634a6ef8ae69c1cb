#pragma once

#include "common/text/pattern.hpp"
#include "server/queries/digests.hpp"

// What can be asked of a stream's journal. It takes seconds, so it runs on the Worker's thread.
namespace lem::server::queries {

struct Query {
  SegmentIndexPtr index;
  Patterns readable;
  std::vector<Channel> channels;  ///< those to give; all are readable
  Timestamp from;
  Timestamp until;
  Instant deadline = never;  ///< after which no further segment is decoded

  [[nodiscard]] native::Window window() const { return {from, until}; }
};

/// What queries work with.
struct Desk {
  Storage& storage;
  DigestCache& digests;
  std::function<void()> check;  ///< see Replay
};

struct Points {
  overview::Overview overview;
  std::optional<Rows> rows;  ///< instead, if they are no more than the points asked for; in time order
  double done = 1;           ///< the share of the window that was read by the deadline
};

struct EventsFound {
  std::vector<events::Event> events;
  std::size_t omitted = 0;
  double done = 1;
};

/// The shortest round length of which the window touches at most `points`, or two.
[[nodiscard]] Duration step_for(Timestamp from, Timestamp until, std::size_t points);

/// The readable channels that match `glob`: all that the stream had in the window, or else those that it had last, or
/// else as `present`. There may be none.
[[nodiscard]] Schema find_schema(const Desk& desk, const Query& query, const std::string& glob, Schema present);

[[nodiscard]] Points find_points(const Desk& desk, const Query& query, std::size_t points);
/// Those that overlap the window, in all readable channels: the largest of each kind.
[[nodiscard]] EventsFound find_events(const Desk& desk, const Query& query);
/// In the order of their arrival, with NaN for a channel that the stream then lacked. Throws `too_large` if there are
/// more than `most`, and `io` past the deadline.
[[nodiscard]] Rows find_rows(const Desk& desk, const Query& query, std::size_t most);

}  // namespace lem::server::queries
