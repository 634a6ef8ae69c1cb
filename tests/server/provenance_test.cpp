#include "proto/c37118/description.hpp"
#include "server/devices/c37118_datagrams.hpp"
#include "tests/server/device_rig.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;

/// The configuration that comes with the last rows of the stream.
c37118::ConfigFrame last_config(Listener& listener) {
  listener.rows("SUB A");
  return c37118::find_description(listener.last_delivery.layout->schema).value().description.fullest();
}

TEST(Provenance, TheDevicesConfigurationReachesSubscribersOfBothVersions) {
  for (const char* version : {"1", "2"}) {
    DeviceRig rig(accepting + std::string("[[streams]]\nmax_latency = '700ms'\ncodec_version = ") + version);
    Wire wire(rig);
    c37118::Config config = pmu_config();
    config.pmus[0].analogs = {{"MW"}};
    for (std::uint32_t first = 0; first < 200; first += 100) {
      ++config.pmus[0].change_count;
      wire.send(config_frame(config));
      wire.send(data_frames(config, first, 100));
      rig.advance(1s);
      EXPECT_TRUE(last_config(rig.listener) == frame_of(config, false)) << version;
    }
    EXPECT_EQ(rig.listener.last_delivery.max_latency, 700ms);
    rig.advance(1min);
    Listener history(rig, {.patterns = {"*/VA*"}, .window = {Timestamp::min()}});
    config.pmus[0].analogs.clear();
    EXPECT_TRUE(last_config(history) == frame_of(config, false)) << version;
  }
}

TEST(Provenance, AUdpDevicesLatestConfigurationOutlastsARestartInBothForms) {
  c37118::Config config = pmu_config();
  config.pmus[0].analogs = {{"MW"}};
  for (const bool has_cfg3 : {false, true}) {
    const auto disk = std::make_shared<MemoryStorage>();
    c37118::ConfigFrame cfg2 = frame_of(config, false);
    for (const std::uint32_t first : {0, 200}) {
      DeviceRig rig(listening, disk);
      Port port(rig);
      const auto send = [&](const Bytes& bytes) { port.receive({net::Scheme::udp, "127.0.0.1", 1}, bytes, rig.now); };
      if (first == 0) {
        send(config_frame(config));
        cfg2.pmus[0].analogs[0].unit = {2, 0, 0, 100};  // which changes no value
        Bytes changed;
        put_config(changed, FrameType::cfg2, cfg2, {});
        send(changed);
        if (has_cfg3) send(config_frame(config, FrameType::cfg3));
      }
      for (std::uint32_t row = first; row < first + 200; ++row) {
        send(data_frames(config, row, 1));
        rig.advance(20ms);
        port.tick(rig.now);
      }
      rig.rows("SUB A");
      const auto description = c37118::find_description(rig.listener.last_delivery.layout->schema).value().description;
      EXPECT_TRUE(description.cfg2 == cfg2) << has_cfg3 << first;
      EXPECT_EQ(description.cfg3.has_value(), has_cfg3);
    }
  }
}

TEST(Provenance, AConfigurationThatIsOnlyRepeatedCostsNothing) {
  DeviceRig rig(accepting);
  Wire wire(rig);
  std::shared_ptr<const Layout> first;
  for (std::uint32_t row = 0; row < 500; row += 100) {
    wire.send(config_frame(pmu_config()));
    wire.send(data_frames(pmu_config(), row, 100));
    ASSERT_EQ(rig.rows("SUB A").size(), row + 100);
    if (!first) first = rig.listener.last_delivery.layout;
    EXPECT_EQ(rig.listener.last_delivery.layout, first);
  }
}

TEST(Provenance, OnlyARelayThatMarksEveryRowMakesAStreamLossless) {
  DeviceRig rig(accepting);
  Wire wire(rig);
  wire.send(config_frame(pmu_config()));
  std::uint32_t sent = 0;
  const auto profile_after = [&](std::uint32_t rows, Status status) {
    wire.send(data_frames(pmu_config(), std::exchange(sent, sent + rows), rows, status));
    rig.advance(1s);
    return rig.report("SUB A").facts.layout.codecs.at(0).profile;
  };
  EXPECT_EQ(profile_after(10, c37118::stat::modified), Profile::lossless);
  EXPECT_EQ(profile_after(3000, 0), Profile::lossless);
  EXPECT_EQ(profile_after(10, 0), Profile::guarded);
  EXPECT_EQ(profile_after(10, c37118::stat::modified), Profile::guarded);
  constexpr Status unusable = c37118::stat::modified | c37118::stat::not_usable;
  for (const std::uint32_t end = sent + 100; sent < end; ++sent)
    wire.send(data_frame(pmu_config(), std::numeric_limits<double>::quiet_NaN(), frame_time(sent), unusable));
  EXPECT_EQ(profile_after(1, 0), Profile::guarded);
  EXPECT_EQ(profile_after(50, unusable), Profile::lossless);
  EXPECT_EQ(rig.rows("SUB A").size(), sent);
}

}  // namespace
}  // namespace lem::server
