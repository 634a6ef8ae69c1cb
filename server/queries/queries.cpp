#include "server/queries/queries.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include "server/journal/segment_check.hpp"

namespace lem::server::queries {
namespace {

using namespace std::chrono_literals;
using overview::Columns;
using overview::interval_start;

/// An oscillation is known only some windows after its start, and so perhaps in a later segment.
constexpr Duration event_delay = 5min;
/// Whose channels are looked at. Each takes the read of a segment.
constexpr std::size_t most_epochs = 16;

/// One query's way through the segments that touch a window.
class Walk {
 public:
  /// Digests are of all readable channels, since events need them. Without digests, fewer are decoded.
  Walk(const Desk& desk, const Query& query, bool with_digests)
      : replay(
            desk.storage, query.index,
            [&query, with_digests](const Channel& channel) {
              return with_digests ? query.readable.matches(query.index->stream(), channel.name)
                                  : std::ranges::count(query.channels, channel.name, &Channel::name) != 0;
            },
            desk.check),
        desk_(desk),
        query_(query),
        maker_(replay) {
    for (const Pattern& pattern : query.readable.all()) {
      if (pattern.matches(query.index->stream())) view_.append(pattern.channel_glob()).push_back('\0');
    }
  }

  /// Calls `visit` for each segment, until it returns false. Returns the share of the rows that it has got through.
  double run(const native::Window& window, const std::function<bool(std::size_t)>& visit) {
    double all = 0;
    double done = 0;
    bool goes_on = true;
    for (std::size_t i = 0; i < replay.segments().size(); ++i) {
      const Segment& segment = replay.segments()[i];
      if (!touches(segment, window)) continue;
      const auto rows = static_cast<double>(segment.extent.end_row - segment.head.rows_before + 1);
      goes_on = goes_on && visit(i);
      all += rows;
      done += goes_on ? rows : 0;
    }
    return goes_on ? 1 : done / all;
  }

  [[nodiscard]] bool has_time() const { return Clock::now() < query_.deadline; }

  /// Null if there is no time to make it; but a query makes at least one, so that asking again gets further. One that
  /// is too coarse for `step` is made anew.
  const Digest* digest(std::size_t segment, std::optional<Duration> step = {}) {
    const Segment& which = replay.segments()[segment];
    const Digest* kept = desk_.digests.find(view_, which, Clock::now());
    if (kept != nullptr && (!step || !kept->overview || *step % kept->overview->step() == 0ns)) return kept;
    if (has_made_ && !has_time()) return nullptr;
    has_made_ = true;
    return &desk_.digests.put(view_, which, maker_.make(segment), Clock::now());
  }

  Replay replay;

 private:
  const Desk& desk_;
  const Query& query_;
  DigestMaker maker_;
  std::string view_;
  bool has_made_ = false;
};

void append_columns(Rows& to, const Rows& rows, const Columns& columns) {
  to.columns.resize(columns.size());
  to.times.insert(to.times.end(), rows.times.begin(), rows.times.end());
  to.status.insert(to.status.end(), rows.status.begin(), rows.status.end());
  to.status.resize(to.times.size());
  for (std::size_t i = 0; i < columns.size(); ++i) {
    std::vector<double>& column = to.columns[i];
    if (columns[i]) column.insert(column.end(), rows.columns[*columns[i]].begin(), rows.columns[*columns[i]].end());
    column.resize(to.times.size(), std::numeric_limits<double>::quiet_NaN());
  }
}

Rows in_time_order(const Rows& rows) {
  std::vector<std::size_t> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&rows](std::size_t row) { return std::pair(rows.times[row], row); });
  Rows sorted;
  for (const std::size_t row : order) sorted.append(rows, row, 1);
  return sorted;
}

/// Whether each interval of `digest` lies wholly inside the window or wholly outside it.
bool serves(const Digest& digest, const Segment& segment, const Query& query) {
  const auto is_clean = [&](Timestamp edge) {
    return edge <= segment.extent.earliest || edge > segment.extent.latest ||
           interval_start(edge, digest.overview->step()) == edge;
  };
  return digest.overview && is_clean(query.from) && is_clean(query.until);
}

}  // namespace

Duration step_for(Timestamp from, Timestamp until, std::size_t points) {
  const auto fits = [&](Duration step) {
    const double spanned = seconds_between(interval_start(from, step), interval_start(until - 1ns, step));
    return spanned / std::chrono::duration<double>(step).count() + 0.5 <
           static_cast<double>(std::max<std::size_t>(points, 2));
  };
  constexpr std::array<Duration, 26> round{1ms, 2ms, 5ms,  10ms, 20ms, 50ms,  100ms, 200ms, 500ms, 1s, 2s, 5s, 10s,
                                           20s, 30s, 1min, 2min, 5min, 10min, 20min, 30min, 1h,    2h, 3h, 6h, 12h};
  if (const auto* const step = std::ranges::find_if(round, fits); step != round.end()) return *step;
  Duration step = 24h;
  while (!fits(step) && step < Duration::max() / 2) step *= 2;
  return step;
}

