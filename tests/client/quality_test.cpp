#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <numeric>
#include <random>

#include "client/analysis/comparison.hpp"
#include "client/analysis/tuning.hpp"
#include "common/text/json_text.hpp"
#include "core/base/bytes.hpp"
#include "lem/file.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace lem::analysis {
namespace {

using Series = std::vector<double>;
using testing::ElementsAre;

constexpr double nan = std::numeric_limits<double>::quiet_NaN();
constexpr double inf = std::numeric_limits<double>::infinity();
constexpr Range circle{-180, 180};

Series noise(std::size_t count, double deviation, double slope = 0) {
  std::mt19937_64 random(7);
  std::normal_distribution normal(0.0, deviation);
  Series values(count);
  for (std::size_t i = 0; i < count; ++i) values[i] = normal(random) + slope * static_cast<double>(i);
  return values;
}

TEST(Measures, ErrorsAreLargestAndRms) {
  const Errors found = errors(Series{1, 2, 3, 4}, Series{1, 5, -1, 4}, {}, ErrorBound{3});
  EXPECT_EQ(found.largest, 4);
  EXPECT_EQ(found.largest_row, 2);
  EXPECT_EQ(found.rms, 2.5);
  EXPECT_EQ(found.changed, 2);
  EXPECT_EQ(found.past_bound, 1);
  EXPECT_EQ(errors(Series{100, 10}, Series{102, 12}, {}, ErrorBound{3, true}).past_bound, 1);
  EXPECT_DOUBLE_EQ(errors(Series{0}, Series{1e300}).rms, 1e300);
}

TEST(Measures, AnglesAreMeasuredAroundTheCircle) {
  const Quality found = measure(Series{178, 179.5, -179, 550}, Series{178, -179.5, -179, -170}, circle);
  EXPECT_EQ(found.errors.largest, 1);
  EXPECT_EQ(found.original.peaks, 0);
  EXPECT_EQ(measure(Series{10, 370}, Series{10, 10}, circle).ks, 0);
  EXPECT_THAT(continuous(Series{179, nan, -179, -170}, circle), ElementsAre(179, 181, 190));
}

TEST(Measures, NonFiniteValuesAreComparedByIdentity) {
  const Quality found = measure(Series{nan, inf, inf, 1, nan, 2}, Series{nan, inf, -inf, nan, 0, 3}, {}, ErrorBound{1});
  EXPECT_EQ(found.errors.non_finite, 4);
  EXPECT_EQ(found.errors.non_finite_changed, 3);
  EXPECT_EQ(found.errors.past_bound, 3);
  EXPECT_EQ(found.errors.rms, 1);
  EXPECT_EQ(found.original.mean_jump, 1);
  EXPECT_EQ(measure(Series{nan}, Series{nan}).peaks_ratio(), 1);
  EXPECT_EQ(measure({}, {}).ks, 0);
}

TEST(Measures, TheSixMeasuresOfAWorkedExample) {
  const Shape found = shape(Series{0, 2, 1, 3, 3, 1, 30, 0, 1, 0});  // the plateau is no peak
  EXPECT_EQ(found.peaks, 3);
  EXPECT_EQ(found.peak_spacing, 3.5);
  EXPECT_EQ(found.peak_difference, 28.5);
  EXPECT_DOUBLE_EQ(found.mean_jump, 68.0 / 9);
  EXPECT_EQ(found.large_jumps, 2);
  EXPECT_EQ(found.outlier_percent, 10);
}

TEST(Measures, KsConsumesTiesTogether) {
  EXPECT_EQ(ks_distance(Series{1, 1, 2, 2}, Series{2, 1}), 0);
  EXPECT_EQ(ks_distance(Series{1, 2, 3, 4}, Series{3, 4, 5, 6}), 0.5);
  EXPECT_EQ(ks_distance(Series{1}, Series{2}), 1);
}

TEST(Measures, TheSpectrumHasThePowerOfNoiseAndTheFrequencyOfATone) {
  Series values = noise(32768, 2, 5);
  const Spectrum plain = spectrum(values, 120);
  EXPECT_EQ(plain.frequency.back(), 60);
  EXPECT_NEAR(std::accumulate(plain.power.begin(), plain.power.end(), 0.0) * plain.frequency.front(), 4, 0.15);
  EXPECT_NEAR(spectrum_change_db(plain, spectrum(noise(32768, 1), 120)), -6.02, 0.01);
  EXPECT_NEAR(noise_level(values), 2, 0.1);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] += std::sin(std::numbers::pi * static_cast<double>(i) / 4);
  const Spectrum toned = spectrum(values, 120);
  EXPECT_EQ(toned.frequency[std::ranges::max_element(toned.power) - toned.power.begin()], 15);
  EXPECT_TRUE(spectrum(noise(15, 1)).power.empty());
}

