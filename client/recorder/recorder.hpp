#pragma once

#include <map>

#include "client/recorder/origin.hpp"
#include "client/recorder/stream_recorder.hpp"

namespace lem::recorder {

struct RecorderOptions {
  /// Without `until`, `live_first`, `on_start` and `bookmarks`. Its `notify` gets all remarks, and must be set.
  SubscriberOptions subscriber;
  Path folder;
  std::chrono::nanoseconds rotate = std::chrono::hours(1);
  /// Makes each subscription, and may wait for the daemon. No file is unfinished meanwhile.
  std::function<Subscriber(const SubscriberOptions&)> subscribe;
  /// Asked several times a second.
  std::function<bool()> should_stop;
};

/// Records streams into a folder, and goes on from what that holds. docs/recording.md has the rules.
class Recorder {
 public:
  /// Makes the folder if need be, and locks it.
  explicit Recorder(RecorderOptions options);

  /// Records until it should stop. It finishes its files, as far as it can, even if it throws.
  void run();

 private:
  void record();
  /// Mends the stream's folder. Returns what it found.
  Recovered add_stream(const std::string& stream);
  /// The bookmarks from which the folder's streams go on. A stream with rows on disk but no bookmark has an empty one.
  std::map<std::string, Bytes> resume();
  void tell_of_lost_origins(const Origin& origin, const std::map<std::string, Bytes>& recorded) const;
  void take(const Subscriber& subscriber, const Delivery& delivery);
  /// Returns the first failure, and goes on after it.
  std::exception_ptr finish_files();
  void notify(const std::string& stream, const std::string& text) const;

  RecorderOptions options_;
  formats::DiskFile lock_;
  std::map<std::string, StreamRecorder> streams_;
};

}  // namespace lem::recorder
