// A daemon's bytes to the client library.
#include "tests/fuzz/daemon.hpp"

namespace lem::fuzz {

std::vector<Bytes> seeds() {
  server::Rig rig(small_rules);
  const server::Lease lease = feed(rig);
  Bytes others = subscribe(rig, {ask_for_history(true, "a/x")});
  native::put_message(others, native::Gap{{}, 5, "a"});
  native::put_message(others, native::Notice{"text"});
  native::put_message(others, native::Start{.handle = native::Handle{1}, .stream = "a", .resumed = true});
  return {subscribe(rig, {ask_for_history(false)}), others, project_file("tests/golden/v1/wire/to-subscriber.bin"),
          project_file("tests/golden/v1/wire/to-publisher.bin")};
}

void run(ByteView input, std::uint8_t choice) {
  const Timestamp from{std::chrono::milliseconds(choice)};
  subscriber_accepts(split(input, choice),
                     choice % 2 == 0 ? native::Window{} : native::Window{from, from + std::chrono::milliseconds(500)});
}

}  // namespace lem::fuzz
