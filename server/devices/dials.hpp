#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

namespace lem::server {

struct DialStatus {
  std::string address;
  unsigned idcode = 0;
  std::string stream;  ///< as configured, so often empty
  /// Why the last attempt ended. Empty before any has, and once data flows again.
  std::string trouble;
  std::uint64_t failures = 0;
};

/// The devices that the daemon dials, so that one which has never answered can be shown too. Thread-safe.
class Dials {
 public:
  /// Listed for as long as it lives.
  class Entry {
   public:
    explicit Entry(DialStatus status) : status_(std::move(status)) {}

    void report(std::string trouble) {
      const std::lock_guard guard(mutex_);
      status_.failures += trouble.empty() ? 0 : 1;
      status_.trouble = std::move(trouble);
    }

    [[nodiscard]] DialStatus status() const {
      const std::lock_guard guard(mutex_);
      return status_;
    }

   private:
    mutable std::mutex mutex_;
    DialStatus status_;
  };

  [[nodiscard]] std::shared_ptr<Entry> add(DialStatus status) {
    const std::lock_guard guard(mutex_);
    std::erase_if(entries_, [](const auto& entry) { return entry.expired(); });
    auto entry = std::make_shared<Entry>(std::move(status));
    entries_.push_back(entry);
    return entry;
  }

  [[nodiscard]] std::vector<DialStatus> all() const {
    const std::lock_guard guard(mutex_);
    std::vector<DialStatus> result;
    for (const auto& weak : entries_) {
      if (const auto entry = weak.lock()) result.push_back(entry->status());
    }
    return result;
  }

 private:
  mutable std::mutex mutex_;
  std::vector<std::weak_ptr<Entry>> entries_;
};

}  // namespace lem::server
