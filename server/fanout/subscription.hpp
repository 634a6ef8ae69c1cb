#pragma once

#include <map>

#include "server/fanout/fanout.hpp"
#include "server/fanout/feed_scheduler.hpp"
#include "server/fanout/pattern_matches.hpp"

namespace lem::server {

/// All streams that match one subscriber's patterns, now and later. Used from one thread.
class Subscription {
 public:
  /// A past window waits this long for a stream that matches, since its publisher may be just starting.
  static constexpr std::chrono::seconds patience{10};

  /// `wake` asks for `produce`, from any thread. `link` must outlive it. Throws for a bad request, and for a new one
  /// that is past the limit on subscriptions.
  Subscription(const Fanout& fanout, const native::Subscribe& subscribe, const Rights& rights, const LinkWindow& link,
               std::function<void()> wake, RecodingObserver on_recoding = {});
  Subscription(const Subscription&) = delete;
  Subscription& operator=(const Subscription&) = delete;
  ~Subscription();

  /// Appends what is due, and returns when to be called again at the latest.
  Instant produce(const Output& out, Instant now);
  /// To be called every second.
  void review(Instant now);
  /// Sends `notice` with the next output.
  void notify(std::string notice);
  /// The last message, once the window has ended for every stream.
  [[nodiscard]] std::optional<native::Bye> farewell(Instant now) const;

  [[nodiscard]] FeedScheduler& feeds() { return feeds_; }
  [[nodiscard]] const FeedScheduler& feeds() const { return feeds_; }
  [[nodiscard]] ReaderId reader() const { return request_.reader; }
  [[nodiscard]] EpochId since() const { return request_.since; }

 private:
  /// A stream that matches, but has no feed yet.
  struct Candidate {
    std::weak_ptr<Stream> stream;
    std::vector<native::Cursor> cursors;
    bool told = false;  ///< the subscriber knows that it waits
  };

  void keep_cursors(const std::vector<native::Cursor>& cursors);
  void offer(const std::shared_ptr<Stream>& stream);
  /// Makes feeds for as many candidates as the limit on subscriptions allows.
  void admit();
  [[nodiscard]] bool has_ended() const;
  /// Passes on a notice about one stream, unless there have been many.
  void notify_of_stream(std::string notice);
  void count_new_streams();
  void put_notices(Bytes& out, bool settled);

  const Fanout fanout_;
  Request request_;
  std::function<void()> wake_;
  /// Used only by `observer_`, which the registry's lock guards.
  std::map<std::string, std::vector<native::Cursor>> cursors_;
  StreamRegistry::Observer observer_;
  PatternMatches matches_;
  FeedScheduler feeds_;
  std::deque<Candidate> candidates_;
  std::vector<std::string> notices_;
  std::size_t stream_notices_ = 0;
  Bytes* output_ = nullptr;  ///< during `produce`
  std::optional<Instant> started_;
  const bool waits_for_streams_;
  bool has_streams_ = false;
  bool has_just_returned_ = false;

  mutable Mutex mutex_{LockOrder::subscription};
  bool admits_at_once_ LEM_GUARDED_BY(mutex_) = false;
  std::vector<std::string> new_names_ LEM_GUARDED_BY(mutex_);
  std::deque<Candidate> offered_ LEM_GUARDED_BY(mutex_);
};

}  // namespace lem::server
