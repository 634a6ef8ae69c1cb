#include <gtest/gtest.h>

#include <algorithm>

#include "core/profile/similarity.hpp"
#include "core/vector/targets.hpp"
#include "lem/file.hpp"
#include "tests/core/generators.hpp"
#include "tests/core/streams.hpp"

namespace lem::test {
namespace {

/// Runs `action` on every target that this processor has, the scalar one first.
template <class Action>
void on_each_target(Action action) {
  auto targets = vector::targets();
  std::ranges::reverse(targets);
  ASSERT_GE(targets.size(), 2U) << "there must be a vector target to compare with the scalar one";
  for (const vector::Target& target : targets) {
    SCOPED_TRACE(target.name);
    vector::force_target(&target);
    action();
  }
  vector::force_target(nullptr);
}

TEST(Vector, EveryTargetSortsAndComparesAsPlainCodeDoes) {
  on_each_target([] {
    Random random(1);
    for (std::size_t round = 0; round < 3000; ++round) {
      std::array<std::vector<double>, 2> blocks;
      for (auto& block : blocks) {
        block.resize(round % 2 == 0 ? 32 : 1 + round % 71);
        for (double& value : block) value = round % 3 == 0 ? std::round(2 * random.noise()) : random.noise();
        auto expected = block;
        std::ranges::sort(expected);
        sort_block(block, block);
        ASSERT_EQ(block, expected);
      }
      const auto& [a, b] = blocks;
      std::ptrdiff_t distance = 0;
      for (const auto& block : blocks) {
        for (const double value : block) {
          const auto below = [value](const auto& values) {
            return std::ranges::upper_bound(values, value) - values.begin();
          };
          distance = std::max(distance, std::abs(below(a) - below(b)));
        }
      }
      ASSERT_TRUE(ks_match(a, b, distance));
      ASSERT_TRUE(distance == 0 || !ks_match(a, b, distance - 1));
    }
  });
}

TEST(Vector, EveryTargetWritesTheSameBytesAndReadsTheSameValues) {
  for (std::uint64_t seed = 0; seed < 150; ++seed) {
    Random random(seed);
    Layout layout = random_layout(random);
    if (seed % 2 == 0) layout.codecs[0].block_size = 32;
    const Rows rows = random_rows(random, layout.schema, 4000);
    Bytes expected;
    Rows decoded;
    on_each_target([&] {
      const Bytes file = encode(layout, rows);
      if (expected.empty()) decoded = decode(expected = file).rows;
      ASSERT_TRUE(file == expected) << "seed " << seed;
      ASSERT_TRUE(identical(decode(file).rows, decoded)) << "seed " << seed;
    });
  }
}

}  // namespace
}  // namespace lem::test
