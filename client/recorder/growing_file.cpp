#include "client/recorder/growing_file.hpp"

#include <utility>

#include "client/recorder/recovery.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::recorder {
namespace {

using formats::DiskFile;

constexpr std::uint64_t max_file_bytes = std::uint64_t{1} << 30;
// An entry is as large as a frame, so there are few. After a kill, the frames since the last come a second time.
constexpr std::chrono::seconds entry_interval{30};
constexpr std::uint64_t rows_between_entries = max_overlap_rows / 8;

}  // namespace

GrowingFile::GrowingFile(const Path& stream_folder, const std::string& name, std::uint32_t request)
    : path_(formats::folder::file_path(stream_folder, name)),
      index_path_(formats::folder::index_path(stream_folder, name)),
      writer_([this](ByteView bytes) { put_bytes(pending_, bytes); }),
      state_{.request = request} {}

Bytes GrowingFile::take_pending() {
  state_.length += pending_.size();
  state_.checksum = ByteReader(ByteView(pending_).last(sizeof state_.checksum), "a record").fixed<std::uint32_t>();
  return std::exchange(pending_, {});
}

DiskFile GrowingFile::reopen() const {
  try {
    return {path_, DiskFile::Mode::change};
  } catch (const Error&) {
    if (std::error_code error; std::filesystem::exists(path_, error) || error) throw;
    throw FileRemoved(ErrorKind::io, printable(path_.string()) + " was removed while it was being written");
  }
}

void GrowingFile::flush(const Rows& rows, std::vector<formats::folder::Gap> gaps, Bytes bookmark, Timestamp now) {
  const std::uint64_t offset = state_.length;
  const Bytes records = take_pending();
  state_.extent.add(rows);
  state_.bookmark = std::move(bookmark);
  state_.gaps = std::move(gaps);
  const DiskFile file = offset == 0 ? DiskFile(path_, DiskFile::Mode::create) : reopen();
  if (offset == 0) {
    // Ahead of its frame, so that no kill leaves rows without a bookmark. It counts only once the frame is there.
    index_.emplace(index_path_);
    add_entry(now);
  }
  file.write(offset, records);
  if (!state_.gaps.empty() || state_.extent.rows - entry_rows_ >= rows_between_entries ||
      abs(now - entry_time_) >= entry_interval)
    add_entry(now);
}

void GrowingFile::add_entry(Timestamp now) {
  index_->add(state_);
  state_.gaps.clear();
  entry_time_ = now;
  entry_rows_ = state_.extent.rows;
}

void GrowingFile::finish() {
  writer_.finish();
  const std::uint64_t offset = state_.length;
  const DiskFile file = reopen();
  file.write(offset, take_pending());
  file.sync();
  state_.is_final = true;
  index_->add(state_);
  sync_index();
}

void GrowingFile::sync_index() const {
  DiskFile(index_path_, DiskFile::Mode::change_or_create).sync();
  DiskFile(path_.parent_path(), DiskFile::Mode::read).sync();
}

bool GrowingFile::is_full() const {
  return state_.length >= max_file_bytes || index_->size() >= formats::folder::max_index_bytes / 2;
}

}  // namespace lem::recorder
