#include <gtest/gtest.h>

#include <random>

#include "core/entropy/models.hpp"

namespace lem {
namespace {

TEST(Entropy, MixedSymbolsComeBackForManyLengths) {
  for (unsigned seed = 0; seed < 300; ++seed) {
    std::mt19937_64 random(seed);
    std::vector<std::uint64_t> values(seed);
    for (auto& value : values) value = random() >> (random() % 64);
    Bytes bytes{0xFF};
    RangeEncoder encoder(bytes);
    std::array<NumberModel, 2> number;
    std::array<BitModel, 2> bit;
    for (const auto value : values) {
      number[0].put(encoder, value);
      bit[0].put(encoder, value % 7 == 0);
      encoder.put_bits(value, 64);
    }
    encoder.finish();
    ASSERT_EQ(bytes[0], 0xFF);
    RangeDecoder decoder(ByteView(bytes).subspan(1));
    for (const auto value : values) {
      ASSERT_EQ(number[1].get(decoder), value);
      ASSERT_EQ(bit[1].get(decoder), value % 7 == 0);
      ASSERT_EQ(decoder.get_bits(64), value);
    }
  }
}

TEST(Entropy, ARepeatedSymbolCostsAlmostNothing) {
  Bytes bytes;
  RangeEncoder encoder(bytes);
  SymbolModel model;
  for (int i = 0; i < 10'000; ++i) model.put(encoder, 9);
  encoder.finish();
  EXPECT_LT(bytes.size(), 25U);
}

TEST(Entropy, ARestoredModelCodesTheSameBytes) {
  std::mt19937 random(1);
  Bytes first;
  RangeEncoder learning(first);
  std::array<SymbolModel, 2> models;
  for (int i = 0; i < 1000; ++i) models[0].put(learning, static_cast<unsigned>(random() % 5));
  Bytes state;
  models[0].save(state);
  ByteReader reader(state, "state");
  models[1].restore(reader);
  std::array<Bytes, 2> coded;
  for (std::size_t i = 0; i < 2; ++i) {
    RangeEncoder encoder(coded[i]);
    for (unsigned symbol = 0; symbol < 16; ++symbol) models[i].put(encoder, symbol);
    encoder.finish();
  }
  EXPECT_EQ(coded[0], coded[1]);
}

}  // namespace
}  // namespace lem
