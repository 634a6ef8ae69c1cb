#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "client/analysis/comparison.hpp"
#include "client/sim/device.hpp"
#include "lem/file.hpp"
#include "tests/core/pmu.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

// Whole devices, judged by what grid engineers do with them; and the measures that judge.
namespace lem::analysis {
namespace {

using testing::HasSubstr;

Recording through_codec(const Recording& original, const CodecOptions& options, double* bytes = nullptr) {
  const Bytes file = encode(make_layout(original.schema, options), original.rows);
  if (bytes != nullptr) *bytes += static_cast<double>(file.size());
  Decoded decoded = decode(file);
  return {decoded.layout.schema, std::move(decoded.rows), decoded.layout.codecs};
}

double bytes_of(const Recording& recording, const CodecOptions& options) {
  return static_cast<double>(encode(make_layout(recording.schema, options), recording.rows).size());
}

std::vector<Recording> recordings_in(const std::string& folder) {
  std::vector<Recording> all;
  for (const auto& path :
       std::set<std::filesystem::path>(std::filesystem::directory_iterator(test::recording(folder)), {})) {
    if (path.extension() == ".csv") all.push_back(read_recording(path));
  }
  return all;
}

struct Goal {
  const char* folder;
  double ratio;
  std::size_t lines;  ///< in the originals, at least
};

class RealDevices : public testing::TestWithParam<Goal> {};

TEST_P(RealDevices, KeepWhatMattersInFewBytes) {
  LEM_NEEDS_RECORDINGS();
  double bytes = 0;
  double values = 0;
  std::vector<ChannelComparison> channels;
  std::vector<double> unbalances;
  std::vector<double> peaks;
  std::vector<double> jumps;
  for (const Recording& original : recordings_in(std::string("grid/") + GetParam().folder)) {
    const Comparison comparison = compare(original, through_codec(original, {}, &bytes));
    EXPECT_EQ(comparison.fault(), std::nullopt);
    values += static_cast<double>(original.rows.size() * original.rows.columns.size());
    channels.insert(channels.end(), comparison.channels.begin(), comparison.channels.end());
    for (const Unbalance& unbalance : comparison.unbalances) unbalances.push_back(unbalance.ratio());
    for (const PhasorQuality& phasor : comparison.phasors) {
      peaks.push_back(comparison.channels[phasor.magnitude].quality.peaks_ratio());
      jumps.push_back(comparison.channels[phasor.magnitude].quality.jump_ratio());
    }
  }
  EXPECT_GE(8 * values / bytes, GetParam().ratio);
  OscillationTotals totals(channels);
  EXPECT_GE(totals.lines, GetParam().lines);
  EXPECT_GE(100 * totals.kept, 95 * totals.lines);
  EXPECT_EQ(totals.invented, 0U);
  // A rate of change has next to nothing below 2 Hz to be above its error.
  std::erase_if(channels, [](const ChannelComparison& channel) { return channel.bound == ErrorBound{0.1}; });
  totals = OscillationTotals(channels);
  std::ranges::sort(totals.swings_db);
  EXPECT_GE(median(totals.swings_db), 7);
  EXPECT_GE(totals.swings_db[totals.swings_db.size() / 10], 5);
  EXPECT_NEAR(unbalances.empty() ? 1 : median(unbalances), 1, 0.15);
  EXPECT_NEAR(median(peaks), 1, 0.25);
  EXPECT_NEAR(median(jumps), 1, 0.25);
}

INSTANTIATE_TEST_SUITE_P(Sets, RealDevices,
                         testing::Values(Goal{"oscillation-30hz", 95, 50}, Goal{"converter-120hz", 125, 21},
                                         Goal{"fault-60hz", 170, 0}, Goal{"frequency-drop-60hz", 55, 0}),
                         [](const auto& set) { return std::to_string(set.index); });

TEST(OddDevices, ADeadLineHalvesWithARatingAndScaledIntegersTakeAByte) {
  LEM_NEEDS_RECORDINGS();
  const Recording dead = read_recording(test::recording("grid/odd/dead-line.csv"));
  std::vector<CodecOptions> options(dead.schema.channels.size());
  for (std::size_t phasor = 0; phasor < 6; ++phasor) options[2 * phasor].rating = phasor < 3 ? 303'000 : 1000;
  EXPECT_LT(encode(make_layout_by_channel(dead.schema, options), dead.rows).size(), bytes_of(dead, {}) / 2);
  const Recording steps = read_recording(test::recording("grid/odd/integer-steps.csv"));
  EXPECT_LE(bytes_of(steps, {.profile = Profile::lossless}), steps.rows.size() * steps.rows.columns.size());
}

TEST(Lossless, NoRealRecordingIsLargerThanInVersion1) {
  LEM_NEEDS_RECORDINGS();
  for (const char* folder : {"", "events", "grid/odd", "grid/oscillation-30hz", "grid/frequency-drop-60hz"}) {
    for (const Recording& original : recordings_in(folder)) {
      double bytes = 0;
      EXPECT_EQ(through_codec(original, {.profile = Profile::lossless}, &bytes).rows.columns, original.rows.columns);
      EXPECT_LE(bytes, bytes_of(original, {.profile = Profile::lossless, .codec_version = CodecVersion::v1})) << folder;
    }
  }
}

Recording simulated(const std::string& oscillation) {
  Recording recording{sim::Device::schema()};
  sim::Device({.events_per_minute = 0, .oscillations = {sim::parse_oscillation(oscillation)}})
      .generate(7200, recording.rows);
  return recording;
}

TEST(Compare, FindsASimulatedOscillationAndTellsWhetherItWasKept) {
  const Recording original = simulated("13.7,size=0.01%");
  const Comparison second = compare(original, through_codec(original, {}));
  const Oscillations& found = second.channels[0].oscillations.value();
  ASSERT_EQ(found.lines.size(), 1U);
  EXPECT_NEAR(found.lines[0].hertz, 13.7, 0.06);
  EXPECT_NEAR(found.lines[0].amplitude / original.rows.columns[0][0], 1e-4, 2e-5);
  EXPECT_TRUE(found.lines[0].kept);
  EXPECT_THAT(to_text(second), HasSubstr("13.71 Hz of size"));
  const Comparison first = compare(original, through_codec(original, {.codec_version = CodecVersion::v1}));
  EXPECT_EQ(first.channels[0].oscillations.value().kept(), 0U);
  EXPECT_THAT(to_text(first), HasSubstr("LOST"));
  EXPECT_THAT(to_html(first), HasSubstr("LOST"));
  EXPECT_THAT(to_json(compare(simulated("30,size=0.01%"), original)), HasSubstr(R"("invented_hertz":[13.7)"));
}

TEST(Compare, MeasuresSwingsUnbalanceAndVectorError) {
  test::Random random(1);
  const Recording original{test::pmu_schema(), test::pmu_rows(random, 4000)};
  Recording changed = original;
  for (double& value : changed.rows.columns[6]) value = 100 + (value - 100) * 0.9;
  for (double& value : changed.rows.columns[9]) value += 0.573;
  for (double& value : changed.rows.columns[2]) value += 3 * random.noise();
  const Comparison comparison = compare(original, changed);
  EXPECT_NEAR(comparison.channels[6].oscillations.value().swings_db, 20, 0.01);
  EXPECT_EQ(comparison.channels[0].oscillations.value().swings_db, Oscillations::exact_db);
  EXPECT_NEAR(comparison.phasors.at(4).largest_tve, 1, 0.001);
  EXPECT_GT(comparison.unbalances.at(0).ratio(), 5);
  EXPECT_EQ(compare(original, original).unbalances.at(0).ratio(), 1);
}

TEST(Compare, HoldsAnIdlePhasorToItsVectorBound) {
  test::Random random(2);
  Recording original{test::pmu_schema(), test::pmu_rows(random, 1000)};
  test::switch_off(random, original.rows, 3, 500, 0.02);
  Recording decoded = through_codec(original, {});
  const Comparison held = compare(original, decoded);
  EXPECT_EQ(held.fault(), std::nullopt);
  EXPECT_GT(held.channels[7].idle_values, 400U);
  EXPECT_NE(compare(original, decoded, {.max_error = ErrorBound{10}}).fault(), std::nullopt);
  decoded.rows.columns[6][900] = 0.8;
  EXPECT_THAT(compare(original, decoded).fault().value_or(""), HasSubstr("1 values of channel \"C1MAG\""));
}

TEST(Compare, ClaimsNoVectorErrorForADeadLine) {
  test::Random random(3);
  Recording original{test::pmu_schema(), test::pmu_rows(random, 300)};
  for (std::size_t phasor = 0; phasor < 6; ++phasor) test::switch_off(random, original.rows, phasor, 0, 0.02);
  const std::string report = to_text(compare(original, through_codec(original, {.rating = 100})));
  EXPECT_THAT(report, HasSubstr("every phasor is idle"));
  EXPECT_THAT(report, testing::Not(HasSubstr("at most")));
}

TEST(Simulator, OscillationsStartStopAndDecay) {
  const sim::Oscillation ringing = sim::parse_oscillation("2Hz,size=1%,start=10s,length=5s,damping=5%");
  EXPECT_EQ(ringing.at(9.9), 0);
  EXPECT_NEAR(ringing.at(11.125), 0.01 * std::exp(-0.05 * 4 * std::numbers::pi * 1.125), 1e-9);
  EXPECT_EQ(ringing.at(15.125), 0);
  LEM_EXPECT_ERROR(sim::parse_oscillation("2,phase=1"), "does not begin with size=");
  LEM_EXPECT_ERROR(sim::parse_oscillation("2,size=1"), "such as 1.5%");
  LEM_EXPECT_ERROR(simulated("60"), "below half the rate");
}

}  // namespace
}  // namespace lem::analysis
