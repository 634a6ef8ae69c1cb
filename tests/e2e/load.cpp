#include "tests/e2e/load.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>
#include <thread>

#include "client/sim/device.hpp"
#include "lem/publisher.hpp"
#include "tests/support/process.hpp"

namespace lem::test {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

namespace {

/// From the manual, so that nothing which the daemon says can loosen it.
ErrorBound documented_bound(Kind kind) {
  const std::map<Kind, ErrorBound> bounds{{Kind::voltage_magnitude, ErrorBound{0.1, true}},
                                          {Kind::voltage_angle, ErrorBound{0.05}},
                                          {Kind::current_magnitude, ErrorBound{3, true}},
                                          {Kind::current_angle, ErrorBound{1}}};
  return bounds.at(kind);
}

void expect_near(const Rows& got, const Rows& rows, bool exact, const std::string& name) {
  ASSERT_EQ(got.size(), rows.size()) << name;
  if (rows.empty()) return;
  ASSERT_TRUE(got.times == rows.times && got.status == rows.status) << name;
  for (std::size_t channel = 0; channel < rows.columns.size(); ++channel) {
    const ErrorBound bound = exact ? ErrorBound{} : documented_bound(sim::Device::schema().channels.at(channel).kind);
    const auto near = [bound](double original, double decoded) {
      return std::abs(decoded - original) <= bound.at(original);
    };
    ASSERT_TRUE(std::ranges::equal(rows.columns[channel], got.columns[channel], near)) << name << " " << channel;
  }
}

}  // namespace

std::size_t setting(const char* name, std::size_t otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::stoul(text) : otherwise;
}

Load::Load(const std::string& address, const std::vector<std::string>& streams, std::chrono::milliseconds pause) {
  std::vector<Publisher> publishers;
  std::vector<sim::Device> devices;
  for (const std::string& stream : streams) {
    publishers.emplace_back(
        PublisherOptions{{.address = address, .give_up_after = patience}, stream, sim::Device::schema(), 120});
    devices.emplace_back(sim::Device::Options{.index = devices.size(), .events_per_minute = 20});
  }
  result_ =
      std::async(std::launch::async, [this, streams, pause, publishers = std::move(publishers), devices]() mutable {
        RowsByStream sent;
        for (Rows rows; !stop_ || sent.empty(); std::this_thread::sleep_for(pause)) {
          for (std::size_t i = 0; i < streams.size(); ++i) {
            devices[i].generate(15, rows);
            publishers[i].publish(rows);
            sent[streams[i]].append(rows);
          }
        }
        for (Publisher& publisher : publishers) publisher.finish();
        return sent;
      });
}

RowsByStream Load::finish() {
  stop_ = true;
  return result_.get();
}

Collector::Collector(SubscriberOptions options) : exact_(options.exact) {
  result_ = std::async(std::launch::async, [this, subscriber = Subscriber(std::move(options))]() mutable {
    std::map<std::string, Received> streams;
    for (std::size_t count = 0; Clock::now() < deadline_.load();) {
      const auto delivery = subscriber.next(200ms);
      if (!delivery && count >= wanted_) break;  // only after a pause, in which a repeat would have shown
      if (!delivery) continue;
      Received& stream = streams[delivery->stream];
      if (delivery->lost_rows != 0) stream.gaps[stream.rows.size()] += delivery->lost_rows;
      stream.rows.append(delivery->rows);
      count += delivery->rows.size() + delivery->lost_rows;
    }
    return streams;
  });
}

void Collector::expect(const RowsByStream& sent, const std::string& prefix) {
  EXPECT_EQ(expect_but_for_gaps(sent, prefix), 0U);
}

std::uint64_t Collector::expect_but_for_gaps(const RowsByStream& sent, const std::string& prefix) {
  std::size_t total = 0;
  for (const auto& [name, rows] : sent) total += rows.size();
  wanted_ = total;
  deadline_ = Clock::now() + 2 * patience;
  auto streams = result_.get();
  EXPECT_EQ(streams.size(), sent.size());
  std::uint64_t all_lost = 0;
  for (const auto& [name, rows] : sent) {
    Received& got = streams[prefix + name];
    got.gaps.try_emplace(got.rows.size(), 0);
    Rows kept;
    std::size_t next = 0;
    for (const auto& [at, lost] : got.gaps) {
      const std::size_t count = std::min(at - kept.size(), rows.size() - next);
      kept.append(rows, next, count);
      next = std::min<std::size_t>(next + count + lost, rows.size());
      all_lost += lost;
    }
    EXPECT_EQ(next, rows.size()) << name;
    expect_near(got.rows, kept, exact_, name);
  }
  EXPECT_EQ(all_lost + std::accumulate(streams.begin(), streams.end(), std::size_t{0},
                                       [](std::size_t sum, const auto& one) { return sum + one.second.rows.size(); }),
            total);
  return all_lost;
}

}  // namespace lem::test
