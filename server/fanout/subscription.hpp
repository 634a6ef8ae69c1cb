#pragma once

#include <deque>
#include <list>
#include <map>
#include <mutex>

#include "server/fanout/feed.hpp"
#include "server/streams/registry.hpp"

namespace lem::server {

/// All streams that match one subscriber's patterns, now and later, served in turn. Used from one thread.
class Subscription {
 public:
  /// `wake` asks for `produce`, from any thread. Throws for a bad request.
  Subscription(Hub& hub, const native::Subscribe& subscribe, const Rights& rights, std::function<void()> wake,
               RecodingObserver on_recoding = {});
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

  Hub& hub_;
  Request request_;
  std::map<std::string, Bookmark> resume_;
  std::function<void()> wake_;
  Hub::Observer observer_;
  /// Chunks of history in memory at once, however many streams are behind.
  Quota reads_{2};
  std::deque<EntryRef> waiting_;  ///< for a ticket from `reads_`
  Instant next_review_{};

  mutable std::mutex mutex_;  ///< guards what follows, and Entry::ready; nothing else is locked under it
  std::list<Entry> entries_;
  std::deque<EntryRef> ready_;
  std::uint32_t handles_ = 0;
  bool over_limit_ = false;
};

}  // namespace lem::server
