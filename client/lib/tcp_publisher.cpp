#include <atomic>
#include <condition_variable>
#include <deque>
#include <thread>
#include <utility>

#include "client/lib/daemon_connection.hpp"
#include "client/lib/publish_transport.hpp"
#include "client/lib/stop_check.hpp"
#include "core/base/mutex.hpp"

namespace lem::client {
namespace {

constexpr std::size_t batch_bytes = std::size_t{64} << 10U;

/// The caller's thread queues batches. A thread of its own sends them, and again after each reconnection, until the
/// daemon acknowledges them.
class TcpPublisher final : public Publisher::Transport {
 public:
  TcpPublisher(PublisherOptions options, native::Publish publish)
      : max_bytes_(options.max_unacknowledged_bytes),
        publish_(std::move(publish)),
        stop_check_(options.connect.should_stop),
        connection_(std::move(options.connect), [this] { return greeting(); }) {
    while (!connection_.ready()) {
      stop_check_.throw_if_wanted();
      step();
    }
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  }

  void publish(const Rows& rows) override {
    const std::size_t most = std::max<std::size_t>(1, batch_bytes / row_bytes(publish_.schema));
    for (std::size_t first = 0; first < rows.size(); first += most) {
      const std::size_t count = std::min(most, rows.size() - first);
      Kept batch{.end_row = published_ + count};
      native::put_message(batch.message, native::to_batch(rows, first, count, published_));
      await([this]() LEM_REQUIRES(mutex_) { return !is_full(); });  // only this thread fills it again
      const Lock lock(mutex_);
      published_ = batch.end_row;
      kept_bytes_ += batch.memory();
      kept_.push_back(std::move(batch));
      if (kept_.size() == sent_ + 1) connection_.wake();
    }
  }

  void finish() override {
    {
      const Lock lock(mutex_);
      finishing_ = true;
    }
    connection_.wake();
    await([this]() LEM_REQUIRES(mutex_) { return complete_; });
  }

  [[nodiscard]] std::uint64_t published_rows() const override { return published_; }

  [[nodiscard]] std::uint64_t acknowledged_rows() const override {
    const Lock lock(mutex_);
    return acknowledged_;
  }

  [[nodiscard]] std::uint64_t bytes_sent() const override { return connection_.bytes_sent(); }

 private:
  struct Kept {
    std::uint64_t end_row = 0;
    Bytes message;

    [[nodiscard]] std::size_t memory() const { return sizeof(Kept) + message.capacity(); }
  };

  [[nodiscard]] bool is_full() const LEM_REQUIRES(mutex_) { return !kept_.empty() && kept_bytes_ >= max_bytes_; }

  template <class Condition>
  void await(Condition condition) {
    for (;; stop_check_.throw_if_wanted()) {
      const Lock lock(mutex_);
      const bool is_met = changed_.wait_for(mutex_, stop_check_.interval(),
                                            [&]() LEM_REQUIRES(mutex_) { return failure_ || condition(); });
      if (failure_) std::rethrow_exception(failure_);
      if (is_met) return;
    }
  }

  native::Hello greeting() {
    native::Publish publish = publish_;
    publish.first_row = acknowledged_rows();
    return {std::move(publish)};
  }

  void run(const std::stop_token& stop) {
    const std::stop_callback on_stop(stop, [this] { connection_.wake(); });
    try {
      while (!stop.stop_requested() && !is_complete()) step();
    } catch (...) {
      const Lock lock(mutex_);
      failure_ = std::current_exception();
      changed_.notify_all();
    }
  }

  void step() {
    const auto message = connection_.next(Clock::now() + stop_check_.interval());
    const Lock lock(mutex_);
    if (message) handle(*message);
    if (!connection_.ready()) {
      // The daemon has everything, and went away before its farewell. There is nothing to come back for.
      if (finishing_ && kept_.empty()) complete();
      return;
    }
    for (; sent_ < kept_.size() && connection_.unsent() < 4 * batch_bytes; ++sent_) {
      connection_.send(kept_[sent_].message);
      unasked_bytes_ += kept_[sent_].memory();
      has_asked_ = false;
      // The answer then comes while the other half of the window is being filled.
      if (unasked_bytes_ >= max_bytes_ / 2) ask_for_acknowledgement();
    }
    if (sent_ < kept_.size() || finish_sent_) return;
    if (finishing_) {
      finish_sent_ = true;
      send(native::Finish{});
    } else if (is_full() && !has_asked_) {
      ask_for_acknowledgement();
    }
  }

  void ask_for_acknowledgement() LEM_REQUIRES(mutex_) {
    send(native::Waiting{});
    unasked_bytes_ = 0;
    has_asked_ = true;
  }

  void send(const native::Message& message) {
    Bytes bytes;
    native::put_message(bytes, message);
    connection_.send(bytes);
  }

  void handle(const native::Message& message) LEM_REQUIRES(mutex_) {
    if (const auto* welcome = std::get_if<native::Welcome>(&message)) {
      sent_ = std::ranges::upper_bound(kept_, welcome->next_row, {}, &Kept::end_row) - kept_.begin();
      finish_sent_ = has_asked_ = false;
    } else if (const auto* ack = std::get_if<native::Ack>(&message); ack != nullptr && ack->rows <= published_) {
      acknowledged_ = std::max(acknowledged_, ack->rows);
      for (; !kept_.empty() && kept_.front().end_row <= acknowledged_; kept_.pop_front()) {
        kept_bytes_ -= kept_.front().memory();
        if (sent_ > 0) --sent_;
      }
      unasked_bytes_ = std::min(unasked_bytes_, kept_bytes_);
      has_asked_ = false;
      changed_.notify_all();
    } else if (std::holds_alternative<native::Bye>(message) && finish_sent_ && kept_.empty()) {
      complete();
    } else {
      throw Error(ErrorKind::corrupt, "the daemon sent a message that makes no sense to a publisher");
    }
  }

  [[nodiscard]] bool is_complete() const {
    const Lock lock(mutex_);
    return complete_;
  }

  void complete() LEM_REQUIRES(mutex_) {
    complete_ = true;
    changed_.notify_all();
  }

  const std::size_t max_bytes_;
  const native::Publish publish_;
  const StopCheck stop_check_;
  DaemonConnection connection_;
  std::atomic<std::uint64_t> published_ = 0;  ///< only the caller changes it

  mutable Mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<Kept> kept_ LEM_GUARDED_BY(mutex_);
  std::size_t kept_bytes_ LEM_GUARDED_BY(mutex_) = 0;
  std::size_t sent_ LEM_GUARDED_BY(mutex_) = 0;  ///< of `kept_`, on this connection
  std::uint64_t acknowledged_ LEM_GUARDED_BY(mutex_) = 0;
  std::size_t unasked_bytes_ LEM_GUARDED_BY(mutex_) = 0;  ///< of `kept_`, sent since the last Waiting
  bool has_asked_ LEM_GUARDED_BY(mutex_) = false;         ///< no batch and no acknowledgement has followed that Waiting
  bool finishing_ LEM_GUARDED_BY(mutex_) = false;
  bool finish_sent_ LEM_GUARDED_BY(mutex_) = false;
  bool complete_ LEM_GUARDED_BY(mutex_) = false;
  std::exception_ptr failure_ LEM_GUARDED_BY(mutex_);

  std::jthread thread_;  ///< last, so that it stops first
};

}  // namespace

std::unique_ptr<Publisher::Transport> publish_over_tcp(PublisherOptions options, native::Publish publish) {
  return std::make_unique<TcpPublisher>(std::move(options), std::move(publish));
}

}  // namespace lem::client
