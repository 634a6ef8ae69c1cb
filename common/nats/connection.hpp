#pragma once

#include <deque>
#include <map>

#include "common/nats/broker.hpp"
#include "common/nats/document.hpp"
#include "common/nats/wire.hpp"
#include "common/net/blocking_stream.hpp"

namespace lem::broker {

using net::Clock;
using net::Instant;

class Inbox;

struct Request {
  std::string subject;
  std::string body;
};

/// A logged-in connection to one NATS server. It works only inside its members, on the caller's thread.
class Connection {
 public:
  /// Told of each HOST:PORT in the server's cluster, whenever the server lists them.
  using OnCluster = std::function<void(const std::vector<std::string>&)>;

  /// Under TLS, the server's certificate must be for `name`. Only trust, the login and our own files fail with anything
  /// but `io`.
  Connection(const net::Address& address, const std::string& name, Settings settings, GiveUp give_up,
             OnCluster on_cluster);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  /// Gives what `tell` has queued a moment to arrive.
  ~Connection();

  /// Queues a message, which leaves at the next `wait`.
  void publish(std::string_view subject, std::string_view reply, ByteView payload);
  /// Queues an empty request, whose answer and whose denial do not matter.
  void tell(const std::string& subject);
  /// Returns the answer. Throws `io` if none comes, or if nobody listens.
  [[nodiscard]] Document request(const Request& request);
  /// For a request that a cluster may hand to a server that is down: while the link is sound but no answer comes, it
  /// sends more that `make` gives. Returns the first answer to any.
  [[nodiscard]] Document request_until_answered(const std::function<Request()>& make);
  /// Sends what is queued, and takes in what arrives. May return before `deadline`.
  void wait(Instant deadline);

  [[nodiscard]] const Settings& settings() const { return settings_; }
  [[nodiscard]] std::size_t max_payload() const { return max_payload_; }
  [[nodiscard]] std::uint64_t bytes_received() const { return stream_.bytes_received(); }
  /// A token that no other connection has, and that this one has not given before.
  [[nodiscard]] std::string new_name();

 private:
  friend class Inbox;
  friend class Patience;

  void log_in(const Document& greeting, const std::string& name);
  [[nodiscard]] std::string send(const Request& request);
  /// The answer to one of `replies`, if it has come. Any other is too late.
  [[nodiscard]] std::optional<Document> take_answer(std::span<const std::string> replies);
  void await(const std::function<bool()>& done, std::string_view failure);
  /// Returns the count that `pongs_` reaches with its answer.
  std::uint64_t ping();
  void queue(std::string_view text);
  void handle(Operation operation);
  void handle(const Complaint& complaint);
  void adopt(const Document& info);

  Settings settings_;
  GiveUp give_up_;
  OnCluster on_cluster_;
  net::BlockingStream stream_;
  WireReader reader_;
  Bytes output_;
  std::optional<Document> greeting_;
  bool logged_in_ = false;
  bool failed_ = false;
  std::uint64_t pings_ = 0;
  std::uint64_t pongs_ = 0;
  std::size_t max_payload_ = 0;
  std::string name_;
  std::string inbox_prefix_;
  std::uint64_t names_ = 0;
  std::uint64_t subscriptions_ = 0;
  std::map<SubscriptionId, Inbox*> inboxes_;
  std::unique_ptr<Inbox> answers_;
  std::deque<std::string> told_;  ///< the latest subjects of `tell`
};

/// Collects the answers to requests. It must not outlive its connection.
class Inbox {
 public:
  static constexpr std::size_t max_bytes = 2 * WireReader::max_payload;

  explicit Inbox(Connection& connection);
  Inbox(const Inbox&) = delete;
  Inbox& operator=(const Inbox&) = delete;
  ~Inbox();

  /// A subject for the answers to one more request.
  [[nodiscard]] std::string new_subject();
  /// The oldest that has arrived, without waiting.
  [[nodiscard]] std::optional<Message> take();

 private:
  friend class Connection;

  void add(Message message);

  Connection& connection_;
  SubscriptionId id_;
  std::string prefix_;
  std::uint64_t subjects_ = 0;
  std::deque<Message> messages_;
  std::size_t bytes_ = 0;
};

/// Tells an answer that will not come from one that is behind other bytes on a thin link. Each byte that arrives earns
/// the time that it takes at 2.4 kbit/s, but only until the answer to a ping shows that nothing is held up any more.
class Patience {
 public:
  Patience(Connection& connection, Clock::duration limit) : connection_(connection), limit_(limit) { renew(); }

  void renew();
  [[nodiscard]] bool is_over();
  [[nodiscard]] Instant deadline() const { return deadline_; }

 private:
  Connection& connection_;
  Clock::duration limit_;
  Instant renewed_;
  Instant deadline_;
  std::optional<std::uint64_t> ping_;
  std::uint64_t counted_ = 0;
};

}  // namespace lem::broker
