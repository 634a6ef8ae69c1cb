#include "server/security/tls_session.hpp"

#include <cmath>
#include <optional>
#include <utility>

namespace lem::server {
namespace {

class TlsSession final : public Session {
 public:
  TlsSession(const net::TlsContext& context, const SessionFactory& inner, Peer peer, Instant now)
      : channel_(context), wake_(peer.wake) {
    peer.unconfirmed = [this, on_the_wire = std::move(peer.unconfirmed)] { return as_plain(on_the_wire()); };
    inner_ = inner(std::move(peer), now);
  }
  TlsSession(const TlsSession&) = delete;
  TlsSession& operator=(const TlsSession&) = delete;

  void receive(ByteView bytes, Instant now) override {
    if (!channel_.established()) wake_();
    Bytes plain;
    try {
      channel_.receive(bytes, plain);
    } catch (const Error& error) {
      failure_ = error.kind();
      throw;
    }
    if (!plain.empty()) inner_->receive(plain, now);
  }

  Instant poll(Bytes& out, Instant now) override {
    const Instant next = inner_->poll(unsent_, now);
    plain_bytes_ += unsent_.size();
    channel_.send(std::exchange(unsent_, {}));
    if (inner_->done()) channel_.close();
    const std::size_t before = out.size();
    channel_.take_output(out);
    if (plain_bytes_ != 0) encrypted_bytes_ += out.size() - before;  // the handshake says nothing of the ratio
    return next;
  }

  void explain(const Error& error, Bytes& out) override {
    if (failure_ == ErrorKind::foreign) {
      inner_->explain(error, out);  // in the clear, which is all that this peer reads
      return;
    }
    if (!failure_ && channel_.established()) {
      inner_->explain(error, unsent_);
      try {
        channel_.send(unsent_);
        channel_.close();
      } catch (const Error&) {
        return;  // the peer has closed its side of TLS, and the log has the reason already
      }
    }
    channel_.take_output(out);
  }

  Instant pause_input(Instant now) override { return inner_->pause_input(now); }
  void end_of_input() override { inner_->end_of_input(); }
  Instant check_timeouts(Instant now) override { return inner_->check_timeouts(now); }
  void shut_down() override { inner_->shut_down(); }
  [[nodiscard]] bool done() const override { return inner_->done(); }
  [[nodiscard]] Standing standing() const override { return inner_->standing(); }

 private:
  /// About how much plain text the latest `encrypted` bytes carry.
  [[nodiscard]] std::size_t as_plain(std::size_t encrypted) const {
    if (encrypted >= encrypted_bytes_) return plain_bytes_;
    const double share = static_cast<double>(encrypted) / static_cast<double>(encrypted_bytes_);
    return static_cast<std::size_t>(std::ceil(share * static_cast<double>(plain_bytes_)));
  }

  net::TlsChannel channel_;
  std::function<void()> wake_;
  std::uint64_t plain_bytes_ = 0;
  std::uint64_t encrypted_bytes_ = 0;
  std::unique_ptr<Session> inner_;
  Bytes unsent_;                      ///< what a poll had produced before it threw
  std::optional<ErrorKind> failure_;  ///< of TLS itself
};

}  // namespace

SessionFactory with_tls(net::TlsContext context, SessionFactory inner) {
  return [context = std::move(context), inner = std::move(inner)](Peer peer, Instant now) {
    return std::make_unique<TlsSession>(context, inner, std::move(peer), now);
  };
}

}  // namespace lem::server
