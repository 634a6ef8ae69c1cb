// A C37.118 device end to end: one that connects, one that is dialled, and datagrams from a few ports.
#include "server/devices/c37118_datagrams.hpp"
#include "server/devices/c37118_session.hpp"
#include "tests/fuzz/c37118.hpp"
#include "tests/fuzz/daemon.hpp"

namespace lem::fuzz {
namespace {

void send_datagrams(server::Rig& rig, server::C37118Datagrams& session, ByteView bytes, std::uint8_t choice) {
  for (unsigned count = 0; !bytes.empty(); ++count) {
    const std::size_t claimed = bytes.size() < 4 ? 0 : bytes[2] << 8U | bytes[3];
    const ByteView datagram = bytes.first(std::min(std::max<std::size_t>(claimed, 16), bytes.size()));
    bytes = bytes.subspan(datagram.size());
    session.receive({net::Scheme::udp, "127.0.0.1", test::u16(count & choice >> 2U & 3U)}, datagram, rig.now);
    rig.advance(std::chrono::seconds(choice >> 4U));
    session.tick(rig.now);
  }
  session.shut_down();
}

}  // namespace

std::vector<Bytes> seeds() {
  return c37118_seeds();
}

void run(ByteView input, std::uint8_t choice) {
  const Bytes bytes = with_checksums(input);
  server::Rig rig(small_rules);
  server::DeviceDirectory directory(rig.intake(), *rig.disk, rig.journal);
  server::IngestConfig ingest{.protocol = server::IngestProtocol::c37118};
  if (choice % 4 == 1) {
    ingest.connect = server::quiet_peer().address;
    ingest.idcode = c37118::IdCode{7};
  }
  if (choice % 4 < 2) {
    server::C37118Session session(directory, std::make_shared<server::IngestConfig>(ingest), server::quiet_peer(),
                                  rig.now);
    converse(rig, session, split(bytes, choice));
  } else {
    server::C37118Datagrams session(directory, {ingest});
    send_datagrams(rig, session, bytes, choice);
  }
  rig.advance(std::chrono::seconds(2));
  require(subscriber_accepts({subscribe(rig, {ask_for_history(choice % 3 == 0)})}), "a subscriber refuses the rows");
}

}  // namespace lem::fuzz
