#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <exception>
#include <memory>

#include "client/python/native/collector.hpp"
#include "core/base/mutex.hpp"

namespace lem::python {

/// Runs the library's work without the GIL, and keeps its notices. The library never calls Python but through this.
/// Python sees to it that one monitor has one `run` at a time.
class Monitor : public std::enable_shared_from_this<Monitor> {
 public:
  /// Calls `work`. Whenever that checks, but at most 20 times a second, signal handlers run and then `poll`. If one of
  /// them raises, the work is told to stop, and their exception takes the place of its own.
  void run(pybind11::handle poll, const std::function<void()>& work);

  /// For the thread of `run`. Outside of that, the answer is no.
  [[nodiscard]] bool should_stop();
  /// They keep the monitor alive. Notices may come from any thread.
  [[nodiscard]] Hooks hooks();
  [[nodiscard]] std::vector<std::string> take_notices();

 private:
  PyThreadState* thread_ = nullptr;  ///< during `run`
  PyObject* poll_ = nullptr;
  std::chrono::steady_clock::time_point next_poll_;
  bool has_raised_ = false;

  Mutex mutex_;
  std::vector<std::string> notices_ LEM_GUARDED_BY(mutex_);
};

}  // namespace lem::python
