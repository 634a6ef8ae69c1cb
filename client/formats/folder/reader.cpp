#include "client/formats/folder/reader.hpp"

#include <fmt/core.h>

#include <utility>

#include "core/base/text.hpp"

namespace lem::formats::folder {
namespace {

constexpr std::size_t streams_to_name = 20;

std::optional<IndexEntry> last_entry(const Path& folder, const std::string& name) {
  std::vector<IndexEntry> entries = read_index(index_path(folder, name));
  if (entries.empty()) return std::nullopt;
  return std::move(entries.back());
}

}  // namespace

Reader::Reader(Path stream_folder, const Options& options)
    : folder_(std::move(stream_folder)),
      window_(options.window),
      notify_(options.notify),
      count_only_(options.count_only),
      on_progress_(options.on_progress),
      filter_(window_, count_only_ ? nullptr : notify_),
      gaps_(window_, count_only_ ? nullptr : notify_, options.on_gap) {
  Listing listing = list_files(folder_);
  tell_removed(listing);
  names_ = std::move(listing.files);
}

void Reader::tell_removed(const Listing& listing) const {
  for (const std::string& name : listing.damaged) {
    notify(fmt::format("{} was set aside; its rows after the damage are missing unless the daemon still had them",
                       printable(damaged_path({}, name).string())));
  }
  for (const std::string& name : listing.indexes) {
    // Removing the oldest files is how a recording is kept small.
    if (listing.files.empty() || name < listing.files.front() || std::ranges::binary_search(listing.files, name))
      continue;
    const auto entry = last_entry(folder_, name);
    const bool was_written = entry && (entry->is_final || name < listing.files.back());
    if (was_written && window_.overlaps(entry->extent.earliest, entry->extent.latest))
      notify(fmt::format("{}.lem has been removed, and its {} rows are missing", name, entry->extent.rows));
  }
}

bool Reader::read(Rows& rows) {
  while (file_ || opened_ < names_.size()) {
    if (on_progress_) on_progress_();
    try {
      if (!file_) open_next();
      if (!file_) continue;
      if (!read_record(rows)) {
        check_end();
        close_file();
        continue;
      }
    } catch (const Error& error) {
      ++damaged_;
      notify(fmt::format("{}: {}", file_name(), error.what()));
      close_file();
      continue;
    }
    if (window_.is_set() && rows.times.empty()) {
      untimed_rows_ += rows.size();
      continue;
    }
    filter_.apply(rows);
    if (rows.empty()) continue;
    file_->in_window = true;
    return true;
  }
  finish();
  return false;
}

void Reader::finish() {
  if (const std::uint64_t untimed = std::exchange(untimed_rows_, 0); untimed != 0) {
    if (!filter_.seen().has_times()) WindowFilter::reject_untimed();
    notify(fmt::format("{} rows have no times, so they lie in no window", untimed));
  }
  gaps_.finish();
  filter_.finish();
}

void Reader::open_next() {
  const std::string& name = names_[opened_++];
  const Path path = file_path(folder_, name);
  // The index is read first, so that a recorder at work is never further on in it than in the file.
  std::vector<IndexEntry> entries = read_index(index_path(folder_, name));
  const DiskFile file(path, DiskFile::Mode::read);
  for (const IndexEntry& each : entries) {
    if (each.gaps.empty() || !each.fits(file)) continue;
    for (const Gap& gap : each.gaps) gaps_.add(gap);
  }
  std::optional<IndexEntry> entry = entries.empty() ? std::nullopt : std::optional(std::move(entries.back()));
  if (entry && entry->is_final) {
    const Extent& extent = entry->extent;
    const bool describes_it = entry->length == file.size() && entry->fits(file);
    if (describes_it && extent.has_times() && !window_.overlaps(extent.earliest, extent.latest)) {
      filter_.count_outside(extent);
      return;
    }
    if (describes_it && count_only_ && window_.contains(extent.earliest) && window_.contains(extent.latest)) {
      filter_.count_inside(extent);
      ++totals_.files;
      totals_.bytes += entry->length;
      totals_.rows += extent.rows;
      return;
    }
  }
  file_ = std::make_unique<OpenFile>(path);
  file_->last_entry = std::move(entry);
}

bool Reader::read_record(Rows& rows) {
  const auto record = file_->records.next();
  if (!record) return false;
  rows = {};
  file_->decoder.feed(record->bytes, [&rows](const Rows& decoded) { rows = decoded; });
  file_->extent.add(rows);
  return true;
}

void Reader::check_end() const {
  const IntactPart& intact = file_->records.intact();
  if (intact.has_end && intact.length == file_->records.file_size()) return;
  const std::optional<IndexEntry>& entry = file_->last_entry;
  const std::uint64_t rows = file_->extent.rows;
  // A file's first entry is written ahead of its frame.
  const bool was_longer = entry && entry->length > intact.length && (entry->is_final || intact.frames > 0);
  const bool is_newest = std::none_of(names_.begin() + static_cast<std::ptrdiff_t>(opened_), names_.end(),
                                      [](const std::string& name) { return time_in_name(name).has_value(); });
  if (is_newest && time_in_name(names_[opened_ - 1]) && !intact.has_end && !was_longer) {
    if (!count_only_ && (!window_.until || *window_.until > file_->extent.latest))
      notify(fmt::format("{} is unfinished, and was read as far as it goes", file_name()));
    return;
  }
  std::string problem = fmt::format("is cut short or damaged at byte {}, after {} rows", intact.length, rows);
  if (entry && entry->extent.rows > rows)
    problem += fmt::format("; {}{} more are missing", entry->is_final ? "" : "at least ", entry->extent.rows - rows);
  throw Error(ErrorKind::corrupt, problem);
}

void Reader::close_file() {
  const std::unique_ptr<OpenFile> file = std::move(file_);
  if (!file || !file->in_window) return;
  ++totals_.files;
  totals_.bytes += file->records.file_size();
  totals_.rows += file->extent.rows;
  const Layout& layout = *file->decoder.layout();
  if (totals_.layout && totals_.layout->schema != layout.schema) totals_.stats.clear();
  totals_.layout = layout;
  const std::vector<ChannelStats> stats = file->decoder.stats();
  totals_.stats.resize(stats.size());
  for (std::size_t i = 0; i < stats.size(); ++i) {
    for (const auto count : {&ChannelStats::values, &ChannelStats::hits, &ChannelStats::misses,
                             &ChannelStats::payload_bytes, &ChannelStats::partial_bytes})
      totals_.stats[i].*count += stats[i].*count;
  }
}

void Reader::require_intact() const {
  if (damaged_ == 0) return;
  throw Error(ErrorKind::corrupt,
              fmt::format("{} not be read in full; `lem decode` gives all the other rows",
                          damaged_ == 1 ? "a file could" : fmt::format("{} files could", damaged_)));
}

std::string Reader::file_name() const {
  return file_path({}, names_[opened_ - 1]);
}

Layout Reader::newest_layout() const {
  for (auto name = names_.rbegin(); name != names_.rend(); ++name) {
    RecordWalker records(file_path(folder_, *name));
    FileReader decoder;
    if (const auto first = records.next()) decoder.feed(first->bytes, [](const Rows&) {});
    if (decoder.layout() != nullptr) return *decoder.layout();
  }
  throw Error(ErrorKind::invalid, "has no file that describes its channels");
}

void Reader::notify(const std::string& text) const {
  if (notify_) notify_(text);
}

Path only_stream(const Path& path) {
  if (!list_files(path).files.empty()) return path;
  const std::vector<StreamFolder> streams = list_streams(path);
  if (streams.empty()) throw Error(ErrorKind::invalid, "is a folder without .lem files");
  if (streams.size() == 1) return streams.front().path;
  std::string names;
  for (std::size_t i = 0; i < std::min(streams.size(), streams_to_name); ++i)
    names += (i > 0 ? ", " : "") + quote(stream_path(streams[i].stream).string());
  throw Error(ErrorKind::invalid, fmt::format("holds {} streams; name the folder of one: {}{}", streams.size(), names,
                                              streams.size() > streams_to_name ? " and more" : ""));
}

}  // namespace lem::formats::folder
