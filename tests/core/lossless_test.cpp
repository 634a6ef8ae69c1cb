#include <gtest/gtest.h>

#include "core/entropy/bell.hpp"
#include "core/lossless2/prefix_code.hpp"
#include "lem/file.hpp"
#include "tests/core/pmu.hpp"
#include "tests/core/streams.hpp"

namespace lem::test {
namespace {

double bits_a_value(const Schema& schema, const Rows& rows, CodecVersion version = CodecVersion::v2) {
  const Bytes file = encode(make_layout(schema, {.profile = Profile::lossless, .codec_version = version}), rows);
  EXPECT_TRUE(identical(decode(file).rows, rows));
  return 8 * static_cast<double>(file.size()) / static_cast<double>(rows.size() * rows.columns.size());
}

/// Of counts that wander by about `spread`, however `convert` makes values of them.
template <class Convert>
double bits_for_counts(double spread, Convert convert) {
  Random random(1);
  Rows rows{.columns = {{}}};
  for (double count = 20'000; rows.size() < 8000;)
    rows.columns[0].push_back(convert(count += std::round(spread * random.noise())));
  return bits_a_value(numbered_schema(1, false), rows);
}

TEST(Lossless, FindsTheStepOfScaledIntegersHoweverTheyWereRounded) {
  for (const double spread : {0.4, 6.0, 300.0}) {
    SCOPED_TRACE(spread);
    const double plain = bits_for_counts(spread, [](double count) { return count; });
    EXPECT_LT(bits_for_counts(spread, [](double count) { return count * 9.15527; }), plain + 0.3);
    EXPECT_LT(bits_for_counts(spread, [](double count) { return count * 25; }), plain + 0.3);
    EXPECT_LT(bits_for_counts(spread, [](double count) { return count * 1e-4 * 180 / std::numbers::pi; }), plain + 2.5);
    EXPECT_LT(bits_for_counts(spread, [](double count) { return 17.3 - count * 0.45776; }), plain + 3);
    EXPECT_LT(bits_for_counts(spread, [](double count) { return static_cast<float>(count * 0.45776); }), plain + 2);
    EXPECT_LT(bits_for_counts(spread, [](double count) { return std::round(count * 457.76) / 1000; }), plain + 2);
  }
}

TEST(Lossless, FollowsAStepThatChangesOrEnds) {
  int row = 0;
  const auto convert = [&row](double count) {
    return ++row < 3000 ? count * 9.15527 : row < 7500 ? count * 0.313 : std::sqrt(count);
  };
  EXPECT_LT(bits_for_counts(6, convert), 10);
}

TEST(Lossless, UsesTheOtherChannels) {
  Random random(2);
  Rows rows = pmu_rows(random, 4000);
  for (auto& column : rows.columns) {
    for (double& value : column) value = static_cast<float>(value);
  }
  EXPECT_LT(bits_a_value(pmu_schema(), rows), bits_a_value(pmu_schema(), rows, CodecVersion::v1) - 0.7);
}

TEST(Lossless, ARepeatedValueCostsLittle) {
  Random random(3);
  Rows rows{.columns = {{1}}};
  while (rows.size() < 4000)
    rows.columns[0].push_back(random.one_in(2) ? rows.columns[0].back() : 1 + random.uniform());
  EXPECT_LT(bits_a_value(numbered_schema(1, false), rows), 30);
}

std::vector<std::int64_t> numbers_of_every_size(Random& random) {
  std::vector<std::int64_t> numbers{0, std::numeric_limits<std::int64_t>::min(),
                                    std::numeric_limits<std::int64_t>::max()};
  for (int shift = 0; shift < 256; ++shift) numbers.push_back(static_cast<std::int64_t>(random.bits()) >> shift % 64);
  return numbers;
}

TEST(PrefixCodes, TakeAnyNumberInAnyClass) {
  Random random(4);
  for (int size_class = lossless2::first_prefix_class; size_class <= lossless2::largest_class; ++size_class) {
    const std::vector<std::int64_t> numbers = numbers_of_every_size(random);
    const bool peaked = size_class % 4 < 2;
    BitWriter out;
    lossless2::put_prefixed(out, size_class, peaked, numbers);
    BitReader in(out.bytes());
    std::vector<std::int64_t> read(numbers.size());
    lossless2::get_prefixed(in, size_class, peaked, read);
    ASSERT_EQ(read, numbers) << "class " << size_class;
    ASSERT_EQ(in.bits(), out.bits());
  }
}

TEST(Bell, TakesAnyNumberAtAnySizeAndSuitsNormalNoise) {
  Random random(5);
  for (int power = -10; power < 70; ++power) {
    const float size = std::ldexp(1.0F + static_cast<float>(random.uniform()), power);
    const std::vector<std::int64_t> numbers = numbers_of_every_size(random);
    Bytes bytes;
    RangeEncoder out(bytes);
    for (const std::int64_t number : numbers) Bell(size).put(out, number);
    out.finish();
    RangeDecoder in(bytes);
    for (const std::int64_t number : numbers) ASSERT_EQ(Bell(size).get(in), number) << "size " << size;
  }
  for (const double deviation : {1.5, 40.0}) {
    Bytes bytes;
    RangeEncoder out(bytes);
    for (int i = 0; i < 10'000; ++i)
      Bell(static_cast<float>(0.8 * deviation)).put(out, std::llround(deviation * random.noise()));
    EXPECT_LT(static_cast<double>(out.bits()) / 10'000, std::log2(4.13 * deviation) + 0.1);
  }
}

}  // namespace
}  // namespace lem::test
