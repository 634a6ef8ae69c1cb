#pragma once

#include <atomic>
#include <future>
#include <map>

#include "lem/subscriber.hpp"

namespace lem::test {

using RowsByStream = std::map<std::string, Rows>;

/// The environment variable `name` as a number, for running a test longer than CI does.
std::size_t setting(const char* name, std::size_t otherwise);

/// Simulated devices that publish over TCP in the background, an eighth of a second of rows after each `pause`.
class Load {
 public:
  Load(const std::string& address, const std::vector<std::string>& streams,
       std::chrono::milliseconds pause = std::chrono::milliseconds(5));
  ~Load() { stop_ = true; }

  /// Returns all that was published, once it has been acknowledged.
  RowsByStream finish();

 private:
  std::atomic<bool> stop_ = false;
  std::future<RowsByStream> result_;
};

/// A subscriber that collects rows in the background.
class Collector {
 public:
  explicit Collector(SubscriberOptions options);
  ~Collector() { deadline_ = std::chrono::steady_clock::time_point::min(); }

  /// Waits for as many rows as `sent` has, and fails the test unless each came exactly once, in order, and with no gap
  /// reported. Values must be the originals if those were asked for, and otherwise within the default bounds. The
  /// subscriber's names for the streams start with `prefix`.
  void expect(const RowsByStream& sent, const std::string& prefix = "");
  /// The same, but any rows may be missing if a gap counts them in their place. Returns how many are.
  std::uint64_t expect_but_for_gaps(const RowsByStream& sent, const std::string& prefix = "");

 private:
  struct Received {
    Rows rows;
    std::map<std::size_t, std::uint64_t> gaps;  ///< the rows lost before each that came
  };

  bool exact_;
  std::atomic<std::size_t> wanted_ = std::numeric_limits<std::size_t>::max();
  std::atomic<std::chrono::steady_clock::time_point> deadline_ = std::chrono::steady_clock::time_point::max();
  std::future<std::map<std::string, Received>> result_;
};

}  // namespace lem::test
