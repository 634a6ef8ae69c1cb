#include "client/python/native/monitor.hpp"

#include <unistd.h>

#include <utility>

namespace lem::python {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds poll_interval{50};
/// A publisher that nobody calls may go on losing its connection for ever.
constexpr std::size_t max_notices = 1000;

/// Ends work that should stop. It is no lem::Error, so the library does not take it for damage.
struct Stopped : std::exception {};

/// An interpreter that is shutting down ends a daemon thread as it takes the GIL, by unwinding its stack. That would
/// destroy Python objects without the GIL, so the thread sleeps until the process ends, as it does from Python 3.14 on.
template <class Action>
void or_sleep_for_ever(Action action) {
  try {
    action();
  } catch (...) {
    while (true) pause();
  }
}

}  // namespace

void Monitor::run(pybind11::handle poll, const std::function<void()>& work) {
  poll_ = poll.ptr();
  has_raised_ = false;
  next_poll_ = Clock::now() + poll_interval;
  std::exception_ptr failure;
  thread_ = PyEval_SaveThread();
  try {
    work();
  } catch (...) {
    failure = std::current_exception();
  }
  or_sleep_for_ever([this] { PyEval_RestoreThread(thread_); });
  thread_ = nullptr;
  if (has_raised_) throw pybind11::error_already_set();
  if (failure) std::rethrow_exception(failure);
}

bool Monitor::should_stop() {
  if (thread_ == nullptr) return false;
  if (has_raised_ || Clock::now() < next_poll_) return has_raised_;
  or_sleep_for_ever([this] {
    PyEval_RestoreThread(thread_);
    PyObject* result = PyErr_CheckSignals() == 0 ? PyObject_CallNoArgs(poll_) : nullptr;
    has_raised_ = result == nullptr;  // the exception waits in the thread's state
    Py_XDECREF(result);
    PyEval_SaveThread();
  });
  next_poll_ = Clock::now() + poll_interval;
  return has_raised_;
}

Hooks Monitor::hooks() {
  const std::shared_ptr<Monitor> self = shared_from_this();
  const auto notify = [self](const std::string& text) {
    const Lock lock(self->mutex_);
    if (self->notices_.size() < max_notices) self->notices_.push_back(text);
  };
  const auto check = [self] {
    if (self->should_stop()) throw Stopped();
  };
  return {notify, check};
}

std::vector<std::string> Monitor::take_notices() {
  const Lock lock(mutex_);
  return std::exchange(notices_, {});
}

}  // namespace lem::python
