#include "client/recorder/recorder.hpp"

#include <fmt/core.h>

#include <thread>

#include "client/recorder/request.hpp"
#include "common/text/time_format.hpp"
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
/// A search in the daemon's journal is given up after this much silence, or this long in all.
constexpr auto search_silence = 5s;
constexpr auto search_limit = 5min;

Timestamp wall_time() {
  return std::chrono::system_clock::now();
}

Path made_folder(const Path& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (!error) return path;
  throw Error(ErrorKind::io, fmt::format("cannot make the folder {}: {}", quote(path.string()), error.message()));
}

/// The first delivery of `stream` that is `wanted`, if one comes.
std::optional<Delivery> await(Subscriber& subscriber, const std::string& stream,
                              const std::function<bool(const Delivery&)>& wanted,
                              const std::function<bool()>& should_stop) {
  const auto end = Clock::now() + search_limit;
  auto silent_at = Clock::now() + search_silence;
  while (!subscriber.finished() && !should_stop() && Clock::now() < std::min(end, silent_at)) {
    const std::uint64_t received = subscriber.bytes_received();
    std::optional<Delivery> delivery;
    try {
      delivery = subscriber.next(poll_interval);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::refused) throw;
      break;  // how a past window ends if the daemon has no such stream or channels
    }
    if (delivery && delivery->stream == stream && wanted(*delivery)) return delivery;
    if (delivery || subscriber.bytes_received() != received) silent_at = Clock::now() + search_silence;
  }
  return std::nullopt;
}

/// The rows to pass over of a stream that goes on without a bookmark. A wild time would hold it up for ever.
Overlap overlap_by_time(const RecordingEnd& end) {
  return end.reached && is_credible(*end.reached, wall_time()) ? Overlap(*end.reached) : Overlap();
}

}  // namespace

Recorder::Recorder(RecorderOptions options)
    : options_(std::move(options)), lock_(made_folder(options_.folder) / ".lock", DiskFile::Mode::change_or_create) {
  for (const auto end = Clock::now() + lock_patience; !lock_.try_lock(); std::this_thread::sleep_for(poll_interval)) {
    if (Clock::now() < end) continue;
    throw Error(ErrorKind::refused, fmt::format("another lem record is writing to {}; give each a folder of its own",
                                                printable(options_.folder.string())));
  }
}

void Recorder::run() {
  try {
    record();
  } catch (...) {
    finish_files();  // whatever it cannot finish, the next start will
    throw;
  }
  if (const std::exception_ptr failure = finish_files()) std::rethrow_exception(failure);
}

void Recorder::record() {
  SubscriberOptions wanted = options_.subscriber;
  wanted.bookmarks = resume();
  if (options_.should_stop()) return;

  // With this, a stream that first appears while the recorder is down comes from its start.
  const Path origin_path = folder::index_path(options_.folder, "origin");
  const std::uint32_t request = request_of(wanted, "");
  const std::vector<folder::IndexEntry> origin = folder::read_index(origin_path);
  const bool has_origin = !origin.empty() && origin.front().request == request;
  if (has_origin) wanted.bookmarks.push_back(origin.front().bookmark);
  Subscriber subscriber = options_.subscribe(wanted);
  if (!has_origin) {
    folder::IndexWriter(origin_path).add({.request = request, .bookmark = subscriber.bookmark("")});
    DiskFile(origin_path, DiskFile::Mode::read).sync();
    DiskFile(options_.folder, DiskFile::Mode::read).sync();
  }

  for (auto review_at = Clock::now(); !subscriber.finished() && !options_.should_stop();) {
    if (const auto delivery = subscriber.next(poll_interval)) take(subscriber, *delivery);
    if (Clock::now() < review_at) continue;
    for (auto& [name, stream] : streams_) stream.review(wall_time());
    review_at = Clock::now() + 1s;
  }
}

Recovered Recorder::add_stream(const std::string& stream) {
  const Path path = options_.folder / folder::stream_path(stream);
  const std::uint32_t request = request_of(options_.subscriber, stream);
  Recovered recovered;
  if (std::error_code ignored; std::filesystem::is_directory(path, ignored))
    recovered = recover(path, request, wall_time(), [&](const std::string& text) { notify(stream, text); });
  streams_.try_emplace(stream, options_.folder, stream, options_.rotate, request, recovered);
  return recovered;
}

std::vector<Bytes> Recorder::resume() {
  std::vector<Bytes> bookmarks;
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
      bookmarks.push_back(std::move(recovered.bookmark));
    }
  }
  for (const auto& [stream, end] : unmarked) {
    if (options_.should_stop()) break;
    if (Bytes bookmark = search(stream, end); !bookmark.empty()) bookmarks.push_back(std::move(bookmark));
  }
  return bookmarks;
}

// A subscription has one window for all its streams, so each search makes its own.
Bytes Recorder::search(const std::string& stream, const RecordingEnd& end) {
  SubscriberOptions wanted = options_.subscriber;
  wanted.patterns = patterns_for(options_.subscriber, stream);
  if (!end.frame.empty() && end.last_row != Timestamp::max()) {
    SubscriberOptions instant = wanted;
    instant.from = end.last_row.value_or(Timestamp::min());
    if (end.last_row) instant.until = *end.last_row + 1ns;
    Subscriber subscriber = options_.subscribe(instant);
    const auto is_last = [&end](const Delivery& delivery) { return delivery.frame == end.frame; };
    if (await(subscriber, stream, is_last, options_.should_stop)) {
      notify(stream, end.reason + "; found its last frame in the journal, and going on from there");
      return subscriber.bookmark(stream);
    }
  }
  if (options_.should_stop()) return {};
  if (!end.reached) {
    notify(stream, end.reason + ", and its rows have no times to go by; some may be missing or repeated");
    return {};
  }
  notify(stream, fmt::format("{}; resuming by time, after {}. Late rows from before then, and rows that the daemon no "
                             "longer has, will be missing",
                             end.reason, format_time(*end.reached)));
  // The last row on disk is asked for too, so that even a stream which has ended gives an answer.
  wanted.from = std::max(wanted.from, end.reached);
  Subscriber subscriber = options_.subscribe(wanted);
  StreamRecorder& recorder = streams_.at(stream);
  recorder.expect(Overlap(*end.reached));
  const auto has_rows = [&](const Delivery& delivery) {
    take(subscriber, delivery);
    return !delivery.rows.empty();
  };
  const bool answered = await(subscriber, stream, has_rows, options_.should_stop).has_value();
  recorder.finish();
  if (answered) return subscriber.bookmark(stream);
  recorder.expect(overlap_by_time(end));
  return {};
}

void Recorder::take(const Subscriber& subscriber, const Delivery& delivery) {
  if (delivery.lost_rows != 0) {
    options_.subscriber.connect.notify(
        fmt::format("gap in {}: {} rows are missing", quote(delivery.stream), delivery.lost_rows));
    return;
  }
  if (!streams_.contains(delivery.stream) && !add_stream(delivery.stream).last_name.empty()) {
    throw Error(ErrorKind::invalid,
                fmt::format("the folder of {} has files that it did not have at the start; the file system may not "
                            "tell its name from another stream's",
                            quote(delivery.stream)));
  }
  streams_.at(delivery.stream).write(delivery, subscriber.bookmark(delivery.stream), wall_time());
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
