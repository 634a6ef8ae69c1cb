#include "client/recorder/recovery.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "client/formats/base/input.hpp"
#include "client/formats/folder/index.hpp"
#include "client/formats/folder/records.hpp"
#include "client/recorder/request.hpp"
#include "client/recorder/rotation.hpp"

namespace lem::recorder {
namespace {

using namespace formats::folder;
using formats::DiskFile;

Listing list_own_files(const Path& folder) {
  Listing listing = list_files(folder);
  const auto is_foreign = [](const std::string& name) { return !time_in_name(name); };
  std::erase_if(listing.files, is_foreign);
  std::erase_if(listing.indexes, is_foreign);
  return listing;
}

struct Content {
  IntactPart intact;
  formats::Extent extent;
  std::deque<RowKey> last_rows;
  Schema schema;
  RecordingEnd end;
};

Content read_content(const Path& path) {
  Content content;
  RecordWalker records(path);
  FileReader decoder;
  while (const auto record = records.next()) {
    decoder.feed(record->bytes, [&](const Rows& rows) {
      content.extent.add(rows);
      for (std::size_t row = 0; row < rows.size(); ++row) content.last_rows.push_back(key_of(rows, row));
      while (content.last_rows.size() > max_overlap_rows) content.last_rows.pop_front();
      content.end.frame.assign(record->frame.begin(), record->frame.end());
      const auto times = times_of(rows);
      if (!times) return;
      content.end.last_row = rows.times.back();
      content.end.last_frame_time = times->last;
    });
  }
  content.intact = records.intact();
  if (decoder.layout() != nullptr) content.schema = decoder.layout()->schema;
  return content;
}

/// The entries before the first that tells of more than the intact part, or of another file.
std::vector<IndexEntry> valid_entries(const Path& folder, const std::string& name, const IntactPart& intact) {
  std::vector<IndexEntry> entries = read_index(index_path(folder, name));
  const DiskFile file(file_path(folder, name), DiskFile::Mode::read);
  const auto is_valid = [&](const IndexEntry& entry) { return entry.length <= intact.length && entry.fits(file); };
  entries.erase(std::ranges::find_if_not(entries, is_valid), entries.end());
  return entries;
}

/// Finishes a file and its index where they are unfinished.
void mend(const Path& folder, const std::string& name, const Content& content, const std::vector<IndexEntry>& entries,
          const formats::Notify& notify) {
  const Path path = file_path(folder, name);
  const std::uint64_t cut = DiskFile(path, DiskFile::Mode::read).size() - content.intact.length;
  const bool has_final_entry = !entries.empty() && entries.back().is_final;
  if (cut == 0 && has_final_entry) return;
  const IntactPart sealed = seal(path, content.intact);
  if (cut != 0) notify(fmt::format("cut {} torn or damaged bytes from the end of {}.lem", cut, name));
  if (has_final_entry) return;
  IndexWriter(index_path(folder, name), entries.size())
      .add({.length = sealed.length, .checksum = sealed.checksum, .is_final = true, .extent = content.extent});
}

/// A finished file was synced, so damage in it is no torn write, and the daemon may have let its rows go long ago.
void keep_copy_if_damaged(const Path& folder, const std::string& name, const RecordWalker& walked,
                          const formats::Notify& notify) {
  if (walked.intact().has_end) return;
  const std::vector<IndexEntry> entries = read_index(index_path(folder, name));
  const bool has_final_entry =
      !entries.empty() && entries.back().is_final && entries.back().length == walked.file_size();
  if (!has_final_entry && !walked.seems_finished()) return;
  const Path copy = damaged_path(folder, name);
  std::error_code error;
  std::filesystem::copy_file(file_path(folder, name), copy, std::filesystem::copy_options::overwrite_existing, error);
  if (error) throw Error(ErrorKind::io, fmt::format("is damaged, and no copy can be kept: {}", error.message()));
  DiskFile(copy, DiskFile::Mode::read).sync();
  DiskFile(folder, DiskFile::Mode::read).sync();
  notify(
      fmt::format("{0}.lem is damaged at byte {1}; it is kept as it is in {0}.lem.damaged, and the "
                  "daemon is asked for the rows from there on",
                  name, walked.intact().length));
}

/// Returns false if the file has no rows.
bool resume_after(const Path& folder, const std::string& name, std::uint32_t request, const formats::Notify& notify,
                  Recovered& recovered) {
  const Path path = file_path(folder, name);
  RecordWalker records(path);
  const std::vector<IndexEntry> entries = valid_entries(folder, name, records.walk());
  keep_copy_if_damaged(folder, name, records, notify);
  const auto last =
      std::find_if(entries.rbegin(), entries.rend(), [](const IndexEntry& entry) { return !entry.bookmark.empty(); });
  const bool is_other_request = last != entries.rend() && last->request != request;
  const bool has_bookmark = last != entries.rend() && !is_other_request;
  if (has_bookmark) recovered.latest = last->extent.latest;
  if (has_bookmark && last->is_final && last->length == records.file_size()) {
    recovered.bookmark = last->bookmark;  // an orderly stop, after which nothing needs decoding
    return true;
  }

  Content content = read_content(path);
  if (content.extent.rows == 0) return false;
  mend(folder, name, content, entries, notify);
  if (has_bookmark && content.extent.rows - last->extent.rows <= content.last_rows.size()) {
    while (content.last_rows.size() > content.extent.rows - last->extent.rows) content.last_rows.pop_front();
    recovered.bookmark = last->bookmark;
    recovered.overlap = Overlap(std::move(content.last_rows), std::move(content.schema));
    return true;
  }
  recovered.end = std::move(content.end);
  recovered.end->overlap = Overlap::ending_with(std::move(content.last_rows));
  recovered.end->reason = is_other_request ? "it was recorded with another --exact, or from another kind of address"
                                           : fmt::format("the index of {}.lem is lost or damaged", name);
  if (recovered.end->last_row) recovered.latest = *recovered.end->last_row;
  if (!is_other_request) return true;
  recovered.end->frame.clear();
  if (const auto row = next_row_of(last->bookmark))
    recovered.end->next_row = *row + content.extent.rows - last->extent.rows;
  return true;
}

/// For a folder whose files have all been moved away, as to an archive.
void resume_after_removed(const Path& folder, const std::string& name, std::uint32_t request,
                          const formats::Notify& notify, Recovered& recovered) {
  const std::vector<IndexEntry> entries = read_index(index_path(folder, name));
  if (entries.empty() || !entries.back().is_final) return;
  const IndexEntry& last = entries.back();
  recovered.last_name = name;
  recovered.latest = last.extent.latest;
  notify(fmt::format("{}.lem has been removed; going on after it", name));
  if (!last.bookmark.empty() && last.request == request) {
    recovered.bookmark = last.bookmark;
  } else if (last.extent.has_times()) {
    recovered.end = {.reason = "its index has no bookmark that fits",
                     .last_row = last.extent.latest,
                     .last_frame_time = last.extent.latest,
                     .overlap = Overlap(last.extent.latest)};
  }
}

}  // namespace

Recovered recover(const Path& stream_folder, std::uint32_t request, const formats::Notify& notify) {
  Listing listing = list_own_files(stream_folder);
  Recovered recovered;
  // Each file is synced before the next is begun, so only the newest with rows can be torn.
  for (; !listing.files.empty(); listing.files.pop_back()) {
    const std::string& name = listing.files.back();
    const auto resume = [&] { return resume_after(stream_folder, name, request, notify, recovered); };
    if (formats::naming_input(file_path(stream_folder, name), resume)) {
      recovered.last_name = name;
      break;
    }
    recovered.empty_names.push_back(name);
  }
  if (listing.files.empty()) {
    if (!recovered.empty_names.empty())
      std::erase_if(listing.indexes, [&](const std::string& name) { return name >= recovered.empty_names.back(); });
    for (auto name = listing.indexes.rbegin(); name != listing.indexes.rend() && recovered.last_name.empty(); ++name)
      resume_after_removed(stream_folder, *name, request, notify, recovered);
  }
  for (const std::string& name : listing.indexes) {
    // The rows of a newer file that is gone will come again.
    std::error_code ignored;
    if (name > recovered.last_name) std::filesystem::remove(index_path(stream_folder, name), ignored);
  }
  remove_spent_indexes(stream_folder);
  return recovered;
}

void remove_spent_indexes(const Path& stream_folder) {
  Listing listing = list_own_files(stream_folder);
  if (!listing.indexes.empty()) listing.indexes.pop_back();
  for (const std::string& name : listing.indexes) {
    if (!listing.files.empty() && name >= listing.files.front()) break;
    std::error_code ignored;
    std::filesystem::remove(index_path(stream_folder, name), ignored);
  }
}

}  // namespace lem::recorder
