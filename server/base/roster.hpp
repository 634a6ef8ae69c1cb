#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

namespace lem::server {

/// Things that report on themselves for as long as they live. Thread-safe.
template <class Status>
class Roster {
 public:
  class Entry {
   public:
    explicit Entry(Status status) : status_(std::move(status)) {}

    template <class Change>
    void update(Change change) {
      const std::lock_guard lock(mutex_);
      change(status_);
    }

    [[nodiscard]] Status status() const {
      const std::lock_guard lock(mutex_);
      return status_;
    }

   private:
    mutable std::mutex mutex_;
    Status status_;
  };

  using Listing = std::shared_ptr<Entry>;

  [[nodiscard]] Listing add(Status status) {
    const std::lock_guard lock(mutex_);
    if (entries_.size() == entries_.capacity())
      std::erase_if(entries_, [](const auto& entry) { return entry.expired(); });
    auto entry = std::make_shared<Entry>(std::move(status));
    entries_.push_back(entry);
    return entry;
  }

  [[nodiscard]] std::vector<Status> all() const {
    const std::lock_guard lock(mutex_);
    std::vector<Status> result;
    for (const auto& weak : entries_) {
      if (const auto entry = weak.lock()) result.push_back(entry->status());
    }
    return result;
  }

 private:
  mutable std::mutex mutex_;
  std::vector<std::weak_ptr<Entry>> entries_;
};

/// A device that the daemon dials, so that one which has never answered can be shown too.
struct DialStatus {
  std::string address;
  unsigned idcode = 0;
  std::string stream;   ///< as configured, so often empty
  std::string trouble;  ///< why the last attempt ended; empty before any has, and once data flows again
};

/// Names a subscriber among the followers of streams.
enum class ReaderId : std::uint64_t { none = 0 };

struct SubscriberStatus {
  ReaderId id{};
  std::string peer;
  std::string token_name;
  std::vector<std::string> patterns;
  bool exact = false;
  std::uint64_t bytes_sent = 0;
  std::string trouble;  ///< for an uplink that cannot deliver
  std::string recoded;  ///< why it gets a stream as lossless values and not as its frames, if it does
};

}  // namespace lem::server
