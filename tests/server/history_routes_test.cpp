#include <gmock/gmock.h>

#include <boost/json/parse.hpp>
#include <numeric>

#include "client/formats/csv/names.hpp"
#include "common/text/csv_text.hpp"
#include "common/text/time_format.hpp"
#include "tests/server/rig.hpp"

namespace lem::server {
namespace {

namespace json = boost::json;
using testing::HasSubstr;
using testing::Not;
using Parameters = std::map<std::string, std::string>;

/// Five minutes of a restless device, in several segments.
class HistoryRoutes : public testing::Test {
 protected:
  void fill(const std::string& settings = "") {
    rig = std::make_unique<Rig>("[journal]\nmax_size = '1MiB'\n" + settings);
    rig->advance();
    Listener listener(*rig, native::Subscribe{{"feeder"}}, token);
    Lease lease = rig->attach("feeder");
    for (int second = 0; second < 300; ++second) {
      lease.append(rig->generate(120), rig->now);
      rig->advance(1s);
      if (second % 100 == 99)
        rig->streams.set_rules(
            parse_config(settings + fmt::format("[[streams]]\nmatch = '*'\nmax_count = {}", second / 2), "test").rules);
      (void)listener.rows();
    }
    rig->advance(2s);
    decoded = listener.rows();
  }

  http::Response get(const char* path, Parameters parameters) {
    parameters.emplace("stream", "feeder");
    const http::Response response = rig->respond({path, std::move(parameters), "Bearer " + token});
    return response.pending ? response.pending->get() : response;
  }

  json::object get_json(const char* path, Parameters parameters) {
    const http::Response response = get(path, std::move(parameters));
    EXPECT_EQ(response.status, 200U) << response.body;
    return json::parse(response.body).as_object();
  }

  Parameters window(std::size_t first, std::size_t end, Parameters more) const {
    more["from"] = format_time(rig->sent.times[first]);
    more["until"] = format_time(rig->sent.times[end]);
    return more;
  }

