#include <gtest/gtest.h>

#include <algorithm>
#include <bit>
#include <numbers>

#include "client/analysis/measures.hpp"
#include "client/formats/open_source.hpp"
#include "client/sim/device.hpp"
#include "lem/file.hpp"
#include "tests/core/generators.hpp"
#include "tests/support/files.hpp"

// The promises of the guarded and lossless profiles, judged as `lem compare` judges them.
namespace lem::test {
namespace {

using Values = std::vector<double>;

struct Trip {
  Values decoded;
  std::size_t bytes;
  ChannelStats stats;

  [[nodiscard]] double ratio() const { return 8.0 * static_cast<double>(decoded.size()) / static_cast<double>(bytes); }
  [[nodiscard]] double bytes_a_value() const { return 8 / ratio(); }
};

Trip trip(const Values& values, const CodecOptions& options, const std::vector<Timestamp>& times = {}) {
  const Bytes file = encode(make_layout({{{"value"}}, !times.empty()}, options), {times, {}, {values}});
  FileReader reader;
  Rows rows;
  rows.reset(1);
  reader.feed(file, [&](const Rows& some) { rows.append(some); });
  EXPECT_EQ(rows.times, times);
  return {rows.columns[0], file.size(), reader.stats()[0]};
}

/// The bound holds as a plain difference, which is stricter than around the circle.
testing::AssertionResult kept(const Values& original, const Values& decoded, std::optional<ErrorBound> bound) {
  if (original.size() != decoded.size()) return testing::AssertionFailure() << decoded.size() << " values came back";
  for (std::size_t i = 0; i < original.size(); ++i) {
    if (std::bit_cast<std::uint64_t>(original[i]) == std::bit_cast<std::uint64_t>(decoded[i])) continue;
    if (bound && std::isfinite(original[i]) && std::abs(decoded[i] - original[i]) <= bound->at(original[i])) continue;
    return testing::AssertionFailure() << "value " << i << " was " << original[i] << ", off by "
                                       << decoded[i] - original[i];
  }
  return testing::AssertionSuccess();
}

CodecOptions bounded(double amount, bool relative = false) {
  return {.max_error = ErrorBound{amount, relative}};
}

double any_size(Random& random) {
  return std::pow(10.0, random.one_in(5) ? 600 * random.uniform() - 300 : 12 * random.uniform() - 6);
}

/// Stretches of very different character, on the scale of `size`.
Values awkward_values(Random& random, double size, std::size_t count) {
  const Values extremes{0, -0.0, 1e300, -1e300, 5e-324, 1.7976931348623157e308, infinity, -infinity, not_a_number};
  Values values;
  double level = size * 100 * random.noise();
  while (values.size() < count) {
    const std::size_t character = random.below(9);
    const double noise = size * std::pow(10.0, 4 * random.uniform() - 3);
    const double slope = random.one_in(3) ? size * random.noise() : 0;
    if (random.one_in(4)) level = size * random.noise() * std::pow(10.0, 13 * random.uniform());
    for (std::size_t left = 1 + random.below(400); left > 0 && values.size() < count; --left) {
      level += slope;
      const double value = level + noise * random.noise();
      values.push_back(character == 0                             ? level
                       : character == 1                           ? std::round(value * 100) / 100
                       : character == 2 && std::abs(value) < 1e38 ? static_cast<float>(value)
                       : character == 3                           ? std::remainder(value, 360)
                       : character == 4 && random.one_in(20)      ? extremes[random.below(extremes.size())]
                       : character == 5 && random.one_in(50)      ? std::bit_cast<double>(random.bits())
                                                                  : value);
    }
  }
  return values;
}

TEST(Profiles, NoValuePassesItsBoundForAnySettingsChunkingOrRelease) {
  std::uint64_t hits = 0;
  for (std::uint64_t seed = 0; seed < 1200; ++seed) {
    Random random(seed);
    const double size = random.one_in(2) ? 1 : any_size(random);
    CodecSettings codec = random_paper_codec(random);
    codec.profile = random.one_in(4) ? Profile::lossless : Profile::guarded;
    if (seed % 2 == 1) codec.version = CodecVersion::v1;
    if (random.one_in(8)) codec.block_size = 2 + random.below(max_block_size - 1);
    if (codec.profile == Profile::guarded) {
      codec.max_error = random.one_in(3)   ? ErrorBound{99 * std::pow(10.0, -8 * random.uniform()), true}
                        : random.one_in(8) ? ErrorBound{any_size(random)}
                                           : ErrorBound{size * (0.1 + 3 * random.uniform())};
    }
    const Layout layout{numbered_schema(1, false), {codec}, 1 + random.below(9)};
    const Rows all{{}, {}, {awkward_values(random, size, random.below(3000))}};
    StreamEncoder encoder(layout);
    StreamDecoder decoder(layout);
    Rows decoded;
    decoded.reset(1);
    const FrameSink sink = [&](Frame&& frame) {
      Rows rows;
      decoder.decode(frame.bytes, rows);
      decoded.append(rows);
      if (random.one_in(10)) decoder = StreamDecoder(layout, encoder.snapshot());
    };
    for (std::size_t first = 0; first < all.size();) {
      Rows piece;
      piece.append(all, first, std::min(all.size() - first, 1 + random.below(300)));
      encoder.push(piece, sink);
      if (random.one_in(5)) encoder.release(random.below(50), sink);
      first += piece.size();
    }
    encoder.finish(sink);
    ASSERT_TRUE(kept(all.columns[0], decoded.columns[0], codec.max_error)) << "seed " << seed;
    ASSERT_EQ(decoder.snapshot(), encoder.snapshot()) << "seed " << seed;
    hits += encoder.stats()[0].hits;
  }
  EXPECT_GT(hits, 3000U) << "the inputs must exercise the dictionary";
}

Values noise(std::size_t count, double level, double size, double memory = 0) {
  Random random(7);
  Values values(count);
  double state = 0;
  for (double& value : values) value = level + (state = memory * state + size * random.noise());
  return values;
}

TEST(Guarded, NanAndInfinityComeBackAndCostTheirNeighboursLittle) {
  Values values = noise(10'000, 100, 0.1);
  for (std::size_t i = 0; i < values.size(); i += 97) values[i] = i % 2 == 0 ? not_a_number : -infinity;
  values[5] = std::bit_cast<double>(0xFFF0'0000'DEAD'BEEFU);
  const Trip result = trip(values, bounded(0.5));
  EXPECT_TRUE(kept(values, result.decoded, ErrorBound{0.5}));
  EXPECT_LT(result.bytes_a_value(), 0.5);
}

TEST(Guarded, ValuesHalfwayBetweenStepsStayInsideTheBound) {
  for (const double bound : {0.1, 0.3, 1e-5, 0.5, 7.0}) {
    Values values;
    for (int i = 0; i < 3000; ++i) values.push_back(1000 + bound * (i * i % 101) * (i < 1500 ? 1 : 1 - 0x1p-10));
    // With room to spare, so that it also holds for the printed digits in exact arithmetic.
    EXPECT_TRUE(kept(values, trip(values, bounded(bound)).decoded, ErrorBound{bound * (1 - 1e-4)}));
  }
}

TEST(Guarded, EdgeCases) {
  for (const ErrorBound bound : {ErrorBound{0.5}, ErrorBound{1e-300}, ErrorBound{1e300}, ErrorBound{3, true}}) {
    for (const Values& values :
         {Values{}, Values{1.5}, noise(31, 5, 1), noise(100, 1e300, 1e299), noise(100, 0, 1e-310)}) {
      EXPECT_TRUE(kept(values, trip(values, {.max_error = bound}).decoded, bound));
    }
    for (const double constant : {0.0, 59.97}) {
      const Trip result = trip(Values(10'000, constant), {.max_error = bound});
      EXPECT_EQ(result.decoded, Values(10'000, constant));
      EXPECT_LT(result.bytes, 150U);
    }
  }
}

TEST(Guarded, ValuesStayOnTheirSideOfZeroAndOfTheSeam) {
  Values small = noise(5000, 0, 0.2);
  for (double& value : small) value = std::abs(value);
  EXPECT_GE(std::ranges::min(trip(small, bounded(0.5)).decoded), 0);
  for (const double least : {-180.0, 0.0}) {
    Values angles = noise(20'000, 0, 0.2);
    for (std::size_t i = 0; i < angles.size(); ++i) {
      angles[i] = least + std::fmod(720 + angles[i] + 0.3 * static_cast<double>(i), 360);
    }
    const Trip result = trip(angles, {.max_error = ErrorBound{1}, .range = Range{-180, 180}});
    EXPECT_TRUE(kept(angles, result.decoded, ErrorBound{1}));
    EXPECT_GE(std::ranges::min(result.decoded), least);
    EXPECT_LE(std::ranges::max(result.decoded), least + 360);
    EXPECT_GT(result.stats.hits, 550U) << "a wrap must not cost a hit";
  }
}

TEST(Guarded, StationaryNoiseKeepsItsTextureAndGainsNoLines) {
  for (const double memory : {0.0, 0.8}) {
    const Values values = noise(1U << 18U, 10, 0.1, memory);
    const Trip result = trip(values, bounded(1));
    EXPECT_GT(result.stats.hits, 50 * result.stats.misses);
    const auto measured = analysis::measure(values, result.decoded);
    EXPECT_NEAR(measured.peaks_ratio(), 1, 0.25);
    EXPECT_NEAR(measured.jump_ratio(), 1, 0.25);
    // Repeating a block would put lines 20 dB high at multiples of 1/32, or of 1/64 with a mirror: every 64th bin.
    const Values power = analysis::spectrum(result.decoded).power;
    for (std::size_t bin = 48; bin + 48 < power.size(); ++bin) {
      Values around(&power[bin - 24], &power[bin + 25]);
      std::ranges::nth_element(around, around.begin() + 24);
      ASSERT_LT(power[bin], 2 * around[24]) << "bin " << bin;
    }
  }
}

TEST(Guarded, IsNoLargerThanLosslessForCoarseValues) {
  Values counts = noise(5000, 100, 5);
  for (double& value : counts) value = std::round(value);
  const Trip result = trip(counts, bounded(0.001));
  EXPECT_EQ(result.decoded, counts);
  EXPECT_LT(result.bytes, trip(counts, {}).bytes + 40);
}

TEST(Lossless, NoticesWhatTheValuesAreMadeOf) {
  // The noise spans about 2^k points of the lattice, so k + 2 bits a value is near the least possible.
  const auto bits = [](auto convert) {
    Values values = noise(20'000, 100, 0.0625);
    for (double& value : values) value = convert(value);
    const Trip result = trip(values, {});
    EXPECT_TRUE(kept(values, result.decoded, std::nullopt));
    return 8 * result.bytes_a_value();
  };
  const auto single = [](double value) -> double { return static_cast<float>(value); };
  EXPECT_LT(bits([](double value) { return std::round(value * 256); }), 4 + 2.5);
  EXPECT_LT(bits([](double value) { return std::round(value * 1000) / 1000; }), 6 + 2.5);
  EXPECT_LT(bits(single), 13 + 2.5);
  EXPECT_LT(bits([&](double value) { return std::round(single(value) * 1e7) / 1e7; }), 13 + 2.5);
  EXPECT_LT(bits([&](double value) { return single(value / 64) * (180 / std::numbers::pi); }), 13 + 2.5);
  EXPECT_LT(bits([](double value) { return value; }), 42 + 2.5);
}

TEST(Profiles, DefaultsFollowTheKind) {
  const auto codec = [](const char* name) { return resolve({}, {name, kind_from_name(name)}); };
  EXPECT_EQ(codec("L1MAG").max_error, (ErrorBound{0.1, true}));
  EXPECT_EQ(codec("L1ANG").max_error, ErrorBound{0.05});
  EXPECT_EQ(codec("CurrentMag").max_error, (ErrorBound{3, true}));
  EXPECT_EQ(codec("C2-Ang [Deg]").max_error, ErrorBound{1});
  EXPECT_EQ(codec("C2-Ang [Deg]").range, (Range{-180, 180}));
  EXPECT_EQ(codec("Frequency").max_error, ErrorBound{0.001});
  EXPECT_EQ(codec("DFDT").max_error, ErrorBound{0.1});
  EXPECT_EQ(codec("Digitals").profile, Profile::lossless);
}

void expect_bounds_kept(const Schema& schema, const Rows& rows, const CodecOptions& options) {
  const Decoded decoded = decode(encode(make_layout(schema, options), rows));
  EXPECT_EQ(decoded.rows.times, rows.times);
  for (std::size_t i = 0; i < rows.columns.size(); ++i) {
    EXPECT_TRUE(kept(rows.columns[i], decoded.rows.columns[i], decoded.layout.codecs[i].max_error))
        << schema.channels[i].name;
  }
}

TEST(Profiles, ASimulatedDeviceKeepsItsBoundsThroughItsEvents) {
  Rows rows;
  sim::Device({.events_per_minute = 30}).generate(30'000, rows);
  expect_bounds_kept(sim::Device::schema(), rows, {});
}

std::pair<Schema, Rows> load(const std::string& path, std::vector<std::string> columns = {}) {
  const auto source = formats::open_source(path, {std::move(columns), [](const std::string&) {}});
  Rows all;
  for (Rows rows; source->read(rows);) all.append(rows);
  return {source->schema(), all};
}

TEST(Recordings, EveryChannelKeepsItsBound) {
  LEM_NEEDS_RECORDINGS();
  std::vector<std::filesystem::path> paths{recording("eeg/n2_200hz.txt"), recording("transmission_pmu_30hz.csv")};
  for (const auto& entry : std::filesystem::directory_iterator(recording("events"))) {
    if (entry.path().extension() == ".csv") paths.push_back(entry.path());
  }
  ASSERT_GT(paths.size(), 20U);
  for (const auto& path : paths) {
    SCOPED_TRACE(path);
    const auto [schema, rows] = load(path);
    for (const CodecOptions& options : {CodecOptions{}, bounded(0.01), bounded(20), bounded(5, true)}) {
      expect_bounds_kept(schema, rows, options);
    }
  }
}

TEST(Recordings, ReachTheirRatiosAsWholeFiles) {
  LEM_NEEDS_RECORDINGS();
  const Rows rows = load(recording("a6bus1_c1mag.csv")).second;
  const Values& current = rows.columns[0];
  for (const auto& [bound, ratio] : {std::pair{0.5, 280.0}, {0.05, 36.0}, {0.0053, 13.0}}) {
    const Trip result = trip(current, bounded(bound), rows.times);
    EXPECT_TRUE(kept(current, result.decoded, ErrorBound{bound}));
    EXPECT_GE(result.ratio(), ratio);
    const auto measured = analysis::measure(current, result.decoded);
    EXPECT_NEAR(measured.peaks_ratio(), 1, 0.25);
    EXPECT_NEAR(measured.jump_ratio(), 1, 0.25);
    EXPECT_LE(measured.ks, 0.03);
  }
  EXPECT_LE(trip(current, {}, rows.times).bytes_a_value(), 2.3);
  Values singles = current;
  for (double& value : singles) value = static_cast<float>(value);
  EXPECT_LE(trip(singles, {}).bytes_a_value(), 2.15);

  const Values angle = load(recording("transmission_pmu_30hz.csv"), {"VoltageAng"}).second.columns[0];
  const Trip result = trip(angle, {.max_error = ErrorBound{0.05}, .range = Range{-180, 180}});
  EXPECT_TRUE(kept(angle, result.decoded, ErrorBound{0.05}));
  EXPECT_GE(result.ratio(), 50);
}

}  // namespace
}  // namespace lem::test
