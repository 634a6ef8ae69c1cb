#include <cmath>
#include <numbers>

#include "proto/c37118/decoder.hpp"
#include "proto/upmu/record.hpp"
#include "tests/support/errors.hpp"

namespace lem::c37118 {
namespace {

using namespace std::chrono_literals;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::IsNan;
using testing::Pointwise;

Bytes hex(std::string text) {
  std::erase(text, ' ');
  Bytes bytes;
  for (std::size_t i = 0; i < text.size(); i += 2)
    bytes.push_back(static_cast<std::uint8_t>(std::stoi(text.substr(i, 2), nullptr, 16)));
  return bytes;
}

std::vector<double> row_of(const Config& config, const Bytes& frame) {
  Rows rows;
  rows.reset(schema_of(config.pmus[0]).channels.size());
  get_data(config, Frame(frame), {&rows, 1});
  std::vector<double> row;
  row.reserve(rows.columns.size());
  for (const auto& column : rows.columns) row.push_back(column.at(0));
  return row;
}

Bytes around(const Bytes& body, FrameType type = FrameType::data) {
  Bytes frame;
  put_frame(frame, type, IdCode{1}, {}, body);
  return frame;
}

// Both frames are the examples of IEEE C37.118.2-2011, annex D.
TEST(C37118, TheStandardsExamples) {
  Bytes command;
  put_frame(command, FrameType::command, IdCode{7734}, {0x44856030, 0x0BBFD0, 0x0F}, hex("0002"));
  EXPECT_EQ(command, hex("AA41 0012 1E36 44856030 0F0BBFD0 0002 CE00"));

  const Bytes data =
      hex("AA01 0034 1E36 44853600 000041B1 0000 392B0000 E36ACE7C E36A3183 04440000 09C4 0000 42C80000 447A0000 "
          "461C4000 3C12 D43F");
  Splitter splitter;
  splitter.feed(data);
  EXPECT_EQ(splitter.next()->time().to_time(1'000'000), Timestamp(1'149'580'800s + 16'817us));
  const Phasor volts{"V", false, 915'527, 1e5};
  const Config config{
      .pmus = {{"A", {}, Format::of(4), {volts, volts, volts, {"I", true, 45'776, 1e5}}, {{"a"}, {"b"}, {"c"}}, 1}}};
  EXPECT_THAT(row_of(config, data),
              Pointwise(DoubleNear(0.5), std::vector<double>{133'987, 0, 134'003, -120, 133'995, 120, 500, 0, 62.5, 0,
                                                             100, 1000, 10'000, 0x3C12, 0}));
}

TEST(C37118, AllSixteenFormatsGiveTheSameUnits) {
  // 50 V at 53.13°, 49.75 Hz, -0.5 Hz/s and an analog of -3, spelled out by hand in each form.
  const std::array<const char*, 4> phasors{"003C 0050", "0064 2439", "41F00000 42200000", "42480000 3F6D6338"};
  for (unsigned bits = 0; bits < 16; ++bits) {
    Config config{.pmus = {{"A", {}, Format::of(bits), {{"V", false, 0.5}}, {{"a"}}, 1, 50}}};
    Bytes saved;
    put_config(saved, FrameType::cfg2, config, {});
    config = *ConfigReader().add(Frame(saved));
    const Bytes body =
        hex(std::string("0000") + phasors[bits & 3U] + ((bits & 8U) != 0 ? "42470000 BF000000" : "FF06 FFCE") +
            ((bits & 4U) != 0 ? "C0400000" : "FFFD") + "8001");
    ASSERT_EQ(body.size(), config.data_size());
    const auto row = row_of(config, around(body));
    EXPECT_THAT(row, Pointwise(DoubleNear(0.003), std::vector<double>{50, 53.13, 49.75, -0.5, -3, 0x8001, 0})) << bits;
    Bytes again;
    put_block(again, config.pmus[0], 0, row);
    EXPECT_EQ(again, body) << bits;
  }
}

TEST(C37118, MissingDataBecomesNan) {
  Config config{.pmus = {{"A", {}, Format::of(1), {{"V"}, {"W"}}, {{"a"}}}}};
  EXPECT_THAT(row_of(config, around(hex("8000 0001 8000 8000 0000 8000 8000 8000"))),
              ElementsAre(IsNan(), IsNan(), 32768, 0, IsNan(), IsNan(), IsNan(), 0));
  config.pmus[0].format = Format::of(0);
  EXPECT_THAT(row_of(config, around(hex("0000 8000 8000 0001 0000 0000 0000 8000"))),
              ElementsAre(IsNan(), IsNan(), 1, 0, 60, 0, -32768, 0));
}

TEST(C37118, Cfg3ScalesOffsetsAndFragments) {
  const Config config{
      IdCode{1},
      16'777'215,
      {{"Umspannwerk Süd, Feld 12", IdCode{2}, Format::of(1), {{"I", true, 0.25, 1, 0.5}}, {{"t", 2, 10}}, 1}},
      -5};
  Bytes whole;
  put_config(whole, FrameType::cfg3, config, {});
  const ByteView content = Frame(whole).body().subspan(2);
  const auto fragment = [&](const char* index, std::size_t first, std::size_t end) {
    Bytes body = hex(index);
    put_bytes(body, content.subspan(first, end - first));
    return around(body, FrameType::cfg3);
  };
  ConfigReader reader;
  EXPECT_FALSE(reader.add(Frame(fragment("0001", 0, 10))));
  EXPECT_FALSE(reader.add(Frame(fragment("0002", 10, 50))));
  EXPECT_TRUE(reader.add(Frame(fragment("FFFF", 50, content.size()))) == config);
  LEM_EXPECT_ERROR(reader.add(Frame(fragment("0002", 10, 50))), "out of turn");
  EXPECT_EQ(config.rate(), 0.2);
  const auto row = row_of(config, around(hex("0000 0008 2710 0000 0000 0003 0000")));
  EXPECT_EQ(row[0], 2);
  EXPECT_NEAR(row[1], 0.5 * 180 / std::numbers::pi, 1e-9);
  EXPECT_EQ(row[4], 16);
}

TEST(C37118, BadConfigurationsAreNamed) {
  LEM_EXPECT_ERROR(ConfigReader().add(Frame(around(hex("FF000000 0001"), FrameType::cfg2))), "TIME_BASE of 0");
  LEM_EXPECT_ERROR(ConfigReader().add(Frame(around(hex("000F4240 0200"), FrameType::cfg2))), "ends too early");
  LEM_EXPECT_ERROR(ConfigReader().add(Frame(around(hex("000F4240 FFFF"), FrameType::cfg2))), "above the limit of 512");
}

TEST(Upmu, TheRecordsOffsets) {
  Bytes bytes(upmu::extended_record_size);
  const auto set = [&](std::size_t offset, auto value) { std::memcpy(&bytes[offset], &value, sizeof value); };
  set(0, 10.0F);
  set(4, std::array<std::int32_t, 6>{2036, 2, 29, 23, 59, 59});
  set(508 + 8, std::array{-120.5F, 7200.0F});
  set(5308 + 99 * 8, std::array{359.0F, 12.0F});
  set(8712 + 4, 50.01F);
  EXPECT_EQ(upmu::record_size(bytes), 6312U);
  set(28 + 4 * 5, 0x41);
  EXPECT_EQ(upmu::record_size(bytes), 9192U);
  upmu::Record record;
  upmu::parse_record(bytes, record);
  const Rows& rows = record.rows;
  ASSERT_EQ(rows.size(), 100U);
  EXPECT_EQ(rows.times[99], Timestamp(2'087'942'399s + 990ms));
  EXPECT_EQ(rows.status[5], 0x41U);
  EXPECT_THAT((std::array{rows.columns[0][1], rows.columns[1][1], rows.columns[10][99], rows.columns[11][99],
                          rows.columns[17][1]}),
              ElementsAre(7200, -120.5, 12, 359, 50.01F));
  set(0, 1.0F);
  LEM_EXPECT_ERROR(upmu::parse_record(bytes, record), "not 1 to 120 a second");

  Bytes message;
  upmu::put_message(message, 1, std::string(48, 'p'), "P30011", Bytes(12'624));
  EXPECT_EQ(Bytes(message.begin(), message.begin() + 16), hex("01000000 30000000 06000000 50310000"));
  EXPECT_EQ(message.size(), 16U + 48 + 8 + 12'624);
}

}  // namespace
}  // namespace lem::c37118
