#pragma once

#include "proto/native/framing.hpp"
#include "server/base/limits.hpp"
#include "server/base/progress.hpp"
#include "server/net/session.hpp"
#include "server/security/access.hpp"

namespace lem::server {

/// What the native protocol's publishers and subscribers share: framing, the greeting, heartbeats and timeouts.
class NativeSession : public Session {
 public:
  void receive(ByteView bytes, Instant now) final;
  void end_of_input() final;
  Instant poll(Bytes& out, Instant now) final;
  Instant check_timeouts(Instant now) final;
  void explain(const Error& error, Bytes& out) override;
  void shut_down() final { stopping_ = true; }
  [[nodiscard]] bool done() const final { return done_; }
  [[nodiscard]] Standing standing() const final { return greeted_ ? Standing::established : Standing::stranger; }

 protected:
  NativeSession(Peer peer, const Limits& limits, const Access& access, Instant now);

  /// Accepts the greeting, or throws.
  virtual native::Welcome greet(native::Hello hello) = 0;
  /// Takes any later message but a heartbeat.
  virtual void handle(native::Message message, Instant now) = 0;
  /// Appends what is due, after the greeting, and returns when to be called again at the latest.
  virtual Instant produce(Bytes& out, Instant now) = 0;
  /// Called about as often as it asks, even while the peer takes no output and `produce` has to wait.
  virtual Instant review(Instant /*now*/) { return never; }
  /// Whether all that the peer is owed has been produced.
  [[nodiscard]] virtual bool drained() const = 0;

  /// Appends what must come before any other message, unless that has been sent.
  void begin_output(Bytes& out);
  /// Appends the last message.
  void say_bye(Bytes& out, const native::Bye& bye);
  /// The silence up to `now` is not the peer's doing.
  void excuse_silence(Instant now) { last_received_ = now; }
  /// From the greeting on.
  [[nodiscard]] const Rights& rights() const { return grant_->rights(); }
  [[nodiscard]] const Peer& peer() const { return peer_; }
  /// The bytes of all earlier polls.
  [[nodiscard]] std::uint64_t bytes_sent() const { return bytes_sent_; }

 private:
  Peer peer_;
  Limits limits_;
  const Access& access_;
  std::optional<Grant> grant_;
  std::size_t greeting_bytes_ = 0;
  Quota::Ticket long_greeting_;
  native::MessageReader reader_{native::max_client_message};
  std::optional<native::Welcome> welcome_;  ///< still to be sent
  std::uint64_t bytes_sent_ = 0;
  Instant connected_;
  Instant last_received_;  ///< a whole message, or a good part of one
  Progress progress_;
  Instant last_sent_;
  bool greeted_ = false;
  bool magic_sent_ = false;
  bool stopping_ = false;
  bool done_ = false;
};

}  // namespace lem::server
