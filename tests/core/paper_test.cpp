#include <algorithm>
#include <map>
#include <numeric>

#include "core/format/frame.hpp"
#include "core/paper/state.hpp"
#include "core/paper/transform.hpp"
#include "core/profile/similarity.hpp"
#include "tests/core/recordings.hpp"
#include "tests/core/streams.hpp"

namespace lem::test {
namespace {

using Values = std::vector<double>;

CodecOptions paper_with(CodecOptions options) {
  options.profile = Profile::paper;
  return options;
}

/// The sections of a stream of one channel without times, end to end.
Bytes payload(const Link& link) {
  Bytes all;
  for (const Frame& frame : link.frames) {
    ByteReader in(frame.bytes, "a frame");
    static_cast<void>(read_header(in));
    put_bytes(all, in.rest());
  }
  return all;
}

/// A block of 16 for each letter. Blocks of one letter are exchangeable, and differ in order.
Values blocks(std::string_view groups) {
  Values values;
  for (std::size_t block = 0; block < groups.size(); ++block) {
    for (std::size_t i = 0; i < 16; ++i)
      values.push_back(100.0 * groups[block] + static_cast<double>((i + block) % 16));
  }
  return values;
}

/// Bytes in which a negative item -n stands for the nth block of `values`, counting from 1.
Bytes spell(const Values& values, std::initializer_list<int> items) {
  Bytes out;
  for (const int item : items) {
    if (item >= 0) out.push_back(static_cast<std::uint8_t>(item));
    if (item < 0) paper::put_values(out, std::span(values).subspan(16 * static_cast<std::size_t>(-item - 1), 16));
  }
  return out;
}

TEST(Similarity, AlphaBecomesAnInteger) {
  EXPECT_EQ(ks_limit(32, 0.01), 13);
  EXPECT_EQ(ks_limit(32, 0.2), 8);
  EXPECT_EQ(ks_limit(1, 0.01), 1);
  EXPECT_EQ(ks_limit(4, 0.9999), 0);
}

TEST(Similarity, SortsEverySize) {
  Random random(1);
  for (std::size_t size = 1; size <= max_block_size; size += size < 70 ? 1 : 53) {
    Values values(size);
    for (double& value : values) value = std::round(random.noise() * 9);  // ties, and zeros of both signs
    Values sorted(size);
    sort_block(values, sorted);
    for (double& value : values) value += 0.0;
    std::ranges::sort(values);
    EXPECT_TRUE(same_bits(sorted, values)) << size;
  }
}

TEST(Similarity, AgreesWithTheDefinitionOfTheDistanceDespiteTies) {
  Random random(2);
  for (int trial = 0; trial < 300; ++trial) {
    const std::size_t size = 1 + random.below(40);
    Values a(size);
    Values b(size);
    for (double& value : a) value = std::round(random.noise() * 2);
    for (double& value : b) value = std::round(random.noise() * 2 + trial % 4);
    std::ranges::sort(a);
    std::ranges::sort(b);
    std::ptrdiff_t distance = 0;
    for (int x = -10; x <= 10; ++x) {
      const auto up_to = [x](const Values& values) { return std::ranges::upper_bound(values, x) - values.begin(); };
      distance = std::max(distance, std::abs(up_to(a) - up_to(b)));
    }
    EXPECT_TRUE(ks_match(a, b, distance));
    EXPECT_TRUE(distance == 0 || !ks_match(a, b, distance - 1));
  }
}

TEST(Paper, GivesTheReferenceCountsOnRealRecordings) {
  LEM_NEEDS_RECORDINGS();
  const Values current = recorded_values(recording("a6bus1_c1mag.csv"), 1);
  const Values angle = recorded_values(recording("transmission_pmu_30hz.csv"), 6);
  struct Case {
    const Values& values;
    CodecOptions options;
    std::size_t max_count;
    std::array<std::uint64_t, 3> expected;
  };
  const Range circle{-180, 180};
  for (const Case& row : std::initializer_list<Case>{
           {current, {}, 255, {3088, 37, 12597}},
           {current, {.tolerance = 0.5}, 255, {3061, 64, 19509}},
           {current, {.tolerance = 0.3}, 255, {3010, 115, 32565}},
           {current, {.alpha = 0.2}, 255, {2999, 126, 35381}},
           {current, {.dictionary_size = 8}, 255, {2977, 148, 41153}},
           {current, {.dictionary_size = 1}, 255, {1575, 1550, 398350}},
           {current, {.dictionary_size = 1}, 2, {1575, 1550, 398852}},
           {angle, {.block_size = 112, .transform = Transform::residual, .range = circle}, 255, {85, 14, 13323}},
           {angle, {.block_size = 112, .transform = Transform::delta, .range = circle}, 255, {31, 68, 61275}}}) {
    const Link link = send(row.values, paper_with(row.options), row.max_count);
    const ChannelStats stats = link.encoder.stats()[0];
    EXPECT_EQ((std::array{stats.hits, stats.misses, stats.payload_bytes}), row.expected);
    EXPECT_EQ(payload(link).size(), stats.payload_bytes + stats.partial_bytes);
    EXPECT_EQ(link.decoder.stats()[0], stats);
  }
}

TEST(Paper, WorkedExampleWithTwoSlots) {
  const Values values = blocks("aabaabcaaa");
  EXPECT_EQ(payload(send(values, paper_with({.block_size = 16, .dictionary_size = 2}))),
            spell(values, {0, -1, 0, 1, -3, 0, 0, 1, 0xFF, 0, -7, 0xFF, 1, -8, 1, 1}));
}

TEST(Paper, WorkedExampleWithOneSlot) {
  const Values values = blocks("aabaabcaaa");
  EXPECT_EQ(payload(send(values, paper_with({.block_size = 16, .dictionary_size = 1}))),
            spell(values, {-1, 1, -3, 0, -4, 1, -6, 0, -7, 0, -8, 2}));
}

TEST(Paper, AFullCountIsFollowedByAnother) {
  const Values values = blocks("aaaaabbbb");
  EXPECT_EQ(payload(send(values, paper_with({.block_size = 16, .dictionary_size = 1}), 2)),
            spell(values, {-1, 2, 2, 0, -6, 2, 1}));
}

TEST(Paper, BaseValuesFollowTheIndexOrTheCount) {
  const Values ramp{10, 11, 20, 21, 30, 31};
  const auto join = [](std::initializer_list<std::pair<Bytes, Values>> parts) {
    Bytes out;
    for (const auto& [bytes, values] : parts) {
      put_bytes(out, bytes);
      paper::put_values(out, values);
    }
    return out;
  };
  CodecOptions options = paper_with({.block_size = 2, .transform = Transform::residual});
  EXPECT_EQ(payload(send(ramp, options)), join({{{0}, {10, 1}}, {{0}, {20}}, {{0}, {30}}}));
  options.dictionary_size = 1;
  EXPECT_EQ(payload(send(ramp, options)), join({{{}, {10, 1}}, {{2}, {20, 30}}}));
}

TEST(Paper, ApproachesItsFourRatioLimits) {
  constexpr double b = 16;
  constexpr double c = 3;
  const Values values(std::size_t{16} * 30'000, 1.0);
  const auto expect_limit = [&](std::size_t slots, Transform transform, double limit) {
    const Link link = send(values, paper_with({.block_size = 16, .dictionary_size = slots, .transform = transform}), 3);
    const double ratio = 8.0 * static_cast<double>(values.size()) / static_cast<double>(payload(link).size());
    EXPECT_LT(ratio, limit);
    EXPECT_GT(ratio, 0.985 * limit);
  };
  expect_limit(255, Transform::none, 8 * b);
  expect_limit(1, Transform::none, 8 * c * b);
  expect_limit(255, Transform::residual, 8 * b / 9);
  expect_limit(1, Transform::delta, 8 * c * b / (1 + 8 * c));
}

TEST(Paper, OnlyTheMinMaxCheckKeepsABriefTapChange) {
  Random random(3);
  Values volts(640);
  for (double& value : volts) value = 7200 + random.noise();
  for (std::size_t i = 330; i < 334; ++i) volts[i] += 45;
  EXPECT_LT(std::ranges::max(send(volts, paper_with({})).decoded.columns[0]), 7204);
  const Values kept = send(volts, paper_with({.tolerance = 0.5})).decoded.columns[0];
  EXPECT_TRUE(same_bits(std::span(kept).subspan(320, 32), std::span(volts).subspan(320, 32)));
}

TEST(Paper, AMissIsExactAndEachHitIsAnotherPermutation) {
  const Values values = blocks("aaa");
  const Values decoded = send(values, paper_with({.block_size = 16})).decoded.columns[0];
  const auto block = [&](std::size_t i) { return std::span(decoded).subspan(16 * i, 16); };
  EXPECT_TRUE(same_bits(block(0), std::span(values).first(16)));
  for (const std::size_t i : {1, 2}) {
    EXPECT_TRUE(std::ranges::is_permutation(block(i), block(0)));
    EXPECT_FALSE(same_bits(block(i), block(i - 1)));
  }
}

TEST(Paper, PermutationsAreFixedAndEven) {
  Values eight(8);
  paper::shuffle(Values{0, 1, 2, 3, 4, 5, 6, 7}, 0, eight);
  EXPECT_EQ(eight, (Values{7, 3, 1, 6, 5, 0, 4, 2}));

  std::map<Values, int> seen;
  Values four(4);
  for (std::uint64_t seed = 0; seed < 24'000; ++seed) {
    paper::shuffle(Values{0, 1, 2, 3}, seed, four);
    ++seen[four];
  }
  EXPECT_EQ(seen.size(), 24);
  for (const auto& [order, count] : seen) EXPECT_NEAR(count, 1000, 130);
}

TEST(Paper, AWrappingAngleNeedsOneEntry) {
  Values angle(800);
  for (std::size_t i = 0; i < angle.size(); ++i) angle[i] = std::fmod(350.25 + 2.5 * static_cast<double>(i), 360);
  for (const Transform transform : {Transform::residual, Transform::delta}) {
    const Link link = send(angle, paper_with({.tolerance = 0, .transform = transform, .range = Range{0, 360}}));
    EXPECT_EQ(link.encoder.stats()[0].misses, 1);
    EXPECT_EQ(link.decoded.columns[0], angle);
  }
}

TEST(Paper, NonFiniteAndShortBlocksAreExactAndNeverMatch) {
  const double marked_nan = std::bit_cast<double>(0xFFF8000000001234U);
  const Values values{0.1, marked_nan, 700, 0.1, marked_nan, 700, infinity, -0.0, -infinity, 1e-320, 999.9};
  for (const std::size_t slots : {1, 2, 255}) {
    for (const Transform transform : {Transform::none, Transform::residual, Transform::delta}) {
      const Link link =
          send(values,
               paper_with({.block_size = 3, .dictionary_size = slots, .transform = transform, .range = Range{0, 360}}));
      EXPECT_TRUE(same_bits(link.decoded.columns[0], values));
      EXPECT_EQ(link.encoder.stats()[0].misses, 3);
      EXPECT_EQ(link.encoder.stats()[0].partial_bytes, 16);
    }
  }
}

TEST(Paper, HugeFiniteValuesStayFinite) {
  constexpr double huge = std::numeric_limits<double>::max();
  const Values values{-huge, huge, -huge, huge, huge, huge, 0, -huge, huge};
  for (const auto range : {std::optional<Range>(), std::optional(Range{0, 1e-300}), std::optional(Range{0, huge})}) {
    for (const Transform transform : {Transform::residual, Transform::delta}) {
      const Link link = send(values, paper_with({.block_size = 3, .transform = transform, .range = range}));
      EXPECT_TRUE(std::ranges::all_of(link.decoded.columns[0], [](double value) { return std::isfinite(value); }));
    }
  }
}

TEST(Paper, FrameBoundariesChangeNeitherBytesNorValues) {
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    Random random(seed);
    const Layout layout{numbered_schema(1, false), {random_paper_codec(random)}, 1 + random.below(9)};
    const Rows rows = random_rows(random, layout.schema, 1500);
    const Link whole = send(layout, rows);
    Link ragged(layout);
    ragged.send_raggedly(random, rows, false);
    EXPECT_TRUE(identical(ragged.decoded, whole.decoded)) << seed;
    EXPECT_EQ(ragged.encoder.stats(), whole.encoder.stats()) << seed;
    // A count cannot come before base values that an earlier frame has sent.
    const CodecSettings& codec = layout.codecs[0];
    const bool count_can_move = codec.dictionary_size == 1 && codec.transform != Transform::none;
    EXPECT_TRUE(count_can_move || payload(ragged) == payload(whole)) << seed;
  }
}

TEST(Paper, ARunOutlastsReleasesAndShortBlocksButNotTheEnd) {
  const Values values = blocks("aaaa");
  const Rows rows{.columns = {values}};
  Link link(make_layout(numbered_schema(1, false), paper_with({.block_size = 16, .dictionary_size = 1})));
  link.push(slice(rows, 0, 35));
  link.release(35);
  EXPECT_EQ(link.decoded.size(), 35);
  link.push(slice(rows, 48, 16));
  link.release(0);
  EXPECT_EQ(link.frames.back().bytes, Bytes{16 << 1});
  link.finish();
  EXPECT_EQ(link.frames.back().bytes, (Bytes{0, 2}));
  link.finish();
  EXPECT_EQ(link.frames.size(), 3);

  link.push(slice(rows, 0, 16));
  link.finish();
  EXPECT_EQ(link.decoder.stats()[0].misses, 2);
}

TEST(Paper, RefusesImpossibleSections) {
  const Values values = blocks("a");
  const auto refused = [&](std::size_t slots, std::string_view words, std::initializer_list<int> items) {
    StreamDecoder decoder(
        make_layout(numbered_schema(1, false), paper_with({.block_size = 16, .dictionary_size = slots})));
    Rows rows;
    return fails(ErrorKind::corrupt, words, [&] { decoder.decode(spell(values, items), rows); });
  };
  constexpr int two_blocks = 32 << 1;
  EXPECT_TRUE(refused(2, "out of turn", {two_blocks, 1, -1, 1}));
  EXPECT_TRUE(refused(2, "out of turn", {two_blocks, 0, -1, 0xFF, 1, -1}));
  EXPECT_TRUE(refused(2, "ends too early", {two_blocks, 0, -1}));
  EXPECT_TRUE(refused(2, "left over", {two_blocks, 0, -1, 0, 0}));
  EXPECT_TRUE(refused(1, "hit count 2", {two_blocks, -1, 2}));
}

}  // namespace
}  // namespace lem::test
