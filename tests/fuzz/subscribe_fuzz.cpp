// A subscriber's bytes to a daemon that has a journal and a live stream.
#include "tests/fuzz/daemon.hpp"

namespace lem::fuzz {
namespace {

/// Makes epochs independent of the date, so that cursors can name them.
std::shared_ptr<server::MemoryStorage> marked_disk() {
  auto disk = std::make_shared<server::MemoryStorage>();
  disk->append("runs/0010000000000000", {});
  return disk;
}

}  // namespace

std::vector<Bytes> seeds() {
  using namespace std::chrono_literals;
  const native::EpochId epoch = server::Rig(small_rules, marked_disk()).journal.first_epoch();
  const native::Cursor cursor{"a", {epoch, 1}, 10, native::SourceId{7}, 10};
  const native::Cursor backlog{
      .stream = "a", .position = {epoch, 1}, .row = 10, .lacks_state = true, .backlog = {{epoch, 3}}, .end_row = 20};
  Bytes live_first =
      server::greeting({native::Subscribe{{"*"}, false, {}, {cursor, backlog}, epoch, CodecVersion::v2, true, true}});
  native::put_message(live_first, native::Received{600});
  return {live_first,
          ask_for_history(false),
          ask_for_history(true, "a/[px]"),
          server::greeting({native::Subscribe{{"a/L*", "b"}}}),
          server::greeting({native::Subscribe{{"*"}, false, {Timestamp(250ms), Timestamp(900ms)}}}),
          server::greeting({native::Subscribe{{"*"}, false, {}, {cursor}, epoch}})};
}

void run(ByteView input, std::uint8_t choice) {
  const auto disk = marked_disk();
  std::optional<server::Rig> rig(std::in_place, small_rules, disk);
  std::optional lease = feed(*rig);
  if (choice % 2 != 0) {  // after a restart, only the journal has the rows
    lease.reset();
    rig.emplace(small_rules, disk);
  }
  subscriber_accepts({subscribe(*rig, split(input, choice))});
}

}  // namespace lem::fuzz
