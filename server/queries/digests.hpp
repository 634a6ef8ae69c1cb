#pragma once

#include <list>
#include <map>

#include "common/events/detector.hpp"
#include "common/overview/overview.hpp"
#include "server/base/clock.hpp"
#include "server/queries/replay.hpp"

namespace lem::server::queries {

/// What one segment holds, in brief.
struct Digest {
  /// By the minute, or coarser where memory is short. Absent if the rows are too scattered, or could not be read.
  std::optional<overview::Overview> overview;
  /// Those that ended in it, and those under way at its end.
  std::vector<events::Event> events;
  std::size_t omitted_events = 0;

  static constexpr std::size_t most_events_of_a_kind = 500;
  static constexpr std::chrono::minutes fine{1};
  static constexpr std::chrono::minutes coarse{30};
};

/// Keeps the largest events of each kind, by their starts. Returns how many it has dropped.
std::size_t keep_largest(std::vector<events::Event>& events);

/// Makes the digests of a replay's segments. In their order, it decodes each only once.
class DigestMaker {
 public:
  explicit DigestMaker(Replay& replay) : replay_(replay) {}

  /// Only events that overlap `window` are kept.
  [[nodiscard]] Digest make(std::size_t segment, const native::Window& window = {});

 private:
  void search(const Schema& schema, const Rows& rows, std::vector<events::Event>& found);

  Replay& replay_;
  std::size_t next_ = 0;  ///< the segment that the detector is ready for
  Schema schema_;
  std::optional<events::Detector> detector_;
};

/// The digests that were used last, up to a size. Past it they are first made coarse, and then dropped.
class DigestCache {
 public:
  explicit DigestCache(std::size_t max_bytes = std::size_t{64} << 20U) : max_bytes_(max_bytes) {}

  /// `view` stands for the channels that it was made from. Null unless there is one of the whole segment. The result
  /// lasts until the next call.
  [[nodiscard]] const Digest* find(const std::string& view, const Segment& segment, Instant now);
  const Digest& put(const std::string& view, const Segment& segment, Digest digest, Instant now);
  /// Drops those that were last used before `instant`.
  void forget(Instant instant);

  [[nodiscard]] std::size_t bytes() const { return bytes_; }

 private:
  using Key = std::pair<std::string, std::string>;  ///< the view, and the segment's path
  struct Entry {
    Key key;
    Position end;
    Digest digest;
    Instant used;
    bool is_coarse = false;

    [[nodiscard]] std::size_t bytes() const;
  };
  using Entries = std::list<Entry>;  ///< the last used comes last

  Entries& list_of(const Entry& entry) { return entry.is_coarse ? coarse_ : fine_; }
  void erase(Entries::iterator entry);
  void coarsen_oldest();

  std::size_t max_bytes_;
  std::size_t bytes_ = 0;
  std::size_t coarse_bytes_ = 0;
  Entries fine_;
  Entries coarse_;
  std::map<Key, Entries::iterator> places_;
};

}  // namespace lem::server::queries
