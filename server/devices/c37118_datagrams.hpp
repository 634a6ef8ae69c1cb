#pragma once

#include "server/devices/directory.hpp"
#include "server/net/session.hpp"

namespace lem::server {

/// A UDP port to which C37.118 devices send: unasked, or because a connection of ours told them to.
class C37118Datagrams final : public DatagramSession {
 public:
  /// Senders whose frames may wait for a configuration at the same time.
  static constexpr std::size_t max_unconfigured = 128;

  /// `ingests` are all the sections that name this port.
  C37118Datagrams(DeviceDirectory& directory, std::vector<IngestConfig> ingests)
      : directory_(directory), ingests_(std::move(ingests)) {}

  /// Senders whose section has changed or gone start afresh.
  void update(std::vector<IngestConfig> ingests);

  void receive(const net::Address& sender, ByteView datagram, Instant now) override;
  Instant tick(Instant now) override;
  void shut_down() override;

 private:
  struct Sender {
    DevicePtr device;
    IngestConfig ingest;
  };
  using Key = std::tuple<std::uint16_t, c37118::IdCode, std::string>;

  /// The section that takes this sender, or null.
  [[nodiscard]] const IngestConfig* section_for(const std::string& host, c37118::IdCode id) const;
  /// Throws if the sender is not welcome.
  DevicePtr device_of(const net::Address& sender, const c37118::Frame& frame, Instant now);

  DeviceDirectory& directory_;
  std::vector<IngestConfig> ingests_;
  c37118::Splitter splitter_;
  std::map<Key, Sender> senders_;
  Instant next_tick_{};
};

}  // namespace lem::server