Schema find_schema(const Desk& desk, const Query& query, const std::string& glob, Schema present) {
  const auto cut = [&](Schema schema) {
    std::erase_if(schema.channels, [&](const Channel& channel) {
      return !query.readable.matches(query.index->stream(), channel.name) || !glob_matches(glob, channel.name);
    });
    return schema;
  };
  const auto stored = [&](const Segment& segment) {
    const auto content = load_segment(desk.storage, *query.index, segment);
    return content ? cut(content->checkpoint.epoch->layout.schema) : Schema{};
  };
  const std::vector<Segment> all = query.index->all();
  std::vector<const Segment*> epochs;  // a segment of each in the window, the newest first
  for (auto segment = all.rbegin(); segment != all.rend(); ++segment) {
    if (touches(*segment, query.window()) &&
        (epochs.empty() || epochs.back()->head.start.epoch != segment->head.start.epoch))
      epochs.push_back(&*segment);
  }
  Schema found;
  const std::size_t stride = epochs.size() / most_epochs + 1;
  for (std::size_t i = 0; i < epochs.size(); ++i) {
    if (i % stride != 0 && i + 1 != epochs.size()) continue;
    const Schema schema = stored(*epochs[i]);
    if (found.channels.empty()) found = schema;
    for (const Channel& channel : schema.channels) {
      if (found.channels.size() < max_channels && std::ranges::count(found.channels, channel.name, &Channel::name) == 0)
        found.channels.push_back(channel);
    }
  }
  for (std::size_t back = 1; found.channels.empty() && back <= std::min<std::size_t>(3, all.size()); ++back)
    found = stored(all[all.size() - back]);  // the newest may be damaged
  if (!found.channels.empty()) return found;
  return cut(std::move(present));
}

Points find_points(const Desk& desk, const Query& query, std::size_t points) {
  const Duration step = step_for(query.from, query.until, points);
  std::uint64_t rows_around = 0;
  for (const Segment& segment : query.index->all())
    rows_around += touches(segment, query.window()) ? segment.extent.end_row - segment.head.rows_before : 0;
  const bool with_digests = step >= Digest::fine && rows_around > points;
  Points found{{query.channels, step}};
  if (!with_digests) found.rows.emplace();
  Walk walk(desk, query, with_digests);
  bool has_decoded = false;
  found.done = walk.run(query.window(), [&](std::size_t segment) {
    const Digest* digest = with_digests ? walk.digest(segment, step) : nullptr;
    if (with_digests ? digest == nullptr : has_decoded && !walk.has_time()) return false;
    if (digest != nullptr && serves(*digest, walk.replay.segments()[segment], query)) {
      const Columns columns = found.overview.columns_in(digest->overview->channels());
      for (const auto& [start, interval] : digest->overview->intervals) {
        if (start < query.until && start >= interval_start(query.from, digest->overview->step()))
          found.overview.add(start, interval, columns);
      }
      return true;
    }
    if (digest != nullptr && !digest->overview && has_decoded && !walk.has_time()) return false;
    has_decoded = true;
    Columns columns;
    walk.replay.read(segment, query.window(), [&](const Schema& schema, const Rows& rows) {
      if (columns.empty()) columns = found.overview.columns_in(schema.channels);
      found.overview.add(rows, columns);
      if (found.rows && found.rows->size() + rows.size() > points) found.rows.reset();
      if (found.rows) append_columns(*found.rows, rows, columns);
    });
    return true;
  });
  if (found.rows) found.rows = in_time_order(*found.rows);
  return found;
}

EventsFound find_events(const Desk& desk, const Query& query) {
  EventsFound found;
  Walk walk(desk, query, true);
  const Timestamp known_by = std::min(query.until, Timestamp::max() - event_delay) + event_delay;
  const auto is_outside = [&](const events::Event& event) { return !query.window().overlaps(event.start, event.end); };
  found.done = walk.run({query.from, known_by}, [&](std::size_t segment) {
    const Digest* digest = walk.digest(segment);
    if (digest == nullptr) return false;
    // What a crowded segment's digest has left out may be among the largest of a narrower window.
    const Extent& extent = walk.replay.segments()[segment].extent;
    Digest narrower;
    if (digest->omitted_events != 0 && (extent.earliest < query.from || extent.latest >= query.until))
      digest = &(narrower = DigestMaker(walk.replay).make(segment, query.window()));
    std::ranges::remove_copy_if(digest->events, std::back_inserter(found.events), is_outside);
    found.omitted += digest->omitted_events;
    if (found.events.size() > 10 * Digest::most_events_of_a_kind) found.omitted += keep_largest(found.events);
    return true;
  });
  found.omitted += keep_largest(found.events);
  return found;
}

Rows find_rows(const Desk& desk, const Query& query, std::size_t most) {
  const overview::Overview wanted(query.channels, 1s);
  Walk walk(desk, query, false);
  Rows found;
  bool too_many = false;
  const double done = walk.run(query.window(), [&](std::size_t segment) {
    if (!walk.has_time()) return false;
    Columns columns;
    walk.replay.read(segment, query.window(), [&](const Schema& schema, const Rows& rows) {
      if (columns.empty()) columns = wanted.columns_in(schema.channels);
      too_many = too_many || found.size() + rows.size() > most;
      if (!too_many) append_columns(found, rows, columns);
    });
    return !too_many;
  });
  if (too_many) {
    throw Error(ErrorKind::too_large, fmt::format("the window has more than {} rows; ask for a shorter one or fewer "
                                                  "channels, or use `lem sub --from --until`",
                                                  most));
  }
  if (done < 1) throw Error(ErrorKind::io, "the rows could not be read in time");
  return found;
}

}  // namespace lem::server::queries
