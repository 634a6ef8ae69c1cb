#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/net/tls.hpp"
#include "lem/rows.hpp"

// NATS JetStream, as far as a fleet needs it. Calls block for a bounded time. A failure throws `io` if connecting again
// may help, and `refused` if not. Nothing reconnects by itself.
namespace lem::broker {

using Milliseconds = std::chrono::milliseconds;

struct Settings {
  std::vector<std::string> servers;  ///< each HOST:PORT
  std::string store;                 ///< the JetStream stream
  bool tls = false;                  ///< also where the server does not insist
  net::TlsFiles files;
  std::string server_name;
  std::string user;    ///< makes `secret` a password
  std::string secret;  ///< a token, or the password
  std::string credentials_file;

  [[nodiscard]] bool wants_tls() const { return tls || !files.authority.empty() || !files.certificate.empty(); }
  bool operator==(const Settings&) const = default;
};

/// Adds to `settings` the servers of `urls`: nats://HOST:PORT or nats+tls://HOST:PORT, parted by commas.
void add_servers(Settings& settings, std::string_view urls);

/// For a JetStream stream that does not exist yet.
struct StoreSettings {
  int replicas = 0;  ///< 0 is 3 on a cluster, and otherwise 1
  std::chrono::nanoseconds max_age = std::chrono::days(7);
  std::uint64_t max_size = 0;  ///< 0 is no limit

  bool operator==(const StoreSettings&) const = default;
};

struct StoreFacts {
  std::uint64_t last_sequence = 0;
  std::uint64_t bytes = 0;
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
  std::uint64_t sequence = 0;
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
  virtual void create(const StoreSettings& settings) = 0;
  /// The last message that matches `subject`, if there is one.
  virtual std::optional<Incoming> last(const std::string& subject) = 0;
  /// Returns once all are stored. `give_up` is asked while it waits.
  virtual void publish(std::span<const Outgoing> messages, const std::function<bool()>& give_up) = 0;
  /// It must not outlive the broker. Without `payloads`, only subjects and sequence numbers come.
  virtual std::unique_ptr<Reader> read(const std::string& subject, std::uint64_t first_sequence,
                                       bool payloads = true) = 0;
};

/// Connects to any of the servers, and adds those of their cluster to `settings` for the next time.
[[nodiscard]] std::unique_ptr<Broker> connect(Settings& settings);

}  // namespace lem::broker
