#pragma once

#include <memory>
#include <optional>
#include <set>
#include <span>

#include "common/nats/settings.hpp"
#include "lem/rows.hpp"

// NATS JetStream, as far as a fleet needs it. Calls block for as long as the server makes progress. A failure throws
// `io` if connecting again may help, and `refused` if not. Nothing reconnects by itself.
namespace lem::broker {

using Milliseconds = std::chrono::milliseconds;
/// A message's number in the JetStream stream, from 1.
using Sequence = std::uint64_t;

/// The server does not accept the login, or the account may not use a subject. In the second case the connection
/// stands.
class Denied : public Error {
 public:
  explicit Denied(const std::string& message) : Error(ErrorKind::refused, message) {}
};

/// For a JetStream stream that does not exist yet.
struct StoreSettings {
  int replicas = 0;  ///< 0 is 3 on a cluster, and otherwise 1
  std::chrono::nanoseconds max_age = std::chrono::days(7);
  std::uint64_t max_size = 0;  ///< 0 is no limit

  bool operator==(const StoreSettings&) const = default;
};

struct StoreFacts {
  Timestamp created{};
  Sequence first_sequence = 1;  ///< past the last if it is empty
  Sequence last_sequence = 0;
  std::uint64_t deleted = 0;  ///< of the messages between these two
  Timestamp last_stored{};
  std::size_t max_message = 0;
  /// How long a message is kept, by the limit on age or by what other limits have left; nothing if for ever.
  std::optional<std::chrono::nanoseconds> retention;
};

struct Outgoing {
  std::string subject;
  Bytes payload;
};

struct Incoming {
  std::string subject;
  Bytes payload;
  Sequence sequence = 0;
  Timestamp stored{};
};

/// Reads the messages of some subjects in the order of the stream.
class Reader {
 public:
  virtual ~Reader() = default;

  /// Nothing after `timeout`. Throws if a message may have been missed.
  virtual std::optional<Incoming> next(Milliseconds timeout) = 0;
  /// Whether the broker had nothing more when it sent the last message.
  [[nodiscard]] virtual bool caught_up() const = 0;
};

/// What the daemon's fleet publisher and the subscriber need, and tests replace.
class Broker {
 public:
  virtual ~Broker() = default;

  /// Nothing if the JetStream stream does not exist.
  virtual std::optional<StoreFacts> facts() = 0;
  /// Those that match `filter` and have a message. The server may have to look at all of its files for this.
  virtual std::set<std::string> subjects(const std::string& filter) = 0;
  virtual void create(const StoreSettings& settings) = 0;
  /// The payload of the last message that matches `subject`, if there is one.
  virtual std::optional<Bytes> last(const std::string& subject) = 0;
  /// Returns where each is stored, once all are. The link must carry each within twice the answer time.
  virtual std::vector<Sequence> publish(std::span<const Outgoing> messages) = 0;
  /// It must not outlive the broker. Without `payloads`, only subjects, sequence numbers and times come.
  virtual std::unique_ptr<Reader> read(const std::string& subject, Sequence first, bool payloads = true) = 0;
  /// Waits until anything arrives, or for `timeout`. A connection that is left alone for minutes is closed by its
  /// server.
  virtual void listen(Milliseconds timeout) = 0;
};

/// Makes a new connection each time, to the next server that will have it. The connections must not outlive it.
using Connect = std::function<std::unique_ptr<Broker>()>;

/// For the servers of `settings`, and those of their cluster that it learns of.
[[nodiscard]] Connect connector(Settings settings, GiveUp give_up = {});

}  // namespace lem::broker
