#pragma once

#include <atomic>
#include <deque>
#include <list>

#include "server/base/lock_order.hpp"
#include "server/fanout/feed.hpp"
#include "server/fanout/feed_traffic.hpp"
#include "server/fanout/link_window.hpp"

namespace lem::server {

/// Where a subscription's messages go in one poll.
struct Output {
  Bytes& bytes;
  std::uint64_t offset = 0;  ///< of those on the connection
  std::size_t budget = 0;

  [[nodiscard]] std::uint64_t end() const { return offset + bytes.size(); }
  [[nodiscard]] bool is_full() const { return bytes.size() >= budget; }
};

/// Decides which of a subscriber's feeds sends next. A feed that keeps up sends at once. Those that are behind take
/// turns while the link has room, and backlogs come after them. Used from one thread, except for `add`.
class FeedScheduler {
 public:
  /// `request` and `link` must outlive it. `wake` asks for `produce`, from any thread.
  FeedScheduler(const Request& request, const native::Subscribe& subscribe, const LinkWindow& link,
                std::function<void()> wake)
      : request_(request),
        live_first_(subscribe.live_first),
        takes_parts_(subscribe.takes_parts),
        link_(link),
        wake_(std::move(wake)) {}
  FeedScheduler(const FeedScheduler&) = delete;
  FeedScheduler& operator=(const FeedScheduler&) = delete;
  ~FeedScheduler();

  /// Makes a feed for the stream's current rows, which holds `ticket`, and one for each backlog among `cursors`.
  /// Thread-safe.
  void add(const std::shared_ptr<Stream>& stream, const std::vector<native::Cursor>& cursors, Quota::Ticket ticket);
  /// Appends what is due, and returns when to be called again at the latest.
  Instant produce(const Output& out, Instant now);
  /// Brings the lags up to date, and does what only the passing of time calls for. To be called every second.
  void review(Instant now);

  [[nodiscard]] bool empty() const;
  /// Whether there is nothing more to send for now.
  [[nodiscard]] bool drained() const;
  [[nodiscard]] bool waits_for_link() const { return !behind_.empty() || !backlogs_.empty(); }
  /// Whether any feed has more to send than the link has taken.
  [[nodiscard]] bool is_behind() const { return waits_for_link() || !readers_.empty() || reads_.used() != 0; }
  /// Whether rows go in order, and for some seconds no stream has kept up with its rows.
  [[nodiscard]] bool all_are_behind(Instant now) const;
  /// About the bytes that the rows released since the last call will take.
  [[nodiscard]] double take_bytes_made();

 private:
  struct Entry {
    std::shared_ptr<Stream> stream;
    std::shared_ptr<Quota> backlogs;  ///< shared by the feeds of the stream
    Quota::Ticket ticket;             ///< a subscription's, or for a backlog one of `backlogs`
    native::Handle handle{};
    std::unique_ptr<Feed> feed;
    FeedTraffic traffic;
    Bytes long_messages;         ///< which go out in parts, so that other feeds need not wait for them
    std::size_t parts_sent = 0;  ///< in bytes
    Feed::Progress progress = Feed::Progress::idle;  ///< of its feed's last turn
    bool woken = true;                               ///< it is in `woken_`, under the lock
    bool queued = false;                             ///< it is in one of the other queues
    bool may_leap = true;
    bool awaited = false;  ///< backlogs wait for its first rows
    std::optional<Instant> behind_since;
  };
  using EntryRef = std::list<Entry>::iterator;

  /// Adds an entry to `list`. It counts as woken, so that a record cannot queue it before it is ready.
  EntryRef make_entry(std::list<Entry>& list, Entry entry);
  void wake(EntryRef entry);
  std::optional<EntryRef> take_woken();
  void queue(std::deque<EntryRef>& queue, EntryRef entry);
  void serve_woken(EntryRef entry, const Output& out, Instant now);
  void serve(EntryRef entry, const Output& out, std::size_t budget, Quota& reads, Instant now);
  /// Takes back what `entry` has put in `out` from `start` on, if that would keep the link busy for long.
  void hold_if_long(Entry& entry, const Output& out, std::size_t start);
  void put_part(Entry& entry, const Output& out);
  /// The most that a feed which is behind sends in one turn.
  [[nodiscard]] std::size_t share(const Output& out) const;
  void try_leap(EntryRef entry, const Output& out, Instant now);
  /// Holds the backlogs back for a moment, so that the subscriber's first rows are those of `current`.
  void await(Entry& current, Instant now);
  void settle(Entry& entry) const;
  void remove(EntryRef entry);

  const Request& request_;
  const bool live_first_;
  const bool takes_parts_;
  const LinkWindow& link_;
  std::function<void()> wake_;
  std::atomic<std::uint32_t> handles_ = 0;
  /// Chunks of history in memory at once, however many streams are behind.
  Quota reads_{2};
  std::size_t long_bytes_ = 0;  ///< of all entries
  std::optional<Instant> last_kept_up_;
  std::size_t awaited_ = 0;
  Instant awaited_until_{};
  std::list<Entry> entries_;
  std::deque<EntryRef> behind_;    ///< wait for room on the link
  std::deque<EntryRef> backlogs_;  ///< wait for room that those do not need
  std::deque<EntryRef> readers_;   ///< wait for a ticket from `reads_`

  mutable Mutex mutex_{LockOrder::subscription};
  std::list<Entry> added_ LEM_GUARDED_BY(mutex_);
  std::deque<EntryRef> woken_ LEM_GUARDED_BY(mutex_);
};

}  // namespace lem::server
