#pragma once

#include <array>
#include <functional>
#include <map>
#include <optional>
#include <set>

#include "core/base/mutex.hpp"
#include "server/net/capacity.hpp"
#include "server/net/session.hpp"

namespace lem::server {

/// Each kind of connection has places of its own, so that a crowd of one kind cannot keep out another.
enum class Pool {
  data,      ///< devices, publishers and subscribers that have connected to us
  http,      ///< the health check and the status
  refusals,  ///< those that are being told that `data` is full
  dials,     ///< devices that we have dialled
};

/// Decides which connections may stay open. A newcomer to a full pool takes the place of its oldest stranger, and an
/// established connection never loses its place. Thread-safe; must outlive its places.
class ConnectionTable {
 public:
  /// How long a stranger is safe, so that it can say what it wants. A newcomer that finds only such strangers is
  /// refused on a data port, whose clients try again, and left waiting on the HTTP port, whose clients do not.
  static constexpr std::chrono::seconds data_grace{1};
  static constexpr std::chrono::milliseconds http_grace{25};

  /// Held for as long as a connection's socket is open.
  class Place {
   public:
    Place(ConnectionTable& table, std::uint64_t number, Pool pool) : table_(table), number_(number), pool_(pool) {}
    Place(const Place&) = delete;
    Place& operator=(const Place&) = delete;
    ~Place() { table_.leave(number_); }

    [[nodiscard]] Pool pool() const { return pool_; }
    /// A standing never falls.
    void raise(Standing standing);

   private:
    ConnectionTable& table_;
    std::uint64_t number_;
    Pool pool_;
    Standing standing_ = Standing::stranger;
  };

  /// Strangers that no longer fit are displaced. Until the first call there is no limit.
  void set_capacity(const Capacity& capacity);
  /// Whether to accept another connection for `pool`, which is `data` or `http`. If not, ask again in a moment.
  [[nodiscard]] bool ready(Pool pool, Instant now) const;
  /// A place in that `pool`, or else among the refusals. `displace` must have the socket closed soon. It is called at
  /// most once, from a later `admit` or `set_capacity`, with no lock held.
  [[nodiscard]] std::unique_ptr<Place> admit(Pool pool, Instant now, std::function<void()> displace);
  /// A place among the dials, which is never lost; or null if no descriptor is left for one.
  [[nodiscard]] std::unique_ptr<Place> admit_dial();
  /// The places that are held, also by displaced connections.
  [[nodiscard]] std::size_t size() const;

 private:
  struct Member {
    Pool pool;
    Instant admitted;
    std::function<void()> displace;
  };

  /// Members are numbered as they come, so each set begins with its oldest.
  struct Occupancy {
    std::size_t capacity = SIZE_MAX;
    std::size_t members = 0;
    std::set<std::uint64_t> strangers;
    std::set<std::uint64_t> visitors;

    [[nodiscard]] bool full() const { return members >= capacity; }
  };

  [[nodiscard]] Occupancy& occupancy(Pool pool) LEM_REQUIRES(mutex_) {
    return pools_.at(static_cast<std::size_t>(pool));
  }
  /// The member of `pool` that has to make room at `now`, if any has.
  [[nodiscard]] std::optional<std::uint64_t> next_to_go(Pool pool, Instant now) const LEM_REQUIRES(mutex_);
  [[nodiscard]] std::unique_ptr<Place> add(Member member) LEM_REQUIRES(mutex_);
  /// Takes a member out of its pool, and returns its `displace`.
  std::function<void()> remove(std::uint64_t number) LEM_REQUIRES(mutex_);
  void leave(std::uint64_t number);

  mutable Mutex mutex_;
  std::array<Occupancy, 4> pools_ LEM_GUARDED_BY(mutex_);
  std::size_t data_and_dials_ LEM_GUARDED_BY(mutex_) = SIZE_MAX;
  std::map<std::uint64_t, Member> members_ LEM_GUARDED_BY(mutex_);
  std::size_t places_ LEM_GUARDED_BY(mutex_) = 0;  ///< those of `members_`, and of the displaced that are still open
  std::uint64_t next_number_ LEM_GUARDED_BY(mutex_) = 0;
};

}  // namespace lem::server
