#pragma once

#include "client/lib/endpoint.hpp"
#include "common/nats/broker.hpp"
#include "common/net/backoff.hpp"

namespace lem::client {

/// A subscriber's connection to a broker: when to try again, when to give up, and what to tell the user.
class FleetLink {
 public:
  FleetLink(ConnectOptions options, broker::Connect connect)
      : options_(std::move(options)), connect_(std::move(connect)) {}

  /// Null while there is no connection.
  [[nodiscard]] broker::Broker* broker() const { return broker_.get(); }
  /// Tries once, if its pause ends by `deadline`.
  void connect(Instant deadline);
  /// The broker has answered, so from now on it is worth waiting for.
  void note_answer();
  /// Messages come, or there are none to come.
  void note_progress();
  /// Drops the connection. Throws if trying again is of no use.
  void fail(const Error& error);
  void notify(const std::string& text) const;

 private:
  ConnectOptions options_;
  broker::Connect connect_;
  std::unique_ptr<broker::Broker> broker_;
  bool has_answered_ = false;
  net::Backoff backoff_{std::chrono::milliseconds(200), std::chrono::seconds(5)};
  std::optional<Instant> down_since_ = Clock::now();
  std::optional<Instant> refused_since_;
  Instant retry_at_{};
  Instant next_reminder_{};
};

}  // namespace lem::client
