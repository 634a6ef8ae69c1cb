#pragma once

#include <atomic>
#include <cstddef>
#include <memory>

namespace lem::server {

/// Counts things of which there may be only so many at once. Thread-safe; must outlive its tickets.
class Quota {
  struct Return {
    void operator()(Quota* quota) const { --quota->used_; }
  };

 public:
  /// Holds one place for as long as it lives.
  using Ticket = std::unique_ptr<Quota, Return>;

  explicit Quota(std::size_t limit) : limit_(limit) {}

  /// Null if all places are taken.
  [[nodiscard]] Ticket take() {
    Ticket ticket(this);
    if (used_++ >= limit_) ticket.reset();
    return ticket;
  }

  [[nodiscard]] std::size_t used() const { return used_; }
  [[nodiscard]] std::size_t limit() const { return limit_; }

 private:
  const std::size_t limit_;
  std::atomic<std::size_t> used_ = 0;
};

}  // namespace lem::server
