#include "server/config/config.hpp"

#include "server/base/rate_limit.hpp"
#include "server/streams/plan.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;

Config parse(std::string_view text) {
  return parse_config(text, "f.toml");
}

EncodingPlan plan(std::string_view rules, double rate) {
  return make_plan(parse(rules).rules, "feeder", {.channels = {{"C1MAG"}, {"L1MAG"}}}, rate);
}

TEST(Config, AFileOpensOnlyTheListenersThatItNames) {
  const Config config = parse("[subscribe]\nlisten = 'tcp://127.0.0.1:1'");
  EXPECT_TRUE(config.ingest.empty());
  EXPECT_FALSE(config.http);
  EXPECT_EQ(config.subscribe->address.port, 1);
}

TEST(Config, TheAnnotatedExampleHasTheDefaultListeners) {
  const Config example = load_config(test::source_path("config/lemd.toml"));
  EXPECT_TRUE(example.ingest == default_config().ingest);
  EXPECT_TRUE(example.subscribe == default_config().subscribe);
}

TEST(Config, ErrorsGiveTheLine) {
  LEM_EXPECT_ERROR(parse("\n\ndatadir = 'x'"), "f.toml: line 3: unknown key \"datadir\"");
  LEM_EXPECT_ERROR(parse("[[ingest]]\nlisen = 'tcp://127.0.0.1:1'"), "line 2: unknown key \"lisen\"");
  LEM_EXPECT_ERROR(parse("[[streams]]\nmax_count = 0"), "line 2: max_count must be a whole number from 1 to 255");
  LEM_EXPECT_ERROR(parse("[[streams]]\n\nmax_latency = 1"), "line 3: max_latency: \"1\" is not a duration");
  LEM_EXPECT_ERROR(parse("[[channels]]\nmatch = '*'\nalpha = 2"), "line 3: alpha");
  LEM_EXPECT_ERROR(parse("[[channels]]\nprofile = 'zip'"), "line 2: ");
  LEM_EXPECT_ERROR(parse("[ingest]\nlisten = 'x'"), "write this section as [[ingest]]");
  LEM_EXPECT_ERROR(parse("[subscribe]\nlisten = 'udp://127.0.0.1:1'"), "line 2: listen must be");
  LEM_EXPECT_ERROR(parse("a = \n"), "line 1: ");
  LEM_EXPECT_ERROR(load_config("/nonexistent/lemd.toml"), "No such file");
}

TEST(EncodingPlan, TheFirstMatchingRuleApplies) {
  const EncodingPlan result = plan(R"(
    [[streams]]
    match = "other"
    max_count = 1
    [[streams]]
    match = "f*"
    max_count = 2
    [[channels]]
    match = "*/C?MAG"
    profile = "paper"
    transform = "delta"
    range = [-180, 180]
    [[channels]]
    profile = "paper"
    dictionary_size = 7)",
                                   120);
  EXPECT_EQ(result.layout.max_count, 2U);
  EXPECT_EQ(result.layout.codecs[0].range, (Range{-180, 180}));
  EXPECT_EQ(result.layout.codecs[0].dictionary_size, 255U);
  EXPECT_EQ(result.layout.codecs[1].dictionary_size, 7U);
}

TEST(EncodingPlan, ADefaultBlockSizeShrinksToFitAndAChosenOneDrawsAWarning) {
  EXPECT_EQ(plan("", 120).layout.codecs[0].block_size, 32U);
  EXPECT_EQ(plan("", 30).layout.codecs[0].block_size, 24U);
  EXPECT_EQ(plan("[[streams]]\nmax_latency = '50ms'", 120).layout.codecs[0].block_size, 6U);
  EXPECT_EQ(plan("", 0.1).layout.codecs[0].block_size, min_block_size);
  EXPECT_TRUE(plan("", 30).warnings.empty());
  const EncodingPlan chosen = plan("[[channels]]\nblock_size = 32", 30);
  EXPECT_EQ(chosen.layout.codecs[0].block_size, 32U);
  EXPECT_THAT(chosen.warnings, testing::ElementsAre(testing::HasSubstr("cannot fill within max_latency 1 s")));
}

TEST(RateLimit, PassesABurstAndThenCountsWhatItHeldBack) {
  RateLimit limit;
  const Instant start{};
  for (int i = 0; i < RateLimit::burst; ++i) ASSERT_EQ(limit.admit(start), 0U);
  for (int i = 0; i < 5; ++i) ASSERT_FALSE(limit.admit(start));
  EXPECT_EQ(limit.admit(start + RateLimit::interval), 5U);
}

}  // namespace
}  // namespace lem::server
