#include "server/http/routes.hpp"
#include "server/status/report.hpp"
#include "tests/server/rig.hpp"

namespace lem::server {
namespace {

using testing::HasSubstr;
using testing::Not;

Report report(Rig& rig, const Rights& rights = Rights::everything()) {
  return report_on(rig.status_sources(), rights, rig.now, Timestamp(100s));
}

TEST(Status, ShowsWhatWasLostAndTheRateThatADeviceReallySends) {
  Rig rig;
  std::optional<Lease> lease =
      rig.streams.attach("feeder", {.schema = sim::Device::schema(), .rate = 120, .protocol = "c37118"});
  for (int step = 0; step < 120; ++step) {
    Rows rows = part(rig.generate(12), 3, 9);  // a quarter of its rows never come
    rows.status.back() = c37118::stat::sync_lost;
    rig.advance(100ms);
    lease->append(rows, rig.now);
  }
  lease->stream().count_drop(Drop::bad_frame, 7);
  const StreamReport stream = report(rig).streams.at(0);
  EXPECT_EQ(stream.state, StreamState::live);
  EXPECT_NEAR(*stream.rate, 90, 0.01);
  EXPECT_NEAR(*stream.completeness, 0.75, 0.003);
  EXPECT_NEAR(*stream.clock_offset, 12 - 100, 0.01);
  EXPECT_EQ(stream.locked, false);
  EXPECT_GT(stream.total.hits, 0U);
  EXPECT_THAT(to_json(report(rig), false), HasSubstr(R"("drops":{"bad_frame":7})"));
  EXPECT_THAT(to_metrics(report(rig), false),
              HasSubstr(R"(lem_stream_drops_total{stream="feeder",reason="bad_frame"} 7)"));
  rig.advance(6s);
  EXPECT_EQ(report(rig).streams[0].state, StreamState::silent);
  EXPECT_EQ(report(rig).streams[0].rate, 0);
  lease.reset();
  EXPECT_EQ(report(rig).streams[0].state, StreamState::offline);
}

TEST(Status, ASubscribersLagIsWhatItHasNotBeenSent) {
  Rig rig;
  Listener listener(rig, "*");
  Lease lease = rig.attach("feeder");
  for (const std::size_t count : {120, 600}) {
    listener.rows();
    lease.append(rig.generate(count), rig.now);
    lease.flush();
  }
  EXPECT_EQ(report(rig).subscribers.at(0).lag, 5);
  listener.rows();
  EXPECT_EQ(report(rig).subscribers.at(0).lag, 0);
  EXPECT_EQ(report(rig).subscribers.at(0).status.bytes_sent, listener.bytes);
}

TEST(Status, TheReachIsWhatTheFastestStreamEndsUpWith) {
  Rig rig("[journal]\nmax_age = '1h'\n[originals]\nmax_size = '600kB'");
  std::array leases{rig.attach("fast"), rig.attach("slow")};
  const auto feed = [&](int seconds) {
    for (int second = 0; second < seconds; ++second) {
      leases[0].append(rig.generate(120), rig.now);
      if (second % 4 == 0) leases[1].append(rig.generate(120), rig.now);
      rig.advance(1s);
    }
  };
  feed(1);
  EXPECT_THAT(to_json(report(rig), false), HasSubstr(R"("reach":null)"));
  feed(40);
  const double foretold = report(rig).reach(Store::originals).value();
  feed(600);
  const double held = static_cast<double>(report(rig).streams.at(0).facts.stored[1].rows) / 120;
  EXPECT_NEAR(foretold, held, 0.2 * held);
  EXPECT_THAT(to_json(report(rig), false), HasSubstr(R"("reach":3600)"));
  EXPECT_THAT(to_metrics(report(rig), false), HasSubstr(R"(lem_journal_reach_seconds{store="frames"} 3600)"));
  for (int minute = 0; minute < 7; ++minute) rig.advance(1min);
  EXPECT_EQ(report(rig).reach(Store::originals), 7 * 86400) << "nothing is being written";
}

TEST(Status, ListingsMetricsAndPlotsObeyRights) {
  setenv("LEM_TEST_TOKEN", "0123456789abcdef", 1);
  Rig rig("[[tokens]]\nenv = 'LEM_TEST_TOKEN'\nread = 'open/L1*'");
  const std::array leases{rig.attach("open"), rig.attach("closed")};
  const auto dial = rig.dials.add({"tcp://127.0.0.1:1", 1, "closed"});
  const auto other = rig.subscribers.roster().add({ReaderId{99}, "peer", "admin", {"closed"}});
  const auto get = [&](const char* path, std::map<std::string, std::string> query) {
    return rig.respond({path, std::move(query), "Bearer 0123456789abcdef"});
  };
  for (const char* path : {"/api/status", "/metrics", "/api/stream"}) {
    const std::string body = get(path, {{"channels", "1"}, {"stream", "open"}}).body;
    EXPECT_THAT(body, testing::AllOf(HasSubstr("L1MAG"), Not(HasSubstr("C1MAG")), Not(HasSubstr("closed")))) << path;
  }
  EXPECT_EQ(get("/api/stream", {{"stream", "closed"}}).status, 404U);
  EXPECT_EQ(get("/api/plot", {{"stream", "open"}, {"channel", "C1MAG"}}).status, 404U);
  EXPECT_EQ(get("/api/plot", {{"stream", "open"}, {"channel", "L1MAG"}}).status, 200U);
}

TEST(Status, TheDelayOfLiveFramesIsCountedAsAShareOfMaxLatency) {
  Rig rig;
  Listener live(rig, "feeder");
  Lease lease = rig.attach("feeder");
  for (const Duration wait : {1000ms, 1000ms, 950ms, 1400ms}) {
    (void)live.rows();
    lease.append(rig.generate(10), rig.now);
    rig.advance(wait);
  }
  (void)live.rows();
  (void)Listener(rig, native::Subscribe{.patterns = {"feeder"}, .window = {Timestamp::min()}}).rows();
  const std::string metrics = rig.respond({"/metrics"}).body;
  EXPECT_THAT(metrics, HasSubstr("lem_frame_delay_ratio_count 4\n"));
  EXPECT_THAT(metrics, HasSubstr("lem_frame_delay_ratio_bucket{le=\"0.75\"} 0\n"));
  EXPECT_THAT(metrics, HasSubstr("lem_frame_delay_ratio_bucket{le=\"1\"} 3\n"));
}

TEST(Status, APlotHasTheOriginalsBesideWhatASubscriberDecodes) {
  Rig rig;
  Listener listener(rig, "feeder/C1MAG");
  Lease lease = rig.attach("feeder");
  Plot plot;
  for (int second = 0; second < 30; ++second) {
    lease.append(rig.generate(128), rig.now);
    rig.advance(1s);
    if (second >= 3) plot = rig.viewers.previews.plot(rig.streams.find("feeder"), "C1MAG", true, rig.now);
  }
  const std::size_t first = rig.sent.size() - Previews::max_rows;
  EXPECT_EQ(plot.original, part(rig.sent, first, Previews::max_rows).columns[6]);
  EXPECT_EQ(plot.decoded, part(listener.rows(), first, Previews::max_rows).columns[0]);
}

}  // namespace
}  // namespace lem::server
