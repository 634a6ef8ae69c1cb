#pragma once

#include <gmock/gmock.h>

#include "client/pdc/concentrator.hpp"
#include "proto/c37118/data.hpp"

namespace lem::pdc {

inline constexpr Timestamp noon{std::chrono::seconds(1'800'000'000)};

/// A concentrator on a clock of its own, which shows `noon` at first, and what a PDC gets from it.
struct ConcentratorRig {
  struct Sent {
    double at = 0;    ///< seconds after noon
    double time = 0;  ///< likewise, of its stamp
    Bytes bytes;
    std::vector<Status> stats;
  };

  explicit ConcentratorRig(const ConcentratorOptions& options = {})
      : concentrator(options, {[this](const Configuration& changed) { configurations.push_back(changed); },
                               [this](ByteView frame) { take(frame); }, [this] { return has_reader; },
                               [this](const std::string& line) { notices += line + '\n'; }}) {}

  [[nodiscard]] Now now() const {
    return {Moment(Seconds(clock)), noon + std::chrono::round<std::chrono::nanoseconds>(Seconds(clock))};
  }

  void run_until(double end) {
    for (double next = clock; next <= end; next = concentrator.step(now().steady).time_since_epoch().count())
      clock = std::max(clock, next);
    clock = std::max(clock, end);
  }

  /// Delivers the rows of `stream` that are stamped from `first` up to `end` seconds after noon.
  void deliver(const std::string& stream, double first, double end, double rate = 50) {
    Rows rows{.columns = {{}, {}}};
    for (auto row = std::llround(first * rate); row < std::llround(end * rate); ++row) {
      rows.times.push_back(noon + std::chrono::microseconds(std::llround(static_cast<double>(row) * 1e6 / rate)));
      for (auto& column : rows.columns) column.push_back(1);
    }
    concentrator.add({.stream = stream, .layout = layout, .rows = rows, .max_latency = max_latency}, now());
  }

  /// Each second up to `end`, the streams deliver the last second's rows, by a clock that is `behind`.
  void run_live(const std::vector<std::string>& streams, int end, double behind = 0) {
    for (auto second = static_cast<int>(clock) + 1; second <= end; ++second) {
      run_until(second);
      for (const std::string& stream : streams) deliver(stream, second - 1 - behind, second - behind);
    }
  }

  void finish() {
    concentrator.end_all(now());
    run_until(clock + 10'000);
  }

  void take(ByteView bytes) {
    const c37118::Frame frame(bytes);
    const c37118::Config config = meaning_of(configurations.back().cfg2);
    EXPECT_EQ(frame.body().size(), config.data_size());
    Sent& added = sent.emplace_back(
        Sent{clock, between(noon, frame.time().to_time(config.time_base)).count(), {bytes.begin(), bytes.end()}});
    ByteReader in(frame.body(), "a frame");
    for (const c37118::Pmu& pmu : config.pmus) {
      added.stats.push_back(c37118::get_big<std::uint16_t>(in));
      in.take(pmu.data_size() - 2);
    }
  }

  /// The frames in which the PMU at this place is filled in.
  [[nodiscard]] std::ptrdiff_t filled(std::size_t pmu) const {
    return std::ranges::count_if(
        sent, [pmu](const Sent& one) { return pmu < one.stats.size() && one.stats[pmu] >> 14U == 2; });
  }

  /// All frames from the one at `first` on must have left `delay` after their stamps.
  void expect_delay(double delay, std::size_t first = 0) const {
    ASSERT_LT(first, sent.size());
    for (std::size_t i = first; i < sent.size(); ++i) ASSERT_NEAR(sent[i].at - sent[i].time, delay, 1e-4) << i;
  }

  std::shared_ptr<const Layout> layout = std::make_shared<const Layout>(make_layout(
      {{{"VA_MAG", Kind::voltage_magnitude}, {"VA_ANG", Kind::voltage_angle}}}, {.profile = Profile::lossless}));
  std::chrono::milliseconds max_latency{1000};
  double clock = 0;
  bool has_reader = true;
  std::vector<Configuration> configurations;
  std::vector<Sent> sent;
  std::string notices;
  Concentrator concentrator;
};

}  // namespace lem::pdc
