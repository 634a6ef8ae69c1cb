#pragma once

#include "tests/server/rig.hpp"

// What the journal's tests share.
namespace lem::server {

inline constexpr SourceId publisher{7};

inline native::Subscribe history(Timestamp from = Timestamp::min(), std::optional<Timestamp> until = {},
                                 bool exact = false) {
  return {.patterns = {"*"}, .exact = exact, .window = {from, until}};
}

inline native::Subscribe originals() {
  return history(Timestamp::min(), {}, true);
}

/// Feeds the rig's device for `seconds`, numbering rows by their place in `rig.sent`.
inline void feed(Rig& rig, Lease& lease, int seconds) {
  for (int half = 0; half < 2 * seconds; ++half) {
    const std::size_t first = rig.sent.size();
    lease.append(rig.generate(60), rig.now, first);
    rig.advance(500ms);
  }
}

inline void finish(Rig& rig, Lease& lease) {
  lease.finish();
  rig.advance();
}

/// Lets `duration` pass with no subscriber, and the journal's reader do what is due each second.
inline void idle(Rig& rig, Duration duration) {
  for (const Instant end = rig.now + duration; rig.now < end;) {
    rig.advance(1s);
    while (rig.journal.read_step()) {
    }
  }
}

/// Oldest first.
inline std::vector<std::string> paths_in(MemoryStorage& disk, const std::string& folder) {
  std::vector<std::string> paths;
  for (const StoredFile& file : disk.list(folder)) paths.push_back(folder + "/" + file.name);
  return paths;
}

inline std::shared_ptr<MemoryStorage> copy_of(const MemoryStorage& disk) {
  auto copy = std::make_shared<MemoryStorage>();
  copy->files = disk.files;
  return copy;
}

/// Leaves the folder as release 1.0.0 would have.
inline void remove_ledger(MemoryStorage& disk) {
  std::erase_if(disk.files, [](const auto& file) { return file.first.starts_with("runs/0-"); });
}

/// What the operator is told has been lost.
inline std::uint64_t counted(const Rig& rig) {
  const JournalStatus status = rig.journal.status();
  return status.rows_damaged + status.unreadable_files;
}

}  // namespace lem::server
