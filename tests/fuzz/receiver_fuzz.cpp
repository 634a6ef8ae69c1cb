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
  const native::Subscribe live_first{
      .patterns = {"*"}, .exact = true, .window = {Timestamp::min()}, .live_first = true, .takes_parts = true};
  Bytes leaps = subscribe(rig, {server::greeting({live_first})});
  const native::Position ahead{rig.streams.next_epoch(), 0};
  native::put_message(leaps, native::Leap{{"a", ahead, 100}});
  native::put_message(leaps, native::Part{native::Handle{9}, {0}, true});
  native::put_message(leaps, native::Filled{"a", ahead});
  return {subscribe(rig, {ask_for_history(false)}), others, leaps,
          project_file("tests/golden/v1/wire/to-subscriber.bin"),
          project_file("tests/golden/v1/wire/to-publisher.bin")};
}

void run(ByteView input, std::uint8_t choice) {
  const Timestamp from{std::chrono::milliseconds(choice)};
  subscriber_accepts(split(input, choice),
                     choice % 2 == 0 ? native::Window{} : native::Window{from, from + std::chrono::milliseconds(500)});
}

}  // namespace lem::fuzz
