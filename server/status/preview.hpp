#pragma once

#include <list>

#include "server/base/lock_order.hpp"
#include "server/streams/stream.hpp"

namespace lem::server {

/// A channel's latest values.
struct Plot {
  bool timed = true;
  std::vector<double> x;  ///< Unix milliseconds, or else row numbers
  std::vector<double> decoded;
  std::vector<double> original;  ///< empty where originals are not kept
};

[[nodiscard]] std::string to_json(const Plot& plot);

/// Decodes, as a subscriber would, the channels that somebody is looking at. It does nothing between requests, and
/// never reads the disk. Thread-safe.
class Previews {
 public:
  static constexpr std::size_t max_watched = 16;
  static constexpr std::size_t max_rows = 2400;

  Previews();
  Previews(const Previews&) = delete;
  Previews& operator=(const Previews&) = delete;
  ~Previews();

  /// The rows since the first request for this channel, up to `max_rows`.
  [[nodiscard]] Plot plot(const std::shared_ptr<Stream>& stream, const std::string& channel, bool with_originals,
                          Instant now);

 private:
  struct Watch;

  Mutex mutex_{LockOrder::previews};
  std::list<Watch> watches_ LEM_GUARDED_BY(mutex_);  ///< the latest asked for comes first
};

}  // namespace lem::server
