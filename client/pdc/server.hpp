#pragma once

#include <list>

#include "client/pdc/peer_network.hpp"
#include "client/pdc/station.hpp"

namespace lem::pdc {

/// How stations are reached. With both addresses, commands come to `listen` and data goes to `to`, which must be UDP.
struct ServerOptions {
  std::optional<net::Address> listen;  ///< where they wait for commands
  std::optional<net::Address> to;      ///< where they send unasked
  c37118::IdCode first_id{1};          ///< the others count upward
  bool takes_device_ids = false;       ///< see Station; only for a single one
  bool announce_cfg3 = false;          ///< a configuration that is sent unasked is CFG-3, not CFG-2
  std::chrono::milliseconds announce_interval = std::chrono::minutes(1);  ///< of spontaneous UDP
  ConnectOptions connect;
};

/// Reads a tcp:// or udp:// address, whose port defaults to C37.118's.
[[nodiscard]] net::Address parse_address(std::string_view text);

/// Puts stations on the network, in each transport mode of C37.118. It works only inside its members.
class Server {
 public:
  /// A reader with more than this waiting is dropped.
  static constexpr std::size_t max_unsent = std::size_t{1} << 20U;
  /// Beyond one for each station. At the limit a newcomer replaces the oldest peer that takes no data, or is refused.
  static constexpr std::size_t spare_peers = 63;

  /// Returns once it listens and its outgoing connections stand. `header` is the text of the header frame.
  Server(ServerOptions options, std::size_t stations, const std::string& header);

  [[nodiscard]] c37118::IdCode id_of(std::size_t station) const;
  [[nodiscard]] const Station& station(std::size_t station) const { return slots_.at(station).station; }
  /// With the port that it really has.
  [[nodiscard]] const std::optional<net::Address>& address() const { return options_.listen; }
  /// Answers those who wait for a configuration. Those who take data get a changed one unasked.
  void configure(std::size_t station, Configuration configuration);
  /// Gives data frames, in one write, to all who take the station's data, and says whether anyone does.
  bool send(std::size_t station, ByteView frames);
  /// Whether `send` would reach anyone.
  [[nodiscard]] bool has_reader(std::size_t station) const;
  /// For a source that can wait: runs until the station's fastest reader has room. After 10 s its readers are dropped.
  void await_room(std::size_t station);
  void run(Clock::time_point deadline = {}) { network_.run(deadline); }
  /// Sends what is queued and closes. False if some of it could not be delivered within 10 s.
  bool finish();
  [[nodiscard]] std::uint64_t bytes_sent() const { return bytes_sent_; }

 private:
  struct Peer {
    PeerConnectionPtr connection;
    c37118::Splitter splitter;
  };
  struct Talk {
    PeerConnection* connection;
    Conversation state;
  };
  struct Slot {
    Station station;
    std::vector<Talk> talks;
    PeerConnectionPtr data_connection;  ///< where data goes, if not to those who ask for it
    Clock::time_point next_announcement;
  };

  void accept(const PeerConnectionPtr& connection);
  [[nodiscard]] bool make_room();
  void dial(Slot& slot);
  void receive(Peer& peer, ByteView bytes, Slot* only);
  void hear(Slot& slot, PeerConnection& connection, const c37118::Frame& frame);
  void answer(const Slot& slot, PeerConnection& connection, Conversation& talk);
  void announce(const Slot& slot, PeerConnection& connection, const Conversation& talk);
  void tell_of_stranger(const PeerConnection& connection, c37118::IdCode id);
  bool write_data(const Slot& slot, PeerConnection& connection, const Conversation& talk, ByteView frames);
  bool write(PeerConnection& connection, ByteView bytes);
  void drop_slow(PeerConnection& connection);

  ServerOptions options_;
  PeerNetwork network_;
  std::vector<Slot> slots_;
  std::list<Peer> peers_;  ///< oldest first
  std::uint64_t bytes_sent_ = 0;
};

}  // namespace lem::pdc
