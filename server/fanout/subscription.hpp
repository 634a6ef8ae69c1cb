#pragma once

#include <atomic>
#include <deque>
#include <list>
#include <map>

#include "server/base/lock_order.hpp"
#include "server/fanout/fanout.hpp"
#include "server/fanout/feed.hpp"

namespace lem::server {

/// All streams that match one subscriber's patterns, now and later, served in turn. Used from one thread.
class Subscription {
 public:
  /// `wake` asks for `produce`, from any thread. Throws for a bad request.
  Subscription(const Fanout& fanout, const native::Subscribe& subscribe, const Rights& rights,
               std::function<void()> wake, RecodingObserver on_recoding = {});
  Subscription(const Subscription&) = delete;
  Subscription& operator=(const Subscription&) = delete;
  ~Subscription();

  /// Appends all that is due, up to about `budget` bytes, and returns when to be called again at the latest. Throws
  /// past the limit on subscriptions.
  Instant produce(Bytes& out, std::size_t budget, Instant now);
  /// Whether there is nothing more to send for now.
  [[nodiscard]] bool drained() const;
  /// Whether the window has ended for every stream, and there was one.
  [[nodiscard]] bool complete() const;
  [[nodiscard]] bool matches_any() const;
  [[nodiscard]] ReaderId reader() const { return request_.reader; }
  [[nodiscard]] EpochId since() const { return request_.since; }

 private:
  struct Entry {
    Quota::Ticket ticket;
    bool ready = false;
    bool waiting = false;
    std::unique_ptr<Feed> feed;
  };
  using EntryRef = std::list<Entry>::iterator;

  void add(const std::shared_ptr<Stream>& stream);
  void mark_ready(EntryRef entry);
  std::optional<EntryRef> take_ready();
  void serve(EntryRef entry, Bytes& out, std::size_t budget);

  const Fanout fanout_;
  Request request_;
  std::map<std::string, Bookmark> resume_;  ///< used only by `observer_`, which the registry's lock guards
  std::function<void()> wake_;
  StreamRegistry::Observer observer_;
  /// Chunks of history in memory at once, however many streams are behind.
  Quota reads_{2};
  std::deque<EntryRef> waiting_;  ///< for a ticket from `reads_`
  Instant next_review_{};

  mutable Mutex mutex_{LockOrder::subscription};  ///< also guards Entry::ready
  std::list<Entry> entries_ LEM_GUARDED_BY(mutex_);
  std::deque<EntryRef> ready_ LEM_GUARDED_BY(mutex_);
  std::atomic<std::uint32_t> handles_ = 0;  ///< rises together with `entries_`, under the lock
  bool over_limit_ LEM_GUARDED_BY(mutex_) = false;
};

}  // namespace lem::server