  std::unique_ptr<Rig> rig;
  std::string token;
  Rows decoded;
};

double number(const json::value& point, const char* name) {
  return point.at(name).to_number<double>();
}

TEST_F(HistoryRoutes, EachPointHoldsExactlyItsRowsWhateverTheWindowAndTheStep) {
  fill("[[channels]]\nmatch = '*/C3ANG'\nblock_size = 50\n");
  for (const auto& [first, end, points] :
       {std::array<std::size_t, 3>{0, 35'999, 6}, {0, 35'999, 6}, {4321, 30'000, 3}, {11'000, 13'000, 40}}) {
    const json::object answer =
        get_json("/api/history", window(first, end, {{"channel", "L1MAG"}, {"points", std::to_string(points)}}));
    EXPECT_LE(answer.at("points").as_array().size(), points);
    std::size_t row = first;
    for (const json::value& point : answer.at("points").as_array()) {
      const auto values = std::span(decoded.columns[0]).subspan(row, point.at("rows").to_number<std::size_t>());
      EXPECT_NEAR(number(point, "L1MAG_min"), std::ranges::min(values), 1e-9);
      EXPECT_NEAR(number(point, "L1MAG_max"), std::ranges::max(values), 1e-9);
      EXPECT_NEAR(number(point, "L1MAG_mean"),
                  std::reduce(values.begin(), values.end()) / static_cast<double>(values.size()), 1e-6);
      row += values.size();
    }
    EXPECT_EQ(row, end);
  }
}

TEST_F(HistoryRoutes, FewRowsComeSinglyAndTheOriginalsDownloadAsTheCommandWritesThem) {
  fill();
  const json::object answer = get_json("/api/history", window(500, 600, {{"exact", "1"}, {"points", "100"}}));
  EXPECT_EQ(answer.at("step"), 0);
  ASSERT_EQ(answer.at("points").as_array().size(), 100U);
  EXPECT_NEAR(number(answer.at("points").at(7), "C1MAG_mean"), rig->sent.columns[6][507], 1e-10);
  std::string expected = formats::csv::header_line(sim::Device::schema());
  for (std::size_t row = 11'900; row < 12'100; ++row) append_csv_row(expected, rig->sent, row);
  EXPECT_EQ(get("/api/rows", window(11'900, 12'100, {{"exact", "1"}})).body, expected);
  EXPECT_THAT(get("/api/history", {{"format", "csv"}, {"channel", "L1MAG"}}).body,
              testing::StartsWith("time,rows,L1MAG_min,L1MAG_mean,L1MAG_max\n1970-01-01T00:00:00Z,60,"));
}

TEST_F(HistoryRoutes, EventsAreThoseOfOneSearchEvenIfTheyAreAskedForInParts) {
  fill();
  std::vector<events::Event> expected;
  events::Detector detector(sim::Device::schema(), {});
  detector.add(decoded, expected);
  detector.finish(expected);
  events::consolidate(expected);
  ASSERT_GT(expected.size(), 10U);
  EXPECT_LT(number(get_json("/api/events", {{"wait", "0s"}}), "done"), 1);
  json::object answer;
  for (int round = 0; round < 50 && (answer.empty() || number(answer, "done") < 1); ++round)
    answer = get_json("/api/events", {{"wait", "0s"}});
  ASSERT_EQ(answer.at("events").as_array().size(), expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i) {
    EXPECT_EQ(answer.at("events").at(i).at("kind").as_string(), to_string(expected[i].kind));
    EXPECT_NEAR(number(answer.at("events").at(i), "start_ns"),
                static_cast<double>(expected[i].start.time_since_epoch().count()), 2e7);
  }
}

TEST_F(HistoryRoutes, ATokenLearnsNothingOfOtherChannelsEvenFromWhatAnotherHasAskedFor) {
  setenv("LEM_TEST_TOKEN", "0123456789abcdef", 1);
  setenv("LEM_OTHER_TOKEN", "fedcba9876543210", 1);
  token = "fedcba9876543210";
  fill("[[tokens]]\nenv = 'LEM_TEST_TOKEN'\nread = 'feeder/L2*'\n[[tokens]]\nenv = 'LEM_OTHER_TOKEN'\nread = '*'\n");
  const Lease other = rig->attach("closed");
  EXPECT_THAT(get("/api/events", {}).body, HasSubstr("L1MAG"));
  token = "0123456789abcdef";
  for (const char* path : {"/api/history", "/api/events", "/api/rows"}) {
    EXPECT_THAT(get(path, {{"points", "3"}}).body,
                AllOf(HasSubstr("L2MAG"), Not(HasSubstr("L1")), Not(HasSubstr("C1"))))
        << path;
    EXPECT_EQ(get(path, {{"channel", "L1MAG"}}).status, 404U);
    EXPECT_EQ(get(path, {{"stream", "closed"}}).status, 404U);
  }
}

TEST_F(HistoryRoutes, HistoryIsThereAfterARestartBeforeItsSourceIs) {
  fill();
  const std::string before = get("/api/history", {{"points", "9"}}).body;
  rig->journal.stop();
  rig = std::make_unique<Rig>("", std::shared_ptr(rig->disk));
  EXPECT_EQ(get("/api/history", {{"points", "9"}}).body, before);
}

TEST_F(HistoryRoutes, BadRequestsNameTheirFaultAndLargeOnesMeetALimit) {
  fill();
  for (const auto& [name, value] : Parameters{
           {"from", "soon"}, {"to", "99999999999999999999"}, {"points", "0"}, {"format", "xml"}, {"exact", "2"}}) {
    const http::Response response = get("/api/history", {{name, value}});
    EXPECT_EQ(response.status, 400U);
    EXPECT_THAT(response.body, HasSubstr(fmt::format("{}: \"{}", name, value)));
  }
  EXPECT_EQ(get("/api/history", {{"from", "now"}, {"until", "-1h"}}).status, 400U);
  EXPECT_LE(get_json("/api/history", {{"points", "999999999"}}).at("points").as_array().size(), 50'000U / 12);
  const Parameters all_time{{"from", "-9223372036854775808"}, {"until", "9223372036854775807"}, {"points", "1"}};
  EXPECT_EQ(get_json("/api/history", all_time).at("points").at(0).at("rows"), 36'000);
  Lease lease = rig->attach("feeder");
  lease.append(rig->generate(12'000), rig->now);
  rig->advance(2s);
  EXPECT_EQ(get("/api/rows", {}).status, 413U);
}

TEST_F(HistoryRoutes, WhileAQueryIsStuckRowsFlowAndOnlySoManyOthersWait) {
  fill();
  std::promise<void> started;
  std::promise<void> release;
  const auto asker = std::make_shared<int>();
  ASSERT_TRUE(rig->viewers.history.submit(asker, [&](const queries::Desk&) {
    started.set_value();
    release.get_future().wait();
  }));
  started.get_future().wait();
  std::vector<http::Response> waiting(queries::Worker::max_waiting);
  for (http::Response& response : waiting) response = rig->respond({"/api/events", {{"stream", "feeder"}}});
  EXPECT_EQ(get("/api/events", {}).status, 503U);
  Listener live(*rig, "other");
  Listener old(*rig, native::Subscribe{.patterns = {"feeder"}, .window = {Timestamp::min()}});
  Lease lease = rig->attach("other");
  lease.append(rig->generate(120), rig->now);
  rig->advance(1s);
  EXPECT_EQ(live.rows("other").size(), 120U);
  EXPECT_EQ(old.rows().size(), decoded.size());
  waiting.resize(1);  // the others have hung up
  const http::Response later = rig->respond({"/api/events", {{"stream", "feeder"}}});
  release.set_value();
  ASSERT_TRUE(later.pending);
  EXPECT_EQ(later.pending->get().body, waiting[0].pending->get().body);
}

TEST_F(HistoryRoutes, ANarrowWindowHasTheEventsThatACrowdedSegmentLeavesOutAndAllItsChannels) {
  rig = std::make_unique<Rig>();
  rig->advance();
  for (const char* name : {"L1MAG", "L2MAG"}) {
    Rows rows{.columns = {{}}};
    for (int row = 0; row < 30 * 600; ++row) {
      rows.times.emplace_back((name[1] - '1') * 1h + row * 33'333'333ns);
      rows.columns[0].push_back(row % 30 == 20 ? 60 + row / 900.0 : 120);
    }
    rig->streams.attach("feeder", {SourceId::unnumbered, {{{name, Kind::voltage_magnitude}}}, 30})
        .append(rows, rig->now);
    rig->advance(2s);
  }
  const auto sags = [&](Parameters parameters) {
    const json::object answer = get_json("/api/events", std::move(parameters));
    return std::pair(
        std::ranges::count_if(answer.at("events").as_array(), [](const auto& one) { return one.at("kind") == "sag"; }),
        answer.at("omitted").to_number<long>());
  };
  EXPECT_EQ(sags({}), std::pair(500L, 700L));
  EXPECT_EQ(sags({{"from", "580"}, {"until", "590"}}), std::pair(10L, 0L));
  EXPECT_THAT(get("/api/rows", {}).body, testing::StartsWith("time_ns,L2MAG,L1MAG\n0,nan,1"));
}

TEST(DigestCache, StaysInItsSizeByMakingTheOldestCoarseBeforeItDropsAny) {
  constexpr std::size_t size = 200'000;
  queries::DigestCache cache(size);
  const auto segment = [](int hour) { return Segment{.path = std::to_string(hour)}; };
  for (int hour = 0; hour < 400; ++hour) {
    queries::Digest digest{overview::Overview({{"x"}}, queries::Digest::fine)};
    for (int minute = 0; minute < 60; ++minute)
      digest.overview->add({{Timestamp(hour * 1h + minute * 1min)}, {}, {{1}}}, {0});
    cache.put("", segment(hour), std::move(digest), Instant(hour * 1s));
    EXPECT_LE(cache.bytes(), size);
    if (hour == 50) {
      EXPECT_EQ(cache.find("", segment(1), {})->overview->intervals.at(Timestamp(90min)).rows, 30U);
    }
  }
  EXPECT_EQ(cache.find("", segment(0), {}), nullptr);
  EXPECT_EQ(cache.find("", segment(399), Instant(1h))->overview->step(), queries::Digest::fine);
  EXPECT_EQ(cache.find("", {.path = "399", .extent = {.end_sequence = 1}}, {}), nullptr) << "it has grown";
  cache.forget(Instant(2h));
  EXPECT_EQ(cache.bytes(), 0U);
}

}  // namespace
}  // namespace lem::server
