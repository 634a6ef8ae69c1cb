#pragma once

#include "server/devices/c37118_device.hpp"
#include "server/net/session.hpp"

namespace lem::server {

/// A UDP port to which C37.118 devices send: unasked, or because a connection of ours told them to.
///
/// A source port does not name a device, since NAT changes ports and hands them on. So data that comes without its
/// configuration is read with a remembered one only if it can be no other's.
class C37118Datagrams : public DatagramSession {
 public:
  /// Senders whose frames may wait for a configuration at the same time.
  static constexpr std::size_t max_unconfigured = 128;
  /// How long data waits for its own configuration before it is read with one that is only likely: if no other is
  /// known, and if others fit too. Devices that repeat theirs do so each minute.
  static constexpr std::chrono::seconds short_wait{3};
  static constexpr std::chrono::seconds long_wait{65};

  /// `ingests` are all the sections that name this port.
  C37118Datagrams(DeviceDirectory& directory, std::vector<IngestConfig> ingests)
      : directory_(directory), ingests_(std::move(ingests)) {}

  /// Frame by frame, by host and IDCODE: all senders that could be mistaken for each other meet in one session.
  [[nodiscard]] static DatagramPart sort(const net::Address& sender, ByteView datagram);

  /// Senders whose section has changed or gone start afresh.
  void update(std::vector<IngestConfig> ingests);

  void receive(const net::Address& sender, ByteView datagram, Instant now) override;
  Instant tick(Instant now) override;
  void shut_down() override;

 private:
  struct Sender {
    DevicePtr device;
    IngestConfig ingest;
    Instant first_heard;
    std::optional<c37118::FrameTime> last_time;  ///< of its data
    Bytes new_config;                            ///< the frames that have come since its last data
    /// While it has no configuration: its latest data frame, and the configurations that others have used meanwhile.
    Bytes sample;
    std::vector<c37118::Config> ruled_out;
    bool told_of_waiting = false;
    /// Rows go on in batches, as over TCP: see Session::batching.
    Duration batching{};
    Instant held_since = never;
  };
  /// With the source port.
  using Key = std::pair<Route, std::uint16_t>;
  using Senders = std::map<Key, Sender>;

  /// The section that takes this sender, or null.
  [[nodiscard]] const IngestConfig* section_for(const std::string& host, c37118::IdCode id) const;
  /// Throws if the sender is not welcome.
  void take(const net::Address& address, const c37118::Frame& frame, Instant now);
  void flush(Sender& sender, Instant now);
  [[nodiscard]] Senders::iterator admit(const net::Address& address, const c37118::Frame& frame, Instant now);
  /// Whether `frame` follows an outage in which its port may have passed to another device.
  [[nodiscard]] bool may_have_changed_hands(const Senders::value_type& entry, const c37118::Frame& frame,
                                            Instant now) const;
  /// Those remembered on `route` whose configuration `data` fits.
  [[nodiscard]] std::vector<SenderNote> senders_like(const Route& route, const c37118::Frame& data) const;
  /// Removes from `possible` the configurations that all their devices are sending with from other ports. False if more
  /// time is needed to tell.
  [[nodiscard]] bool rule_out(Senders::value_type& entry, std::vector<SenderNote>& possible, Instant now);
  /// Gives a sender the remembered configuration that must be its own, if there is one. With `last_chance`, it does not
  /// wait for the sender's own unless several fit.
  void lend_config(Senders::value_type& entry, Instant now, bool last_chance = false);
  /// Passes on what can be of a sender's data, forgets it, and returns the next.
  Senders::iterator dismiss(Senders::iterator entry);
  void dismiss_if(const std::function<bool(const Senders::value_type&)>& test);

  DeviceDirectory& directory_;
  std::vector<IngestConfig> ingests_;
  c37118::Splitter splitter_;
  Senders senders_;
  Instant next_tick_{};
};

}  // namespace lem::server
