#pragma once

#include "client/recorder/recovery.hpp"

namespace lem::recorder {

/// How to ask the daemon about one stream.
struct Inquiry {
  std::string stream;
  SubscriberOptions options;  ///< whose patterns name that stream alone
  std::function<Subscriber(const SubscriberOptions&)> subscribe;
  std::function<bool()> should_stop;
};

/// Where a stream goes on. Without a bookmark, it begins as a new one does.
struct Finding {
  Bytes bookmark;
  Overlap overlap;
  std::string notice;  ///< may be empty
  bool may_lack_rows = false;
};

/// Looks for the end of a recording in the daemon's journal: for its last frame, else its last row, else its time.
[[nodiscard]] Finding search(const Inquiry& inquiry, const RecordingEnd& end);

}  // namespace lem::recorder
