// A publisher's bytes to the daemon. Whatever it takes from them, a subscriber must be able to decode.
#include "server/ingest/publish_session.hpp"
#include "tests/fuzz/daemon.hpp"

namespace lem::fuzz {

std::vector<Bytes> seeds() {
  Bytes bytes = server::greeting({native::Publish{"a", small_schema(), 50, native::SourceId{7}}, "token"});
  for (const std::size_t first : {0, 5, 8})
    native::put_message(bytes, native::to_batch(small_rows(first, 5), 0, 5, first));
  native::put_message(bytes, native::Heartbeat{});
  native::put_message(bytes, native::Finish{});
  return {bytes, project_file("tests/golden/v1/wire/from-publisher.bin")};
}

void run(ByteView input, std::uint8_t choice) {
  server::Rig rig(small_rules);
  for (int connection = 0; connection <= choice % 2; ++connection) {
    server::PublishSession session(rig.intake(), rig.access, server::quiet_peer(), rig.now);
    converse(rig, session, split(input, choice));
  }
  require(subscriber_accepts({subscribe(rig, {ask_for_history(choice % 4 > 1)})}), "a subscriber refuses the rows");
}

}  // namespace lem::fuzz
