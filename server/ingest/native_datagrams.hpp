#pragma once

#include <map>

#include "proto/native/messages.hpp"
#include "server/ingest/reorder.hpp"
#include "server/net/session.hpp"
#include "server/streams/intake.hpp"

namespace lem::server {

/// Native publishers on one UDP socket.
class NativeDatagrams final : public DatagramSession {
 public:
  /// A sender that is silent for this long gives up its stream.
  static constexpr std::chrono::seconds lease_time{3};
  /// Its numbering is remembered for this long, so that late duplicates and long losses are still recognised.
  static constexpr std::chrono::minutes memory_time{10};

  explicit NativeDatagrams(const Intake& intake) : intake_(intake) {}

  /// By the stream's name, which stays when a sender's port changes.
  [[nodiscard]] static DatagramPart sort(const net::Address& sender, ByteView datagram);

  void receive(const net::Address& address, ByteView bytes, Instant now) override;
  Instant tick(Instant now) override;
  void shut_down() override;

 private:
  struct Sender {
    Sender(const native::Publish& publish, const std::shared_ptr<Stream>& fed);

    Schema schema;
    std::shared_ptr<Stream> stream;
    std::optional<Lease> lease;
    Reorder reorder;
    Instant last_heard;
    std::optional<std::uint64_t> end_row;  ///< known from the last datagram
  };

  void accept(const net::Address& address, const native::Datagram& datagram, Rows rows, Instant now);
  /// Does what is due for one sender, and returns when more will be.
  static Instant settle(Sender& sender, Instant now);

  const Intake intake_;
  std::map<std::pair<std::string, SourceId>, Sender> senders_;
  Instant next_tick_ = never;
};

}  // namespace lem::server
