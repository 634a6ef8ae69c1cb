#include "client/formats/playback.hpp"

#include "client/formats/binary_sources.hpp"
#include "client/formats/folder/reader.hpp"
#include "client/formats/open_source.hpp"
#include "client/formats/stream_list.hpp"
#include "common/text/pattern.hpp"
#include "common/text/stream_patterns.hpp"
#include "core/base/text.hpp"

namespace lem::formats {

class Playback::Stream {
 public:
  Stream(std::string stream, const std::string& path, std::vector<std::string> globs, const PlaybackOptions& options)
      : name(std::move(stream)),
        path_(path),
        globs_(std::move(globs)),
        filter_(options.window, naming_remarks(path, options.notify)) {
    naming_input(path, [&] {
      if (is_folder(path)) {
        folder_.emplace(path, folder::Reader::Options{options.window, naming_remarks(path, options.notify)});
      } else {
        file_.emplace(std::make_unique<FileInput>(path));
      }
    });
  }

  /// Leaves the delivery without a layout at the end.
  void read(Delivery& delivery) {
    Rows& rows = delivery.rows;
    do {
      if (!naming_input(path_, [&] { return read_all(rows); })) return;
      choose(folder_ ? folder_->layout() : *file_->reader().layout());
    } while (chosen_.empty());
    for (std::size_t i = 0; i < chosen_.size(); ++i) rows.columns[i].swap(rows.columns[chosen_[i]]);
    rows.columns.resize(chosen_.size());
    delivery.layout = layout_;
    if (!rows.times.empty()) reached = rows.times[rows.size() / 2];
  }

  std::string name;
  Timestamp reached = Timestamp::min();
  bool lacked_channels = false;

 private:
  bool read_all(Rows& rows) {
    if (folder_) {
      if (folder_->read(rows)) return true;
      folder_->require_intact();
      return false;
    }
    while (file_->read(rows)) {
      filter_.apply(rows);
      if (!rows.empty()) return true;
    }
    filter_.finish();
    return false;
  }

  void choose(const Layout& stored) {
    if (stored == stored_) return;
    stored_ = stored;
    chosen_.clear();
    for (std::size_t i = 0; i < stored.codecs.size(); ++i) {
      const auto matches = [&](const std::string& glob) { return glob_matches(glob, stored.schema.channels[i].name); };
      if (std::ranges::any_of(globs_, matches)) chosen_.push_back(i);
    }
    lacked_channels = lacked_channels || chosen_.empty();
    if (!chosen_.empty()) layout_ = std::make_shared<const Layout>(Selection(stored, chosen_).layout());
  }

  std::string path_;
  std::vector<std::string> globs_;
  WindowFilter filter_;  ///< for a file
  std::optional<folder::Reader> folder_;
  std::optional<LemSource> file_;
  Layout stored_;
  std::vector<std::size_t> chosen_;
  std::shared_ptr<const Layout> layout_;
};

std::vector<RecordedStream> recorded_streams(const std::string& path, const std::vector<std::string>& given) {
  const std::vector<std::string> patterns = given.empty() ? std::vector<std::string>{"*"} : given;
  std::vector<RecordedStream> streams;
  if (holds_streams(path)) {
    for (const folder::StreamFolder& stream : folder::list_streams(path)) {
      std::vector<std::string> globs = channel_globs(patterns, stream.stream);
      if (!globs.empty()) streams.push_back({stream.stream, stream.path, std::move(globs)});
    }
  } else {
    std::vector<std::string> globs(patterns.size());
    std::ranges::transform(patterns, globs.begin(),
                           [](const std::string& text) { return Pattern(text).channel_glob(); });
    const folder::Path whole = (std::filesystem::absolute(path) / "").lexically_normal().parent_path();
    const std::string name = path == "-" ? "stdin" : is_folder(path) ? whole.filename() : whole.stem();
    streams.push_back({printable(name), path, std::move(globs)});
  }
  if (streams.empty())
    throw Error(ErrorKind::invalid, input_label(path) + " has no stream that matches; `lem info` lists them");
  return streams;
}

Playback::Playback(const std::string& path, const PlaybackOptions& options) {
  for (RecordedStream& stream : recorded_streams(path, options.patterns))
    open_.push_back(
        std::make_unique<Stream>(std::move(stream.name), stream.path, std::move(stream.channel_globs), options));
  streams_ = open_.size();
}

Playback::~Playback() = default;

std::optional<Delivery> Playback::next() {
  if (open_.empty()) return std::nullopt;
  const auto stream = std::ranges::min_element(open_, {}, &Stream::reached);
  Delivery delivery{.stream = (*stream)->name};
  try {
    (*stream)->read(delivery);
  } catch (const Error&) {
    failure_ = std::current_exception();  // the other rows are still worth having
  }
  has_rows_ = has_rows_ || delivery.layout;
  lacked_channels_ = lacked_channels_ || (*stream)->lacked_channels;
  if (!delivery.layout) open_.erase(stream);
  return delivery;
}

void Playback::require_intact() const {
  if (failure_) std::rethrow_exception(failure_);
  if (!has_rows_ && lacked_channels_) throw Error(ErrorKind::invalid, "no channel matches; `lem info` lists them");
}

}  // namespace lem::formats
