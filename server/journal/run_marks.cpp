#include "server/journal/run_marks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <random>

#include "server/journal/ledger.hpp"

namespace lem::server {
namespace {

std::vector<StoredFile> list_marks(Storage& storage) {
  std::vector<StoredFile> marks = storage.list(runs_folder);
  std::erase_if(marks, [](const StoredFile& file) { return Ledger::owns(file.name); });
  return marks;
}

void leave_mark(Storage& storage, const std::string& path) {
  storage.append(path, {});
  storage.sync({&path, 1});
}

}  // namespace

CodecVersion default_codec_version(Storage& storage) {
  const auto has_files = [&](const std::string& folder) { return !storage.list(folder).empty(); };
  const bool used =
      has_files(runs_folder) || has_files(folder_of(Store::frames)) || has_files(folder_of(Store::originals));
  return used && !has_files("defaults") ? CodecVersion::v1 : CodecVersion::v2;
}

EpochId choose_first_epoch(Storage& storage, EpochId newest_stored, Timestamp wall) {
  constexpr std::uint64_t room_for_a_run = std::uint64_t{1} << 28U;
  const auto micros = std::chrono::floor<std::chrono::microseconds>(wall).time_since_epoch().count();
  std::uint64_t first =
      std::max<std::uint64_t>(std::max<std::int64_t>(micros, 0), static_cast<std::uint64_t>(newest_stored) + 1);
  for (const StoredFile& mark : list_marks(storage)) {
    std::uint64_t number = 0;
    std::from_chars(mark.name.data(), mark.name.data() + mark.name.size(), number, 16);
    if (number < native::max_row_number / 2) first = std::max(first, number + room_for_a_run);
  }
  // If this run's mark cannot be written, chance keeps the next run from repeating its numbers.
  return EpochId{first + std::random_device{}() % (room_for_a_run / 2)};
}

void mark_run(Storage& storage, EpochId first_epoch, CodecVersion codec_version) {
  if (codec_version == CodecVersion::v2) leave_mark(storage, "defaults/codec-2");
  const std::string name = fmt::format("{:016x}", static_cast<std::uint64_t>(first_epoch));
  leave_mark(storage, runs_folder + "/" + name);
  for (const StoredFile& mark : list_marks(storage)) {
    if (mark.name != name) storage.remove(runs_folder + "/" + mark.name);
  }
}

}  // namespace lem::server
