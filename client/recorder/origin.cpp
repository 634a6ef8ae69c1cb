#include "client/recorder/origin.hpp"

#include <utility>

#include "client/formats/folder/names.hpp"
#include "client/recorder/request.hpp"

namespace lem::recorder {
namespace {

using namespace formats::folder;
using formats::DiskFile;

Path path_in(const Path& folder) {
  return index_path(folder, "origin");
}

}  // namespace

Origin::Origin(Path folder, std::uint32_t request) : folder_(std::move(folder)), request_(request) {
  for (IndexEntry& entry : read_index(path_in(folder_))) {
    ++entries_;
    // The time at which a subscription began is the same for both stores.
    if (entry.stream.empty() ? have_same_source(entry.request, request_) : entry.request == request_) {
      bookmarks_.try_emplace(entry.stream, std::move(entry.bookmark));
    } else if (!entry.stream.empty()) {
      others_.insert(entry.stream);
    }
  }
  std::erase_if(others_, [this](const std::string& stream) { return bookmarks_.contains(stream); });
}

void Origin::add(const std::string& stream, const Bytes& bookmark) {
  if (bookmarks_.contains(stream)) return;
  if (!writer_) writer_.emplace(path_in(folder_), entries_);
  if (writer_->size() >= max_index_bytes / 2) return;
  writer_->add({.request = request_, .bookmark = bookmark, .stream = stream});
  bookmarks_.emplace(stream, bookmark);
  is_synced_ = false;
}

void Origin::sync() {
  if (std::exchange(is_synced_, true)) return;
  DiskFile(path_in(folder_), DiskFile::Mode::change_or_create).sync();
  DiskFile(folder_, DiskFile::Mode::read).sync();
}

}  // namespace lem::recorder
