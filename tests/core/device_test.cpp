#include <gtest/gtest.h>

#include <algorithm>
#include <complex>
#include <numbers>

#include "core/layout/groups.hpp"
#include "lem/file.hpp"
#include "tests/core/pmu.hpp"
#include "tests/core/streams.hpp"
#include "tests/support/promise.hpp"

// Codec version 2 on whole devices, whose channels lean on each other.
namespace lem::test {
namespace {

Rows columns_of(const Rows& rows, const std::vector<std::size_t>& chosen) {
  Rows some{rows.times, rows.status};
  for (const std::size_t column : chosen) some.columns.push_back(rows.columns[column]);
  return some;
}

Schema channels_of(const std::vector<std::size_t>& chosen) {
  Schema schema;
  for (const std::size_t column : chosen) schema.channels.push_back(pmu_schema().channels[column]);
  return schema;
}

std::vector<std::size_t> some_of(Random& random, std::size_t count, std::size_t one_in) {
  std::vector<std::size_t> chosen;
  for (std::size_t i = 0; i < count; ++i) {
    if (!random.one_in(one_in) || (i + 1 == count && chosen.empty())) chosen.push_back(i);
  }
  return chosen;
}

double bytes_of(const Rows& rows, const CodecOptions& options = {}) {
  return static_cast<double>(encode(make_layout(pmu_schema(), options), rows).size());
}

double bytes_after(std::size_t first, const Rows& rows, const CodecOptions& options = {}) {
  StreamEncoder encoder(make_layout(pmu_schema(), options, 1));
  std::size_t bytes = 0;
  std::size_t row = 0;
  encoder.push(rows, [&](Frame&& frame) {
    row += frame.rows;
    if (row > first) bytes += frame.bytes.size();
  });
  return static_cast<double>(bytes);
}

TEST(Devices, KeepTheirBoundsUnderSwappedMissingAndNanPhases) {
  std::uint64_t hits = 0;
  for (std::uint64_t seed = 0; seed < 120; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    Rows all = pmu_rows(random, 900, random.one_in(2) ? 60 : 10 + 10 * static_cast<std::int64_t>(random.below(12)),
                        2 * random.noise());
    for (std::size_t faults = random.below(8); faults > 0; --faults) add_fault(random, all);
    const std::vector<std::size_t> present = some_of(random, 14, seed % 2 == 0 ? 5 : 1000);
    std::vector<CodecOptions> options(present.size());
    const std::size_t block_size = seed % 3 == 0 ? 2 + random.below(140) : 32;
    for (CodecOptions& one : options) {
      one.block_size = random.one_in(20) ? 20 : block_size;
      if (seed % 5 == 0 || random.one_in(20)) one.profile = Profile::lossless;
      if (seed % 7 == 0 && !one.profile)
        one.max_error = ErrorBound{std::pow(10.0, 4 * random.uniform() - 4), random.one_in(2)};
      if (seed % 11 == 0) one.dictionary_size = 2;
    }
    const Layout layout = make_layout_by_channel(channels_of(present), options);
    const Rows rows = columns_of(all, present);
    Link link(layout);
    link.send_raggedly(random, rows, seed % 4 == 0);
    ASSERT_TRUE(keeps_promises(layout, rows, link.decoded));
    ASSERT_EQ(link.encoder.stats(), link.decoder.stats());
    for (const ChannelStats& stats : link.encoder.stats()) hits += stats.hits;

    // One that joins late and takes some channels decodes the same bits.
    const std::vector<std::size_t> chosen = some_of(random, present.size(), 2);
    const Selection selection(layout, chosen);
    const std::size_t joined = random.below(link.frames.size());
    StreamDecoder decoder(parse_layout(serialize(selection.layout())), selection.snapshot(link.snapshots[joined]));
    Rows late;
    late.reset(chosen.size());
    std::size_t expected = 0;
    for (const Frame& frame : std::span(link.frames).subspan(joined + 1)) {
      Rows some;
      decoder.decode(selection.frame(frame.bytes), some);
      late.append(some);
      expected += frame.rows;
    }
    ASSERT_TRUE(identical(late, slice(columns_of(link.decoded, chosen), rows.size() - expected, expected)));
  }
  EXPECT_GT(hits, 10'000U) << "the inputs must exercise the dictionary";
}

TEST(Devices, DecodeAlikeHoweverTheirBlocksAreSplitOverFrames) {
  Random random(1);
  Rows rows = pmu_rows(random, 2000);
  switch_off(random, rows, 4, 700, 0.02);
  const Layout layout = make_layout(pmu_schema());
  Link live(layout);
  live.send_raggedly(random, rows, false);
  EXPECT_TRUE(identical(live.decoded, decode(encode(layout, rows)).rows));
}

TEST(Devices, PhasesCostLessThanTheFirstAndKeepTheirBalance) {
  Random random(2);
  const Rows rows = pmu_rows(random, 6000);
  const Link link = send(make_layout(pmu_schema()), rows);
  const auto stats = link.encoder.stats();
  for (const std::size_t first : {0, 1}) {
    EXPECT_LT(stats[first + 2].payload_bytes, 0.75 * static_cast<double>(stats[first].payload_bytes));
    const auto spread = [first](const Rows& side) {
      double sum = 0;
      for (std::size_t row = 200; row < side.size(); ++row)
        sum += std::pow(std::remainder(side.columns[first + 2][row] - side.columns[first][row], 120), 2);
      return std::sqrt(sum);
    };
    EXPECT_NEAR(spread(link.decoded) / spread(rows), 1, 0.2);
  }
}

TEST(Devices, APhaseThatHasNothingToDoWithTheFirstStopsLeaningOnIt) {
  Random random(3);
  Rows rows = pmu_rows(random, 9000);
  for (double& angle : rows.columns[1]) angle = 360 * random.uniform() - 180;
  const std::vector<std::size_t> three{1, 3, 5};
  const auto stats = send(make_layout(channels_of(three)), columns_of(rows, three)).encoder.stats();
  const auto alone = send(make_layout(channels_of({3})), columns_of(rows, {3})).encoder.stats();
  EXPECT_LT(stats[1].payload_bytes, 2 * alone[0].payload_bytes);
  EXPECT_LT(stats[2].payload_bytes, 2 * alone[0].payload_bytes);
}

TEST(Selections, CarryTheRestOfTheirGroupAndNothingElse) {
  const Layout layout = make_layout(pmu_schema());
  const Selection magnitude(layout, {2});
  EXPECT_EQ(magnitude.carried(), (std::vector<std::size_t>{0, 4, 6, 8, 10}));
  EXPECT_EQ(magnitude.layout().schema.channels, channels_of({2}).channels);
  EXPECT_FALSE(magnitude.is_whole());
  const Bytes bytes = serialize(magnitude.layout());
  EXPECT_EQ(std::string(bytes.begin(), bytes.end()).find("L1MAG"), std::string::npos);
  EXPECT_EQ(Selection(Selection(layout, {1, 2, 4}).layout(), {1}).layout(), magnitude.layout());
  EXPECT_TRUE(Selection(make_layout(pmu_schema(), {.codec_version = CodecVersion::v1}), {2}).carried().empty());
}

TEST(Selections, HaveALayoutThatEncodesToo) {
  Random random(4);
  const Rows rows = columns_of(pmu_rows(random, 500), {3, 8});
  const Layout layout = Selection(make_layout(pmu_schema()), {3, 8}).layout();
  EXPECT_TRUE(keeps_promises(layout, rows, decode(encode(layout, rows)).rows));
}

TEST(Groups, AreOfLimitedSize) {
  Schema schema = numbered_schema(2 * max_group_size + 1);
  for (Channel& channel : schema.channels) channel.kind = Kind::current_magnitude;
  const Layout layout = make_layout(schema);
  EXPECT_EQ(groups_of(layout).size(), 3U);
  Random random(5);
  const Rows rows = random_rows(random, schema, 200);
  const Link link = send(layout, rows);
  const Selection selection(layout, {max_group_size + 1, 2 * max_group_size});
  EXPECT_EQ(selection.carried().size(), max_group_size - 1);
  Rows some;
  StreamDecoder(selection.layout()).decode(selection.frame(link.frames[0].bytes), some);
  EXPECT_TRUE(identical(some, columns_of(link.decoded, {max_group_size + 1, 2 * max_group_size})));
}

class IdlePhasors : public testing::Test {
 protected:
  /// The currents stop at row `first`.
  Rows open_breaker(std::size_t first) {
    Rows rows = healthy;
    for (const std::size_t phasor : {3, 4, 5}) switch_off(random, rows, phasor, first, 0.02);
    return rows;
  }

  static bool keeps_plain_bounds(const Rows& rows, const CodecOptions& options) {
    Layout layout = make_layout(pmu_schema(), options);
    const Rows decoded = decode(encode(layout, rows)).rows;
    EXPECT_TRUE(keeps_promises(layout, rows, decoded));
    for (CodecSettings& codec : layout.codecs) codec.may_idle = false;
    return keeps_promises(layout, rows, decoded);
  }

  Random random{6};
  const Rows healthy = pmu_rows(random, 3000);
};

TEST_F(IdlePhasors, CostNoMoreThanLiveOnesOnceTheRatingHasBeenSeen) {
  const Rows rows = open_breaker(600);
  EXPECT_FALSE(keeps_plain_bounds(rows, {}));
  EXPECT_LT(bytes_of(rows), 1.3 * bytes_of(healthy));
}

TEST_F(IdlePhasors, StayCheapAtAnyDistanceFromZero) {
  // Sequence components lie there: the bound on an angle changes from row to row, up to the whole circle.
  for (const double size : {0.1, 0.3, 0.5, 0.8, 1.2, 2.0}) {
    Rows rows = healthy;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const std::complex<double> value(size + 0.17 * random.noise(), 0.17 * random.noise());
      rows.columns[10][row] = std::abs(value);
      rows.columns[11][row] = std::arg(value) * 180 / std::numbers::pi;
    }
    EXPECT_FALSE(keeps_plain_bounds(rows, {.rating = 100})) << size;
    // Two bits for each of its values.
    EXPECT_LT(bytes_of(rows, {.rating = 100}), bytes_of(healthy) + 0.5 * static_cast<double>(rows.size())) << size;
  }
}

TEST_F(IdlePhasors, NeedARatingIfTheyWereNeverLive) {
  const Rows rows = open_breaker(0);
  EXPECT_FALSE(keeps_plain_bounds(rows, {.rating = 100}));
  EXPECT_LT(bytes_of(rows, {.rating = 100}), bytes_of(rows) / 3);
}

TEST_F(IdlePhasors, KeepABoundThatTheUserGaveUnlessThereIsARatingToo) {
  const Rows rows = open_breaker(600);
  EXPECT_TRUE(keeps_plain_bounds(rows, {.max_error = ErrorBound{0.01}}));
  EXPECT_TRUE(keeps_plain_bounds(rows, {.max_tve = 1}));
  EXPECT_TRUE(keeps_plain_bounds(rows, {.codec_version = CodecVersion::v1}));
  EXPECT_FALSE(keeps_plain_bounds(rows, {.max_error = ErrorBound{0.01}, .rating = 100}));
}

TEST_F(IdlePhasors, AreNotMadeByAFaultCurrent) {
  Rows rows = healthy;
  for (std::size_t row = 400; row < 490; ++row) rows.columns[6][row] *= 200;
  for (std::size_t row = 0; row < rows.size(); ++row) rows.columns[8][row] += 20 * random.noise();
  EXPECT_TRUE(keeps_plain_bounds(rows, {}));
}

TEST_F(IdlePhasors, AreNotMadeByAFiller) {
  Rows rows = healthy;
  std::fill_n(&rows.columns[6][300], 600, 65535);
  for (std::size_t row = 0; row < rows.size(); ++row) rows.columns[8][row] += 20 * random.noise();
  EXPECT_TRUE(keeps_plain_bounds(rows, {}));
}

TEST(Devices, RecoverFromAWildValueInAnyChannel) {
  Random random(9);
  const Rows doubles = pmu_rows(random, 4000);
  Rows floats = doubles;
  for (auto& column : floats.columns) {
    for (double& value : column) value = static_cast<float>(value);
  }
  for (const auto& [clean, options] : {std::pair{doubles, CodecOptions{}},
                                       {doubles, {.profile = Profile::lossless}},
                                       {floats, {.profile = Profile::lossless}}}) {
    const double usual = bytes_after(2500, clean, options);
    for (const double wild : {65535.0, 1e12, 3.4028234663852886e38, -1e300}) {
      Rows rows = clean;
      for (std::size_t column = 0; column < rows.columns.size(); ++column)
        rows.columns[column][100 + 37 * column] = wild;
      EXPECT_LT(bytes_after(2500, rows, options), (options.profile ? 1.04 : 1.25) * usual) << wild;
    }
  }
}

TEST(Devices, PhasesLeaveALeaderThatIsStuckAtAFiller) {
  Random random(10);
  Rows rows = pmu_rows(random, 6000);
  const double healthy = bytes_after(3000, rows);
  for (const std::size_t column : {0, 1, 6})
    std::fill(rows.columns[column].begin() + 500, rows.columns[column].end(), 3.4e38);
  EXPECT_LT(bytes_after(3000, rows), 1.4 * healthy);
}

TEST(Devices, ABlockNeedNotSplitEvenly) {
  Random random(11);
  const Rows rows = pmu_rows(random, 6000);
  EXPECT_LT(bytes_of(rows, {.block_size = 65}), 1.25 * bytes_of(rows, {.block_size = 66}));
}

TEST(Phasors, ArePairedByNameOrElseByPlace) {
  const auto pairs = [](const std::vector<Channel>& channels) {
    std::vector<std::size_t> found;
    for (const Phasor phasor : find_phasors(channels)) found.insert(found.end(), {phasor.magnitude, phasor.angle});
    return found;
  };
  const auto named = [](const char* name) { return Channel{name, kind_from_name(name)}; };
  using Found = std::vector<std::size_t>;
  EXPECT_EQ(pairs({named("C1-Ang [Deg]"), named("C1-Mag [Arms]"), named("L1ANG"), named("L1MAG")}),
            (Found{1, 0, 3, 2}));
  EXPECT_EQ(pairs({named("L1MAG"), named("L2ANG"), named("C1MAG"), named("L3ANG")}), Found{});
  EXPECT_EQ(pairs({{"size", Kind::voltage_magnitude}, {"phase", Kind::voltage_angle}}), (Found{0, 1}));
}

TEST(MaxTve, HoldsEveryPhasorToIt) {
  Random random(7);
  Rows rows = pmu_rows(random, 2000);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    rows.columns[6][row] += 9 * random.noise();
    rows.columns[7][row] += 9 * random.noise();
  }
  for (const double percent : {0.01, 1.0, 20.0}) {
    const Decoded file = decode(encode(make_layout(pmu_schema(), {.max_tve = percent}), rows));
    EXPECT_EQ(file.layout.codecs[frequency_column].max_error, ErrorBound{0.001});
    double worst = 0;
    for (std::size_t column = 0; column < frequency_column; column += 2) {
      for (std::size_t row = 0; row < rows.size(); ++row) {
        const auto point = [&](const Rows& side) {
          return std::polar(side.columns[column][row], side.columns[column + 1][row] * std::numbers::pi / 180);
        };
        worst = std::max(worst, 100 * std::abs(point(file.rows) / point(rows) - 1.0));
      }
    }
    EXPECT_LE(worst, percent);
    EXPECT_GT(worst, percent / 2) << "the bounds are tighter than they need be";
  }
  EXPECT_TRUE(fails(ErrorKind::invalid, "drop one", [] { validate({.max_error = ErrorBound{1}, .max_tve = 1}); }));
  EXPECT_TRUE(fails(ErrorKind::invalid, "such as 1%", [] { (void)parse_max_tve("1"); }));
}

TEST(Versions, TheFirstKeepsItsDefaultsAndItsLayout) {
  const Layout first = make_layout(pmu_schema(), {.codec_version = CodecVersion::v1});
  EXPECT_EQ(first.codecs.back().profile, Profile::lossless);
  EXPECT_EQ(first.schema.channels.back().kind, Kind::other);
  EXPECT_EQ(serialize(first)[0], 1);
  EXPECT_EQ(parse_layout(serialize(first)), first);
  const Layout second = make_layout(pmu_schema());
  EXPECT_EQ(second.codecs.back().max_error, ErrorBound{0.1});
  EXPECT_EQ(codec_version(second), CodecVersion::v2);
  EXPECT_EQ(serialize(make_layout(pmu_schema(), {.profile = Profile::paper})),
            serialize(make_layout(pmu_schema(), {.profile = Profile::paper, .codec_version = CodecVersion::v1})));
}

TEST(Versions, OneFileCanHoldBoth) {
  Random random(8);
  const Rows rows = pmu_rows(random, 100);
  Bytes file;
  FileWriter writer([&](ByteView bytes) { file.insert(file.end(), bytes.begin(), bytes.end()); });
  for (const CodecVersion version : {CodecVersion::v1, CodecVersion::v2}) {
    const Link link = send(make_layout(pmu_schema(), {.codec_version = version}), rows);
    writer.start(link.encoder.layout());
    for (const Frame& frame : link.frames) writer.add(frame.bytes);
  }
  writer.finish();
  EXPECT_EQ(decode(file).rows.size(), 200U);
}

}  // namespace
}  // namespace lem::test