TEST(Measures, ThePapersMethodHasItsKnownFaultsOnItsOwnChannel) {
  LEM_NEEDS_RECORDINGS();
  const Recording recording = read_recording(test::recording("a6bus1_c1mag.csv"));
  const Rows decoded = decode(encode(make_layout(recording.schema, {.profile = Profile::paper}), recording.rows)).rows;
  const Quality found = measure(recording.rows.columns[0], decoded.columns[0]);
  EXPECT_NEAR(found.peaks_ratio(), 1.80, 0.03);
  EXPECT_NEAR(found.jump_ratio(), 2.54, 0.05);
  EXPECT_NEAR(found.ks, 0.068, 0.002);
  EXPECT_NEAR(recording.rate(), 120, 0.001);
}

TEST(Page, ThinningKeepsSpikesInTheirOrder) {
  EXPECT_THAT(extremes(Series{0, 9, -3, 1, nan, 2, 7}, 3), ElementsAre(9, -3, 1, 2, 7, 7));
  EXPECT_TRUE(std::isnan(extremes(Series{nan, inf}, 2).at(1)));
}

TEST(Compare, ARecordingPastTheLimitIsRefused) {
  const test::TempDir folder;
  test::write_file(folder / "a.csv", "x,y\n1,2\n3,4\n5,6\n");
  LEM_EXPECT_ERROR(compare(folder / "a.csv", folder / "a.csv", {.max_values = 5}), "pick channels with --column");
  EXPECT_EQ(compare(folder / "a.csv", folder / "a.csv", {.max_values = 6}).rows(), 3);
}

TEST(Compare, AFileWhoseSettingsChangeHasNoOneBound) {
  const Schema schema{{{"x"}}, false};
  Bytes file;
  FileWriter writer([&](ByteView bytes) { put_bytes(file, bytes); });
  const FrameSink add = [&](Frame&& frame) { writer.add(frame.bytes); };
  for (const Profile profile : {Profile::lossless, Profile::paper}) {
    StreamEncoder encoder(make_layout(schema, {.profile = profile}));
    writer.start(encoder.layout());
    encoder.push({.columns = {noise(100, 1)}}, add);
    encoder.finish(add);
  }
  writer.finish();
  const test::TempDir folder;
  test::write_file(folder / "a.lem", as_text(file));
  EXPECT_EQ(compare(folder / "a.lem", folder / "a.lem", {}).channels[0].broken(), std::nullopt);
}

TEST(Tune, ChoosesTheBestRatioThatIsNoWorse) {
  const Recording ramp{{{{"x"}}, false}, {.columns = {noise(20'000, 1, 0.1)}}};
  const ChannelTuning tuning = tune(ramp, {.codec = {.max_error = ErrorBound{6}}}).at(0);
  const Trial& chosen = tuning.trials[tuning.chosen];
  EXPECT_GE(tuning.trials.size(), 10);
  EXPECT_TRUE(no_worse(chosen, tuning.trials[0]));
  for (const Trial& trial : tuning.trials) {
    EXPECT_FALSE(no_worse(trial, tuning.trials[0]) && trial.ratio > chosen.ratio * 1.02);
  }
  Trial flattened = chosen;
  flattened.quality.decoded.peaks = 0;
  EXPECT_FALSE(no_worse(flattened, chosen));
}

TEST(Tune, SuggestsABoundForNoiseButNotForAFlag) {
  Series flag(5000);
  std::fill_n(flag.begin() + 100, 50, 1);
  const auto tunings = tune({{{{"x"}, {"flag"}}, false}, {.columns = {noise(5000, 3), flag}}}, {});
  EXPECT_NEAR(tunings[0].noise, 3, 0.3);
  EXPECT_EQ(tunings[0].trials[0].codec.profile, Profile::guarded);
  EXPECT_TRUE(keeps_texture(tunings[0].trials[0].quality));
  EXPECT_EQ(tunings[1].trials[0].codec.profile, Profile::lossless);
}

TEST(JsonText, NumbersAreReadableAndTextIsSafeInAPage) {
  EXPECT_EQ(
      json_text({{"<a>\"", {0.5, 100000.0, 0.0001, -1.5e-9, 1e300, nan, 18446744073709551615U, true}}, {"b", "\n"}}),
      R"({"\u003ca>\"":[0.5,100000,0.0001,-1.5e-09,1e+300,null,18446744073709551615,true],"b":"\n"})");
}

}  // namespace
}  // namespace lem::analysis
