#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>

#include "server/streams/plan.hpp"
#include "tests/support/process.hpp"

namespace lem::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class Judging : public testing::Test {
 protected:
  std::string file(std::string_view name, std::string_view content) {
    write_file(folder / name, content);
    return folder / name;
  }

  /// Half a minute at 120 Hz, of one channel. `heading` is as CSV spells it.
  std::string recording_of(std::string_view heading) {
    std::string text = fmt::format("time_ns,{}\n", heading);
    for (std::int64_t i = 0; i < 3600; ++i) {
      const auto x = static_cast<double>(i);
      text += fmt::format("{},{:.4f}\n", 1'700'000'000'000'000'000 + i * 1'000'000'000 / 120, 20 + std::sin(x * x));
    }
    return file("in.csv", text);
  }

  TempDir folder;
};

TEST_F(Judging, ChannelsPairByNameAndAnglesAreCircular) {
  const std::string a = file("a.csv", "L1ANG,x,gone\n179.75,1,0\n10,2,0\n");
  const std::string b = file("b.csv", "x,L1ANG\n1,-179.75\n4,10\n");
  EXPECT_THAT(output_of({"lem", "compare", a, b, "--json"}),
              AllOf(HasSubstr(R"("max_error":0.5,)"), HasSubstr(R"("max_error":2,)"),
                    HasSubstr(R"("only_original":["gone"])"), HasSubstr(R"("times_match":null)")));
  EXPECT_THAT(output_of({"lem", "compare", a, b, "--column", "x", "--range=0:3"}),
              HasSubstr("largest error  1 in row 2"));
}

TEST_F(Judging, OnlyLoneChannelsPairWhateverTheirNames) {
  const std::string a = file("a.csv", "a\n1\n2\n");
  EXPECT_THAT(output_of({"lem", "compare", a, file("b.csv", "b\n1\n2\n")}), HasSubstr("a (decoded: b)"));
  const Finished refused = run({"lem", "compare", a, file("c.csv", "b,c\n1,1\n2,2\n")});
  EXPECT_EQ(refused.status, 1);
  EXPECT_THAT(refused.err, HasSubstr("no channel has the same name"));
}

TEST_F(Judging, DifferingRowsTimesAndStatusAreReportedAndFail) {
  const std::string a = file("a.csv", "time_ns,x,status\n10,1,0\n20,2,0\n30,3,0\n");
  const Finished found = run({"lem", "compare", a, file("b.csv", "time_ns,x,status\n10,1,4\n21,2,0\n")});
  EXPECT_EQ(found.status, 1);
  EXPECT_THAT(found.out,
              AllOf(HasSubstr("DIFFER: 3 original, 2 decoded"), HasSubstr("times     DIFFER in 1 rows, first in row 2"),
                    HasSubstr("status    DIFFER in 1 rows, first in row 1")));
  EXPECT_THAT(found.err, HasSubstr("only the first 2 were compared"));
}

TEST_F(Judging, ALemFileIsHeldToItsOwnBound) {
  const std::string a = file("a.csv", "x\n1\n2\n3\n");
  output_of({"lem", "encode", a, "-o", folder / "a.lem", "--max-error", "0.5"});
  EXPECT_THAT(output_of({"lem", "compare", a, folder / "a.lem"}), HasSubstr("0.5, held"));
  const Finished other = run({"lem", "compare", file("b.csv", "x\n1\n9\n3\n"), folder / "a.lem", "--json"});
  EXPECT_EQ(other.status, 1);
  EXPECT_THAT(other.out, HasSubstr(R"("bound_held":false,"past_bound":1,)"));
  EXPECT_THAT(output_of({"lem", "info", folder / "a.lem", "--json"}), HasSubstr(R"("alpha":0.01,)"));
}

TEST_F(Judging, ThePageStandsAloneKeepsNamesAsTextAndSparesFiles) {
  const std::string input = recording_of("</script><b>x");
  output_of({"lem", "compare", input, input, "--html", folder / "page.html"});
  const std::string page = read_file(folder / "page.html");
  EXPECT_EQ(occurrences(page, "</script>"), 3);
  EXPECT_EQ(occurrences(page, "<b>x"), 0);
  EXPECT_EQ(occurrences(page, "sourceMappingURL"), 0);
  EXPECT_EQ(occurrences(page, "Permission is hereby granted"), 1);
  EXPECT_EQ(run({"lem", "compare", input, input, "--html", folder / "page.html"}).status, 1);
  EXPECT_EQ(run({"lem", "compare", input, input, "--html", input, "--force"}).status, 1);
}

TEST_F(Judging, TunedRulesAreValidMatchTheirChannelAndLetBlocksFill) {
  const std::string name = R"(a/"b" [A]*\)";
  const std::string input = recording_of(R"("a/""b"" [A]*\")");
  const std::string rules =
      file("rules.toml",
           output_of({"lem", "tune", input, "--max-error", "2%", "--block-size", "256", "--alpha", "0.00001"}));
  output_of({"lemd", "--config", rules, "--check"});
  const server::EncodingPlan plan =
      server::make_plan(server::load_config(rules).rules, "s", {{{name}, {name + "x"}}}, 120);
  EXPECT_EQ(plan.layout.codecs[0].block_size, 256);
  EXPECT_EQ(plan.layout.codecs[0].max_error, (ErrorBound{2, true}));
  EXPECT_EQ(plan.layout.codecs[0].alpha, 0.00001);
  EXPECT_EQ(plan.layout.codecs[1].profile, Profile::lossless);
  EXPECT_THAT(plan.warnings, testing::IsEmpty());
}

TEST_F(Judging, TuneKeepsWithinALatencyAndHelpsToChooseABound) {
  const std::string input = recording_of("x");
  const std::string rules = output_of({"lem", "tune", input, "--max-latency", "200ms"});
  EXPECT_THAT(rules,
              AllOf(HasSubstr("x noise"), HasSubstr("max_latency = \"0.2s\""), Not(HasSubstr("block_size = 32"))));
  EXPECT_THAT(server::make_plan(server::parse_config(rules, "rules").rules, "s", {{{"x"}}}, 120).warnings,
              testing::IsEmpty());
  EXPECT_THAT(run({"lem", "tune", input, "--max-latency", "1ms"}).err, HasSubstr("raise --max-latency"));
  EXPECT_THAT(run({"lem", "tune", file("empty.csv", "x,y\n")}).err, HasSubstr("no rows"));
}

}  // namespace
}  // namespace lem::test
