// A daemon's bytes to the client library.
#include "tests/fuzz/daemon.hpp"

namespace lem::fuzz {

std::vector<Bytes> seeds() {
  server::Rig rig(small_rules);
  const server::Lease lease = feed(rig);
  Bytes others = subscribe(rig, {ask_for_history(true, "a/x")});
  proto::put_message(others, proto::Gap{{}, 5, "a"});
  proto::put_message(others, proto::Notice{"text"});
  proto::put_message(others, proto::Start{.handle = proto::Handle{1}, .stream = "a", .resumed = true});
  return {subscribe(rig, {ask_for_history(false)}), others, project_file("tests/golden/v1/wire/to-subscriber.bin"),
          project_file("tests/golden/v1/wire/to-publisher.bin")};
}

void run(ByteView input, std::uint8_t choice) {
  const Timestamp from{std::chrono::milliseconds(choice)};
  subscriber_accepts(split(input, choice),
                     choice % 2 == 0 ? proto::Window{} : proto::Window{from, from + std::chrono::milliseconds(500)});
}

}  // namespace lem::fuzz
