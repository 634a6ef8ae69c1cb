// A device's frames, through the decoder, a .lem file and the concentrator, must come out as they went in.
#include <fmt/format.h>

#include <random>

#include "core/layout/provenance.hpp"
#include "lem/file.hpp"
#include "proto/c37118/decoder.hpp"
#include "tests/client/concentrator_rig.hpp"

namespace lem::pdc {
namespace {

using c37118::ChannelFields;
using c37118::ConfigFrame;
using c37118::FrameType;
using c37118::IdCode;
using c37118::PmuFields;
using c37118::put_big;

/// Makes configurations and data with every field at random.
class RandomDevice {
 public:
  RandomDevice(unsigned seed, std::size_t pmus) : random_(seed) {
    cfg2 = {false, version(), IdCode{40}, random_() % 2 == 0 ? 1'000'000U : 0x01FF'FFFFU, {}, 25};
    cfg3 = cfg2;
    cfg3.extended = true;
    for (std::size_t i = 0; i < pmus; ++i) add_pmu(static_cast<std::uint16_t>((seed + i) % 16));
  }

  Bytes data(std::uint32_t number) {
    Bytes body;
    for (const PmuFields& pmu : cfg2.pmus) {
      const c37118::Format format = c37118::Format::of(pmu.format);
      put_big(body, word());
      for (std::size_t i = 0; i < 2 * pmu.phasors.size(); ++i) put_value(body, format.float_phasors);
      for (int i = 0; i < 2; ++i) put_value(body, format.float_frequency);
      for (std::size_t i = 0; i < pmu.analogs.size(); ++i) put_value(body, format.float_analogs);
      for (std::size_t i = 0; i < pmu.digitals.size(); ++i) put_big(body, word());
    }
    Bytes frame;
    const c37118::FrameTime time{1'700'000'000 + number / 25, (cfg2.time_base & 0xFFFFFFU) / 25 * (number % 25),
                                 static_cast<std::uint8_t>(word())};
    put_frame(frame, FrameType::data, cfg2.id, time, body, data_version_);
    return frame;
  }

  ConfigFrame cfg2;
  ConfigFrame cfg3;

 private:
  std::uint16_t word() { return static_cast<std::uint16_t>(random_()); }
  c37118::Version version() { return random_() % 2 == 0 ? c37118::Version::of_2005 : c37118::Version::of_2011; }
  float real(float least, float most) { return std::uniform_real_distribution<float>(least, most)(random_); }

  std::string name(bool extended) {
    std::string text(extended ? random_() % 40 : c37118::name_size, '\0');
    for (char& c : text) c = random_() % 4 == 0 ? static_cast<char>(random_()) : 'A';
    return text;
  }

  void put_value(Bytes& out, bool as_float) {
    constexpr std::array<std::uint16_t, 4> integers{0, 0x8000, 0x7FFF, 31416};
    constexpr std::array<std::uint32_t, 4> floats{0, 0x7FC0'0000, 0xFFFF'FFFF, 0x7F80'0001};
    const bool is_special = random_() % 4 == 0;
    if (!as_float) return put_big(out, is_special ? integers.at(random_() % 4) : word());
    is_special ? put_big(out, floats.at(random_() % 4)) : put_big(out, real(-400, 400));
  }

  /// `unit` is a word at random, and in CFG-3 has a scale and an offset after it or in its place.
  ChannelFields channel(bool extended, std::size_t names, bool has_word, bool has_scale) {
    ChannelFields fields;
    while (fields.names.size() < names) fields.names.push_back(name(extended));
    if (has_word) put_big(fields.unit, static_cast<std::uint32_t>(random_() | 1U));
    if (!has_scale) return fields;
    put_big(fields.unit, real(0.01F, 10));
    put_big(fields.unit, random_() % 2 == 0 ? 0 : real(-3, 3));
    return fields;
  }

  void add_pmu(std::uint16_t format) {
    const PmuFields shared{.id = IdCode{word()}, .format = format, .nominal = word(), .change_count = word()};
    const std::array counts{1 + random_() % 4, random_() % 3, random_() % 3};
    for (ConfigFrame* frame : {&cfg2, &cfg3}) {
      const bool extended = frame->extended;
      PmuFields& pmu = frame->pmus.emplace_back(shared);
      pmu.station = name(extended);
      while (pmu.phasors.size() < counts[0]) pmu.phasors.push_back(channel(extended, 1, true, extended));
      while (pmu.analogs.size() < counts[1]) pmu.analogs.push_back(channel(extended, 1, !extended, extended));
      while (pmu.digitals.size() < counts[2]) pmu.digitals.push_back(channel(extended, 16, true, false));
      if (!extended) continue;
      std::ranges::generate(pmu.global_id, [this] { return static_cast<std::uint8_t>(word()); });
      std::ranges::generate(pmu.site, [this] { return static_cast<std::uint8_t>(word()); });
    }
  }

  std::mt19937 random_;
  c37118::Version data_version_ = version();
};

/// What a subscriber gets of each PMU in these frames.
std::vector<Decoded> receive(const std::vector<ConfigFrame>& configs, const std::vector<Bytes>& frames) {
  std::vector<Decoded> streams;
  c37118::Decoder* self = nullptr;
  const auto on_rows = [&](std::size_t pmu, const Rows& rows) {
    Schema schema = schema_of(self->config()->pmus[pmu]);
    describe(schema, *self->description(pmu));
    streams.push_back(decode(encode(make_layout(schema, {.profile = Profile::lossless}), rows)));
  };
  c37118::Decoder decoder({[](const c37118::Config&, ByteView) {}, on_rows, [](std::uint64_t) { FAIL(); }});
  self = &decoder;
  for (const ConfigFrame& config : configs) {
    Bytes bytes;
    put_config(bytes, config.extended ? FrameType::cfg3 : FrameType::cfg2, config, {});
    decoder.add(c37118::Frame(bytes));
  }
  for (const Bytes& frame : frames) decoder.add(c37118::Frame(frame));
  decoder.flush();
  return streams;
}

std::string in_hex(const Bytes& bytes) {
  return fmt::format("{:02x}", fmt::join(bytes, ""));
}

void serve(ConcentratorRig& rig, const std::vector<Decoded>& streams) {
  for (std::size_t i = 0; i < streams.size(); ++i) {
    rig.concentrator.add(
        {std::to_string(streams.size() - i), std::make_shared<const Layout>(streams[i].layout), streams[i].rows},
        rig.now());
  }
  rig.run_until(rig.clock + 30);
}

TEST(StandIn, ConfigurationsAndDataAreTheDevicesByteForByte) {
  for (unsigned seed = 0; seed < 96; ++seed) {
    SCOPED_TRACE(seed);
    RandomDevice device(seed, 1 + seed % 5 / 3 * 2);
    std::vector<Bytes> frames;
    while (frames.size() < 60) frames.push_back(device.data(static_cast<std::uint32_t>(frames.size())));
    const bool has_cfg2 = seed / 16 % 3 != 0;
    const bool has_cfg3 = seed / 16 % 3 != 1;
    std::vector<ConfigFrame> configs;
    if (has_cfg2) configs.push_back(device.cfg2);
    if (has_cfg3) configs.push_back(device.cfg3);
    ConcentratorRig rig;
    serve(rig, receive(configs, frames));
    ASSERT_EQ(rig.configurations.size(), 1U);
    ASSERT_TRUE(!has_cfg2 || rig.configurations[0].cfg2 == device.cfg2);
    ASSERT_TRUE(!has_cfg3 || rig.configurations[0].cfg3 == device.cfg3);
    ASSERT_EQ(rig.sent.size(), frames.size());
    for (std::size_t i = 0; i < frames.size(); ++i) ASSERT_EQ(in_hex(rig.sent[i].bytes), in_hex(frames[i])) << i;
  }
}

TEST(StandIn, ADevicesOwnChangePassesAsItCame) {
  RandomDevice device(5, 1);
  ConcentratorRig rig;
  const std::vector<Bytes> frames{device.data(0), device.data(1)};
  serve(rig, receive({device.cfg2}, {frames[0]}));
  device.cfg2.pmus[0].phasors[0].unit[3] ^= 2U;
  ++device.cfg2.pmus[0].change_count;
  serve(rig, receive({device.cfg2}, {frames[1]}));
  ASSERT_EQ(rig.configurations.size(), 2U);
  EXPECT_TRUE(rig.configurations[1].cfg2 == device.cfg2);
  EXPECT_EQ(rig.sent.at(1).bytes, frames[1]);
}

TEST(StandIn, ChosenChannelsKeepTheirOwnFieldsAndFlagsOverride) {
  RandomDevice device(0, 1);
  const Decoded whole = receive({device.cfg2}, {device.data(0)}).at(0);
  for (const std::vector<std::size_t>& chosen : {std::vector<std::size_t>{0, 1}, {0}}) {
    Decoded some{Selection(whole.layout, chosen).layout(), whole.rows};
    some.rows.columns.resize(chosen.size());
    ConcentratorRig rig({.presenter = {.data_rate = 10, .nominal_hz = 50}});
    serve(rig, {some});
    const ConfigFrame& served = rig.configurations.at(0).cfg2;
    EXPECT_EQ(served.data_rate, 10);
    EXPECT_EQ(served.pmus[0].nominal, 1);
    EXPECT_EQ(served.pmus[0].station, device.cfg2.pmus[0].station);
    EXPECT_EQ(served.pmus[0].format, chosen.size() == 2 ? 0 : 15);
    EXPECT_TRUE(served.pmus[0].phasors == std::vector(chosen.size() - 1, device.cfg2.pmus[0].phasors[0]));
  }
}

TEST(StandIn, AnyBytesInPlaceOfAConfigurationAreSafe) {
  RandomDevice device(3, 1);
  const Decoded intact = receive({device.cfg2, device.cfg3}, {device.data(0)}).at(0);
  std::mt19937 random(1);
  for (int round = 0; round < 1500; ++round) {
    Decoded damaged = intact;
    Schema& schema = damaged.layout.schema;
    Bytes& bytes = round % 2 == 0 ? schema.device : schema.channels[random() % schema.channels.size()].device;
    bytes[random() % bytes.size()] = static_cast<std::uint8_t>(random() % (round % 3 == 0 ? 256 : 8));
    if (round % 10 == 1) bytes.resize(random() % bytes.size());
    ConcentratorRig rig;
    rig.concentrator.add({"s", std::make_shared<const Layout>(damaged.layout), damaged.rows}, rig.now());
    rig.finish();
    ASSERT_EQ(rig.sent.size(), 1U) << round;
  }
}

TEST(StandIn, ALongCfg3GoesInFragments) {
  const c37118::Pmu pmu{.phasors = std::vector<c37118::Phasor>(400, {std::string(100, 'x')})};
  const c37118::Config config{IdCode{1}, 1000, {pmu, pmu, pmu, pmu}, 25};
  Bytes frames;
  put_config(frames, FrameType::cfg3, config, {});
  EXPECT_GT(frames.size(), 2 * c37118::max_frame_size);
  EXPECT_TRUE(c37118::find_config(frames) == config);
}

TEST(Provenance, DecodedValuesAreNotMadeLossyAgainUnlessAskedFor) {
  const Schema schema{{{"L1MAG", Kind::voltage_magnitude}, {"FREQ", Kind::frequency}}};
  const std::vector<CodecOptions> options{{}, {.profile = Profile::lossless}};
  Layout layout = make_layout_by_channel(schema, options);
  EXPECT_EQ(remark_on_second_coding(layout), "");
  EXPECT_TRUE(serialize_provenance(layout).empty());
  layout = make_layout(parse_layout(serialize(layout)).schema);
  EXPECT_EQ(layout.codecs[0].profile, Profile::lossless);
  EXPECT_EQ(layout.codecs[1].profile, Profile::guarded);
  EXPECT_THAT(remark_on_second_coding(layout), testing::HasSubstr("lossless is used"));
  const Schema third = parse_layout(serialize(layout)).schema;
  for (const CodecSettings& codec : make_layout(third).codecs) EXPECT_EQ(codec.profile, Profile::lossless);
  for (const CodecOptions& asked :
       {CodecOptions{.profile = Profile::guarded}, {.max_error = ErrorBound{1}}, {.max_tve = 1}})
    EXPECT_THAT(remark_on_second_coding(make_layout(third, asked)), testing::HasSubstr("adds to their error"));
}

TEST(Provenance, Version1KeepsItsBytes) {
  const Schema plain{{{"L1MAG", Kind::voltage_magnitude}}};
  Schema described = plain;
  described.device = described.channels[0].device = {1, 2, 3};
  const CodecOptions old{.codec_version = CodecVersion::v1};
  EXPECT_EQ(serialize(make_layout(described, old)), serialize(make_layout(plain, old)));
  EXPECT_NE(make_layout(described), make_layout(plain));
  EXPECT_EQ(parse_layout(serialize(make_layout(described))), make_layout(described));
}

}  // namespace
}  // namespace lem::pdc
