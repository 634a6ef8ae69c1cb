// Datagrams end to end, each from its signature on. Whatever the daemon takes, a subscriber must be able to decode.
#include "server/ingest/native_datagrams.hpp"
#include "tests/fuzz/daemon.hpp"

namespace lem::fuzz {

std::vector<Bytes> seeds() {
  Bytes bytes;
  for (const std::size_t first : {0, 4, 2, 2, 10}) {
    const native::Publish publish{"a", small_schema(), 50, native::SourceId{7}};
    put_bytes(bytes,
              serialize(native::Datagram{publish, native::to_batch(small_rows(first, 2), 0, 2, first), first == 10}));
  }
  return {bytes};
}

void run(ByteView input, std::uint8_t choice) {
  server::Rig rig(small_rules);
  server::NativeDatagrams session(rig.intake());
  while (!input.empty()) {
    const ByteView datagram = input.first(std::min(as_text(input).find(native::magic, 1), input.size()));
    input = input.subspan(datagram.size());
    session.receive(server::quiet_peer().address, datagram, rig.now);
    rig.advance(std::chrono::milliseconds(choice * choice * choice / 16));
    session.tick(rig.now);
  }
  session.shut_down();
  require(subscriber_accepts({subscribe(rig, {ask_for_history(choice % 2 != 0)})}), "a subscriber refuses the rows");
}

}  // namespace lem::fuzz
