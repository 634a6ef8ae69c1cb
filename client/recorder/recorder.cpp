#include "client/recorder/recorder.hpp"

#include <fmt/core.h>

#include <thread>

#include "client/recorder/request.hpp"
#include "client/recorder/search.hpp"
#include "core/base/text.hpp"

namespace lem::recorder {
namespace {

namespace folder = formats::folder;
using namespace std::chrono_literals;
using formats::DiskFile;
using Clock = std::chrono::steady_clock;

constexpr auto poll_interval = 100ms;
/// A recorder that has just been killed may hold its lock for a moment more.
constexpr auto lock_patience = 1s;

Timestamp wall_time() {
  return std::chrono::system_clock::now();
}

Path made_folder(const Path& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (!error) return path;
  throw Error(ErrorKind::io, fmt::format("cannot make the folder {}: {}", quote(path.string()), error.message()));
}

}  // namespace

Recorder::Recorder(RecorderOptions options)
    : options_(std::move(options)),
      lock_(folder::lock_path(made_folder(options_.folder)), DiskFile::Mode::change_or_create) {
  for (const auto end = Clock::now() + lock_patience; !lock_.try_lock(); std::this_thread::sleep_for(poll_interval)) {
    if (Clock::now() < end) continue;
    throw Error(ErrorKind::refused, fmt::format("another lem record is writing to {}; give each a folder of its own",
                                                printable(options_.folder.string())));
  }
}

void Recorder::run() {
  while (true) {
    try {
      record();
      break;
    } catch (const FileRemoved& error) {
      finish_files();
      streams_.clear();
      options_.subscriber.connect.notify(fmt::format("{}; asking the daemon for its rows again", error.what()));
    } catch (...) {
      finish_files();  // whatever it cannot finish, the next start will
      throw;
    }
  }
  if (const std::exception_ptr failure = finish_files()) std::rethrow_exception(failure);
}

void Recorder::record() {
  SubscriberOptions wanted = options_.subscriber;
  std::map<std::string, Bytes> bookmarks = resume();
  if (options_.should_stop()) return;

  // A stream without rows on disk goes on from where it stood when the recording began, or else from its own start.
  Origin origin(options_.folder, request_of(wanted));
  if (!wanted.from) tell_of_lost_origins(origin, bookmarks);
  for (const auto& [stream, bookmark] : origin.bookmarks()) {
    if (stream.empty() || (!wanted.from && !patterns_for(wanted, stream).empty()))
      bookmarks.try_emplace(stream, bookmark);
  }
  for (const auto& [stream, bookmark] : bookmarks) {
    if (!bookmark.empty()) wanted.bookmarks.push_back(bookmark);
  }
  wanted.on_start = [&](const std::string& stream, const Bytes& bookmark) {
    if (!wanted.from && !bookmarks.contains(stream)) origin.add(stream, bookmark);
  };
  Subscriber subscriber = options_.subscribe(wanted);
  origin.add("", subscriber.bookmark(""));

  for (auto review_at = Clock::now(); !subscriber.finished() && !options_.should_stop();) {
    if (Clock::now() >= review_at) {
      origin.sync();
      for (auto& [name, stream] : streams_) stream.review(wall_time());
      review_at = Clock::now() + 1s;
    }
    if (const auto delivery = subscriber.next(poll_interval)) take(subscriber, *delivery);
  }
  origin.sync();
}

void Recorder::tell_of_lost_origins(const Origin& origin, const std::map<std::string, Bytes>& recorded) const {
  constexpr std::string_view remedy = "earlier rows are missing unless it is started with --from";
  if (!recorded.empty() && !origin.bookmarks().contains("")) {
    options_.subscriber.connect.notify(fmt::format(
        "the note of where this recording began is lost, so streams without files begin now; their {}", remedy));
  }
  for (const std::string& stream : origin.others()) {
    if (!recorded.contains(stream) && !patterns_for(options_.subscriber, stream).empty())
      notify(stream, fmt::format("it has no files, and --exact has changed, so it begins now; {}", remedy));
  }
}

Recovered Recorder::add_stream(const std::string& stream) {
  const Path path = options_.folder / folder::stream_path(stream);
  const std::uint32_t request = request_of(options_.subscriber);
  Recovered recovered;
  if (std::error_code ignored; std::filesystem::is_directory(path, ignored))
    recovered = recover(path, request, [&](const std::string& text) { notify(stream, text); });
  streams_.try_emplace(stream, options_.folder, stream, options_.rotate, request, recovered);
  return recovered;
}

std::map<std::string, Bytes> Recorder::resume() {
  std::map<std::string, Bytes> bookmarks;
  std::vector<std::pair<std::string, RecordingEnd>> unmarked;
  // All files are mended first, since that needs no daemon.
  for (const folder::StreamFolder& found : folder::list_streams(options_.folder)) {
    if (options_.should_stop()) break;
    Recovered recovered = add_stream(found.stream);
    if (patterns_for(options_.subscriber, found.stream).empty()) {
      streams_.erase(found.stream);
    } else if (recovered.end) {
      unmarked.emplace_back(found.stream, std::move(*recovered.end));
    } else if (!recovered.bookmark.empty()) {
      bookmarks.emplace(found.stream, std::move(recovered.bookmark));
    }
  }
  for (const auto& [stream, end] : unmarked) {
    if (options_.should_stop()) break;
    Inquiry inquiry{stream, options_.subscriber, options_.subscribe, options_.should_stop};
    inquiry.options.patterns = patterns_for(options_.subscriber, stream);
    Finding finding = search(inquiry, end);
    if (!finding.notice.empty()) notify(stream, finding.notice);
    streams_.at(stream).expect(std::move(finding.overlap));
    if (finding.may_lack_rows) streams_.at(stream).note_doubt();
    bookmarks.emplace(stream, std::move(finding.bookmark));
  }
  return bookmarks;
}

void Recorder::take(const Subscriber& subscriber, const Delivery& delivery) {
  if (!streams_.contains(delivery.stream) && !add_stream(delivery.stream).last_name.empty()) {
    throw Error(ErrorKind::invalid,
                fmt::format("the folder of {} has files that it did not have at the start; the file system may not "
                            "tell its name from another stream's",
                            quote(delivery.stream)));
  }
  StreamRecorder& stream = streams_.at(delivery.stream);
  if (delivery.lost_rows == 0) {
    stream.write(delivery, subscriber.bookmark(delivery.stream), wall_time());
  } else if (const std::uint64_t missing = stream.note_gap(delivery); missing != 0) {
    options_.subscriber.connect.notify(fmt::format("gap in {}: {} rows are missing", quote(delivery.stream), missing));
  }
}

std::exception_ptr Recorder::finish_files() {
  std::exception_ptr failure;
  for (auto& [name, stream] : streams_) {
    try {
      stream.finish();
    } catch (const Error&) {
      if (!failure) failure = std::current_exception();
    }
  }
  return failure;
}

void Recorder::notify(const std::string& stream, const std::string& text) const {
  options_.subscriber.connect.notify(fmt::format("{}: {}", quote(stream), text));
}

}  // namespace lem::recorder
