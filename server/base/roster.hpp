#pragma once

#include <memory>
#include <vector>

#include "server/base/lock_order.hpp"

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
      const Lock lock(mutex_);
      change(status_);
    }

    [[nodiscard]] Status status() const {
      const Lock lock(mutex_);
      return status_;
    }

   private:
    mutable Mutex mutex_;
    Status status_ LEM_GUARDED_BY(mutex_);
  };

  using Listing = std::shared_ptr<Entry>;

  [[nodiscard]] Listing add(Status status) {
    const Lock lock(mutex_);
    if (entries_.size() == entries_.capacity())
      std::erase_if(entries_, [](const auto& entry) { return entry.expired(); });
    auto entry = std::make_shared<Entry>(std::move(status));
    entries_.push_back(entry);
    return entry;
  }

  [[nodiscard]] std::vector<Status> all() const {
    const Lock lock(mutex_);
    std::vector<Status> result;
    for (const auto& weak : entries_) {
      if (const auto entry = weak.lock()) result.push_back(entry->status());
    }
    return result;
  }

 private:
  mutable Mutex mutex_{LockOrder::roster};
  std::vector<std::weak_ptr<Entry>> entries_ LEM_GUARDED_BY(mutex_);
};

}  // namespace lem::server
