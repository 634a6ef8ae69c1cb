#pragma once

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <mutex>

// The project's one kind of lock. Clang's -Wthread-safety checks what each guards, and sanitized builds check the
// order in which they are taken.

#ifdef __clang__
#define LEM_THREAD_SAFETY(attribute) __attribute__((attribute))
#else
#define LEM_THREAD_SAFETY(attribute)
#endif

#define LEM_GUARDED_BY(mutex) LEM_THREAD_SAFETY(guarded_by(mutex))
/// For a function or lambda that is called with `mutex` held.
#define LEM_REQUIRES(mutex) LEM_THREAD_SAFETY(requires_capability(mutex))

namespace lem {

class LEM_THREAD_SAFETY(capability("mutex")) Mutex {
 public:
  /// A lock under which no other is taken.
  Mutex() = default;
  /// Only locks of a later `rank`, and those without one, may be taken under this one. Ranks are below 31.
  template <class Rank>
  explicit Mutex(Rank rank) : bit_(std::uint32_t{1} << static_cast<unsigned>(rank)) {}

  void lock() LEM_THREAD_SAFETY(acquire_capability()) {
    if constexpr (checks_order) {
      if (held >= bit_) {
        std::fputs("a lock was taken out of order\n", stderr);
        std::abort();
      }
      held |= bit_;
    }
    mutex_.lock();
  }

  void unlock() LEM_THREAD_SAFETY(release_capability()) {
    if constexpr (checks_order) held &= ~bit_;
    mutex_.unlock();
  }

#ifdef LEM_SANITIZED
  static constexpr bool checks_order = true;
#else
  static constexpr bool checks_order = false;
#endif

 private:
  static inline thread_local std::uint32_t held = 0;  ///< a bit for each rank that this thread holds

  std::mutex mutex_;
  std::uint32_t bit_ = std::uint32_t{1} << 31U;
};

/// Holds a Mutex until the end of its scope. A std::condition_variable_any waits on the Mutex itself.
class LEM_THREAD_SAFETY(scoped_lockable) Lock {
 public:
  explicit Lock(Mutex& mutex) LEM_THREAD_SAFETY(acquire_capability(mutex)) : mutex_(mutex) { mutex_.lock(); }
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;
  ~Lock() LEM_THREAD_SAFETY(release_capability()) { mutex_.unlock(); }

 private:
  Mutex& mutex_;
};

}  // namespace lem
