// Segments end to end, on which a daemon starts. Their checksums are repaired unless the choice is odd.
#include "tests/fuzz/daemon.hpp"

namespace lem::fuzz {
namespace {

using namespace server;

constexpr std::string_view signature = "LEMJ";

void repair(Bytes& file) {
  accepts([&] {
    ByteReader in(file, "the segment");
    for (in.take(signature.size() + 1); in.remaining() > 0;) {
      const std::size_t start = file.size() - in.remaining();
      in.take(1);
      in.sized();
      const std::size_t end = file.size() - in.remaining();
      in.take(sizeof(std::uint32_t));
      overwrite(file, end, crc32c(ByteView(file).subspan(start, end - start)));
    }
  });
}

void read_all(Storage& storage, const SegmentIndex& index, const native::Window& window) {
  Bookmark bookmark;
  for (int chunks = 0; chunks < 1000; ++chunks) {
    const HistoryChunk chunk = read_history(storage, index, bookmark, window);
    if (chunk.exhausted) return;
    bookmark = chunk.bookmark;
  }
  require(false, "history never ends");
}

}  // namespace

std::vector<Bytes> seeds() {
  Rig rig(small_rules);
  const Lease lease = feed(rig);
  std::vector<Bytes> all(1);
  for (const auto& [path, file] : rig.disk->files) {
    if (path.starts_with("frames")) put_bytes(all.front(), file.bytes);
    all.push_back(file.bytes);
  }
  return all;
}

void run(ByteView input, std::uint8_t choice) {
  const auto disk = std::make_shared<MemoryStorage>();
  for (std::uint64_t number = 0; !input.empty() && number < 8; ++number) {
    const ByteView part = input.first(std::min(as_text(input).find(signature, 1), input.size()));
    input = input.subspan(part.size());
    Bytes file(part.begin(), part.end());
    if (choice % 2 == 0) repair(file);
    disk->append(folder_of(all_stores[choice / 2 % 2]) + "/" + segment_name({EpochId{number}}), file);
  }
  std::optional<Rig> rig;
  if (!accepts([&] { rig.emplace(small_rules, disk); })) return;  // a later release's file
  const Timestamp from{std::chrono::milliseconds(choice / 4 * 20)};
  for (const SegmentIndexPtr& index : rig->journal.catalog(all_stores[choice / 2 % 2]).all()) {
    read_all(*disk, *index, {from, from + 300ms});
  }
  const Lease lease = feed(*rig);
  subscriber_accepts({subscribe(*rig, {ask_for_history(choice / 2 % 2 != 0, choice < 128 ? "*" : "*/p")})});
}

}  // namespace lem::fuzz
