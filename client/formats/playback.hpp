#pragma once

#include <memory>

#include "client/formats/base/source.hpp"
#include "lem/subscriber.hpp"

namespace lem::formats {

struct PlaybackOptions {
  /// As a subscriber's. Only their channel parts count, unless the path is a recorder's folder. None stands for all.
  std::vector<std::string> patterns;
  TimeWindow window;
  Notify notify;
};

struct RecordedStream {
  std::string name;  ///< for a file, its own without the extension
  std::string path;
  std::vector<std::string> channel_globs;
};

/// The streams at `path` that match patterns as in PlaybackOptions. Throws if none does.
[[nodiscard]] std::vector<RecordedStream> recorded_streams(const std::string& path,
                                                           const std::vector<std::string>& given);

/// A .lem file, a stream's folder or a recorder's folder, as the deliveries of a subscription. They have no frames.
class Playback {
 public:
  /// Throws if no stream matches.
  Playback(const std::string& path, const PlaybackOptions& options);
  ~Playback();

  /// Rows of the stream that is furthest behind. A delivery without a layout ends its stream, and nothing ends all.
  [[nodiscard]] std::optional<Delivery> next();
  /// Throws if a stream has ended at damage, or none had a matching channel.
  void require_intact() const;
  [[nodiscard]] std::size_t streams() const { return streams_; }

 private:
  class Stream;

  std::vector<std::unique_ptr<Stream>> open_;
  std::size_t streams_ = 0;
  bool has_rows_ = false;
  bool lacked_channels_ = false;
  std::exception_ptr failure_;
};

}  // namespace lem::formats
