#include <fmt/format.h>

#include <boost/crc.hpp>

#include "tests/server/device_rig.hpp"
#include "tests/support/files.hpp"

namespace lem::server {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Dialled : public testing::Test {
 protected:
  /// As a device of the 2005 edition, which ignores the request for CFG-3.
  void open() {
    EXPECT_THAT(wire.commands(), ElementsAre(Command::data_off, Command::cfg2));
    wire.send(config_frame(config));
    EXPECT_THAT(wire.commands(2100ms), ElementsAre(Command::cfg3, Command::data_on));
  }
  const std::vector<double>& magnitudes() { return rig.rows("SUB A").columns.at(0); }
  std::uint64_t dropped(Drop reason) { return rig.streams.all().at(0)->facts().meter.counts.drops[reason]; }

  DeviceRig rig{dialling};
  Wire wire{rig};
  c37118::Config config = pmu_config();
};

TEST(C37118, EverySplitGivesTheSameRows) {
  Bytes bytes = config_frame(pmu_config(), FrameType::cfg3);
  put_bytes(bytes, data_frames(pmu_config(), 0, 20));
  for (std::size_t piece = 1; piece < 120; ++piece) {
    DeviceRig rig(dialling);
    Wire wire(rig);
    for (std::size_t at = 0; at < bytes.size(); at += piece)
      wire.send(ByteView(bytes).subspan(at, std::min(piece, bytes.size() - at)));
    ASSERT_EQ(rig.rows("SUB A").columns.at(0), counting(20)) << piece;
  }
}

TEST_F(Dialled, AnUnansweredRequestTimesOutAndDataFlowsAnyway) {
  EXPECT_THAT(wire.commands(250ms), ElementsAre(Command::data_off));
  EXPECT_THAT(wire.commands(2s), ElementsAre(Command::cfg2));
  EXPECT_THAT(wire.commands(2s), ElementsAre(Command::cfg2, Command::data_on));
  wire.send(data_frames(config, 0, 10));
  EXPECT_THAT(wire.commands(), ElementsAre(Command::cfg3));
  wire.send(config_frame(config, FrameType::cfg3));
  wire.send(data_frames(config, 10, 10));
  EXPECT_THAT(wire.commands(), IsEmpty());
  EXPECT_EQ(magnitudes(), counting(20)) << "data that came before its configuration is kept";
}

TEST_F(Dialled, SilenceEndsTheConnection) {
  open();
  rig.advance(3s);
  EXPECT_FALSE(wire.session.healthy());
  wire.send(data_frames(config, 0, 1));
  EXPECT_TRUE(wire.session.healthy());
  EXPECT_EQ(wire.session.check_timeouts(rig.now), rig.now + 10s);
  LEM_EXPECT_ERROR(wire.session.check_timeouts(rig.now + 10s), "no data for 10 s");
}

TEST_F(Dialled, OnlyAValidFrameMakesItADevice) {
  wire.send(Bytes(40, 'x'));
  EXPECT_EQ(wire.session.standing(), Standing::stranger);
  wire.send(config_frame(config));
  EXPECT_EQ(wire.session.standing(), Standing::established);
}

TEST_F(Dialled, DamageToAnyByteCostsOnlyThatFrameAndNoDelay) {
  open();
  const std::size_t size = data_frames(config, 0, 1).size();
  std::vector<double> expected;
  for (std::uint32_t at = 0; at < size; ++at) {
    Bytes bytes = data_frames(config, 3 * at, 3);
    bytes[size + at] ^= 0x41U;
    wire.send(bytes);
    expected.insert(expected.end(), {3.0 * at, 3.0 * at + 2});
    ASSERT_EQ(magnitudes(), expected) << "byte " << at;
  }
  EXPECT_EQ(dropped(Drop::bad_frame), size);
}

TEST_F(Dialled, AnAnnouncedChangeOfScaleIsFetchedBeforeItsDataIsDecoded) {
  config.pmus[0].format = c37118::Format::of(1);
  open();
  wire.send(data_frames(config, 0, 5));
  wire.send(data_frames(config, 5, 5, c37118::stat::config_change));
  EXPECT_THAT(wire.commands(), ElementsAre(Command::cfg2));
  wire.send(config_frame(config));
  EXPECT_THAT(wire.commands(), IsEmpty());
  config.pmus[0].phasors[0].scale = 0.5;
  wire.send(data_frames(config, 10, 5));
  EXPECT_THAT(wire.commands(), ElementsAre(Command::cfg2));
  wire.send(config_frame(config));
  wire.send(data_frames(config, 15, 5));
  EXPECT_EQ(magnitudes(), counting(20));
}

TEST_F(Dialled, AnUnannouncedChangeOfLayoutIsFollowed) {
  open();
  wire.send(data_frames(config, 0, 5));
  const c37118::Config larger = pmu_config("SUB A", IdCode{7}, 2);
  wire.send(data_frames(larger, 5, 5));
  EXPECT_THAT(wire.commands(), ElementsAre(Command::cfg2));
  wire.send(config_frame(larger));
  rig.advance(1s);
  EXPECT_EQ(Listener(rig, native::Subscribe{{"*/VA_MAG"}, true, {Timestamp::min()}}).rows("SUB A").columns.at(0),
            counting(10));
  EXPECT_EQ(Listener(rig, native::Subscribe{{"*/VA_MAG_2"}, true, {Timestamp::min()}}).rows("SUB A").columns.at(0),
            counting(5, 5));
}

TEST_F(Dialled, TimesAndStatusPassUntouched) {
  open();
  // A whole second; stamps bunched off the grid; a leap second's repeat; clocks in 1970 and 2036.
  const std::vector<c37118::FrameTime> times{{1'483'228'799, 0, 0x10}, {1'483'228'799, 7}, {1'483'228'799, 9},
                                             {1'483'228'799, 0, 0x20}, {0, 0, 0x0F},       {2'085'978'496, 999'999}};
  const std::vector<Status> status{0, 0x8000, 0x2000, 0xC1F0, 0xFBFF, 0};
  for (std::size_t i = 0; i < times.size(); ++i) wire.send(data_frame(config, 1, times[i], status[i]));
  const Rows& rows = rig.rows("SUB A");
  const Timestamp leap(1'483'228'799s);
  EXPECT_THAT(rows.times,
              ElementsAre(leap, leap + 7us, leap + 9us, leap, Timestamp(), Timestamp(2'085'978'496s + 999'999us)));
  EXPECT_EQ(rows.status, status);
  EXPECT_THAT(rows.columns.back(), ElementsAre(0x10, 0, 0, 0x20, 0x0F, 0));
  const StreamCounts counts = rig.streams.all()[0]->facts().meter.counts;
  EXPECT_EQ(counts.clock_steps_back, 2U);
  EXPECT_EQ(counts.off_grid, 2U);
}

TEST_F(Dialled, EachPmuOfAFrameIsAStreamWithDefaultBounds) {
  config.pmus.push_back(pmu_config("B/2", IdCode{8}, 2).pmus[0]);
  config.pmus.push_back(pmu_config("SUB A", IdCode{9}).pmus[0]);
  config.pmus[1].phasors[1] = {"C1", true};
  open();
  wire.send(data_frames(config, 0, 3));
  for (const char* name : {"SUB A", "B_2", "SUB A-9"}) EXPECT_EQ(rig.rows(name).size(), 3U) << name;
  const Layout layout = make_layout(schema_of(config.pmus[1]));
  EXPECT_EQ(layout.schema.channels[2], (Channel{"C1MAG", Kind::current_magnitude, "A"}));
  EXPECT_EQ(layout.codecs[1].max_error, ErrorBound{0.05});
}

TEST_F(Dialled, Cfg3IsUsedWhereTheDeviceHasIt) {
  config.pmus[0].format = c37118::Format::of(1);
  config.pmus[0].phasors[0] = {.name = "VA", .scale = 0.5, .offset = 0.5};
  config.pmus[0].analogs = {{"TEMP", 0.25, -40}};
  wire.commands();
  wire.send(config_frame(config));
  EXPECT_EQ(wire.command(), Command::cfg3) << "an answer shows that the device has read the last command";
  wire.send(data_frame(config, {{.tag = 21}}, frame_time(0)));
  wire.send(config_frame(config, FrameType::cfg3));
  wire.send(config_frame(config));  // as some devices do each minute
  wire.send(data_frame(config, {{.tag = 21}}, frame_time(1)));
  const Rows& rows = rig.rows("SUB A");
  EXPECT_THAT(rows.columns.at(1), testing::AllOf(testing::SizeIs(2), testing::Each(testing::DoubleNear(10, 0.01))));
  EXPECT_THAT(rows.columns.at(4), ElementsAre(21, 21));
}

TEST_F(Dialled, AChangeThatOnlyCfg3ShowsIsFetched) {
  config.pmus[0].analogs = {{"TEMP", 0.25}};
  wire.open(config);
  wire.commands(1s);
  wire.send(data_frame(config, {{.tag = 21, .status = c37118::stat::config_change}}, frame_time(0)));
  wire.open(config);
  config.pmus[0].analogs[0].scale = 0.5;
  wire.send(data_frame(config, {{.tag = 21}}, frame_time(1)));
  EXPECT_EQ(wire.command(), Command::cfg2);
  wire.send(config_frame(config));
  EXPECT_EQ(wire.command(), Command::cfg3);
  wire.send(config_frame(config, FrameType::cfg3));
  EXPECT_THAT(rig.rows("SUB A").columns.at(4), ElementsAre(21, 21));
}

TEST_F(Dialled, ACfg3ForOtherDataThanTheCfg2IsSetAside) {
  wire.commands();
  wire.send(config_frame(config));
  wire.send(config_frame(pmu_config("SUB A", IdCode{7}, 3), FrameType::cfg3));
  wire.send(data_frames(config, 0, 5));
  EXPECT_EQ(magnitudes(), counting(5));
}

TEST(C37118, ADeviceThatFreezesOnCfg3IsNotAskedAgain) {
  DeviceRig rig(dialling);
  for (const bool asked : {true, false}) {
    Wire wire(rig);
    wire.commands();
    wire.send(config_frame(pmu_config()));
    wire.send(data_frames(pmu_config(), asked ? 0 : 5, 5));
    EXPECT_EQ(wire.command() == Command::cfg3, asked);
    wire.commands(10s);
    LEM_EXPECT_ERROR(wire.session.check_timeouts(rig.now + 1s), "no data");
  }
  EXPECT_EQ(rig.rows("SUB A").size(), 10U);
}

TEST(C37118, AskForChoosesTheConfiguration) {
  c37118::Config config = pmu_config();
  config.pmus[0].phasors[0].scale = 2;
  for (const auto& [key, request, volts] : {std::tuple("cfg2", Command::cfg2, 3600), {"cfg3", Command::cfg3, 7200}}) {
    DeviceRig rig(fmt::format("{}ask_for = '{}'", dialling, key));
    Wire wire(rig);
    EXPECT_THAT(wire.commands(), ElementsAre(Command::data_off, request));
    wire.open(config);
    wire.send(config_frame(config));
    EXPECT_THAT(wire.commands(), ElementsAre(Command::data_on));
    wire.send(data_frame(config, {{}}, frame_time(0)));
    EXPECT_THAT(rig.rows("SUB A").columns.at(0), ElementsAre(volts));
  }
  EXPECT_THAT(doubt_about_scales(config.pmus[0]), HasSubstr("a scale of 2, not 1"));
  EXPECT_EQ(doubt_about_scales(pmu_config().pmus[0]), "");
}

TEST(C37118, ADeviceThatHangsUpOnCfg3IsAskedOnlyTwice) {
  DeviceRig rig(dialling);
  for (const Command expected : {Command::cfg3, Command::cfg3, Command::data_on, Command::data_on}) {
    Wire wire(rig);
    wire.commands();
    wire.send(config_frame(pmu_config()));
    EXPECT_EQ(wire.command(), expected);
  }
}

TEST(C37118, TheLikelyCauseOfSilenceIsNamed) {
  Bytes later = config_frame(pmu_config());
  later[1] = 0x33;
  boost::crc_ccitt_type crc;
  crc.process_bytes(later.data(), later.size() - 2);
  later.resize(later.size() - 2);
  c37118::put_big<std::uint16_t>(later, crc.checksum());
  const std::vector<std::pair<Bytes, const char*>> causes{
      {{}, "check that idcode = 7 is its own"},
      {data_frames(pmu_config("X", IdCode{9}), 0, 1), "it sends as IDCODE 9, but its [[ingest]] has idcode = 7"},
      {later, "version 3 of C37.118, a later edition"},
      {Bytes(40, 'x'), "what it sends is not C37.118"},
      {data_frames(pmu_config(), 0, 1), "it has sent no configuration"}};
  for (const auto& [bytes, cause] : causes) {
    DeviceRig rig(dialling);
    Wire wire(rig);
    for (const std::uint8_t& byte : bytes) wire.send({&byte, 1});
    LEM_EXPECT_ERROR(wire.session.check_timeouts(rig.now + 1min), cause);
    LEM_EXPECT_ERROR(wire.session.end_of_input(), cause);
  }
}

TEST(C37118, ADeviceThatConnectsIsAskedOnlyForWhatIsMissingAndReplacesItsStaleSelf) {
  DeviceRig rig(accepting);
  Wire stale(rig);
  EXPECT_THAT(stale.commands(), IsEmpty());
  stale.send(data_frames(pmu_config(), 100, 5));
  EXPECT_THAT(stale.commands(), ElementsAre(Command::cfg2));
  stale.send(config_frame(pmu_config()));
  Wire fresh(rig);
  fresh.send(config_frame(pmu_config()));
  EXPECT_THAT(fresh.commands(), ElementsAre(Command::data_on));
  fresh.send(data_frames(pmu_config(), 105, 5));
  fresh.commands(1500ms);
  EXPECT_EQ(rig.rows("SUB A").columns.at(0), counting(10, 100));
}

TEST(C37118Udp, DevicesOnOnePortAreToldApartAndKeepNamesAndConfigurationsOverARestart) {
  const std::vector<std::tuple<net::Address, c37118::Config, std::string>> devices{
      {sender("127.0.0.1", 1), pmu_config("PMU", IdCode{1}), "PMU"},
      {sender("127.0.0.1", 1), pmu_config("PMU", IdCode{2}, 2), "PMU-2"},
      {sender("127.0.0.2", 1), pmu_config("PMU", IdCode{1}, 3), "PMU-1"},
      {sender("127.0.0.1", 2), pmu_config("PMU", IdCode{1}, 4), "PMU-1-2"}};
  const auto disk = std::make_shared<MemoryStorage>();
  for (const bool restarted : {false, true}) {
    DeviceRig rig(listening, disk);
    Port port(rig);
    for (std::size_t turn = 0; turn < devices.size(); ++turn) {
      const auto& [address, config, name] = devices[restarted ? devices.size() - 1 - turn : turn];
      if (!restarted) port.receive(address, config_frame(config), rig.now);
      port.receive(address, data_frames(config, 0, 4), rig.now);
    }
    for (std::uint32_t number = 4; number < 200; ++number) {
      for (const auto& [address, config, name] : devices)
        port.receive(address, data_frames(config, number, 1), rig.now);
      rig.advance(20ms);
      port.tick(rig.now);
    }
    for (const auto& [address, config, name] : devices) {
      EXPECT_EQ(rig.rows(name).size(), 200U) << name;
      EXPECT_EQ(rig.rows(name).columns.size(), 2 * config.pmus[0].phasors.size() + 3) << name;
    }
  }
}

TEST(C37118Udp, EachFrameOfADatagramGoesToTheThreadOfItsHostAndIdcode) {
  const Bytes one = data_frames(pmu_config("A", IdCode{1}), 0, 1);
  const Bytes two = config_frame(pmu_config("B", IdCode{2}));
  Bytes datagram{1, 0xAA, 3};
  for (const Bytes& frame : {one, two}) put_bytes(datagram, frame);
  const auto key = [](const char* host, std::uint16_t port, ByteView bytes) {
    return Port::sort(sender(host, port), bytes).key;
  };
  EXPECT_EQ(Port::sort(sender("127.0.0.1", 1), datagram).size, 3 + one.size());
  EXPECT_EQ(key("127.0.0.1", 1, datagram), key("127.0.0.1", 2, config_frame(pmu_config("A", IdCode{1}))));
  EXPECT_NE(key("127.0.0.1", 1, one), key("127.0.0.1", 1, two));
  EXPECT_NE(key("127.0.0.1", 1, one), key("127.0.0.2", 1, one));
  Bytes cut(one.begin(), one.begin() + 20);
  put_bytes(cut, two);
  EXPECT_EQ(Port::sort(sender("127.0.0.1", 1), cut).size, cut.size()) << "a damaged frame's size is not believed";
  EXPECT_EQ(key("127.0.0.1", 1, cut), key("127.0.0.1", 1, two));
  EXPECT_EQ(Port::sort(sender("127.0.0.1", 1), ByteView(one).first(20)).size, 20U);
}

TEST(C37118Udp, AConfigurationThatIsNeverSentComesFromAFile) {
  const test::TempDir folder;
  test::write_file(folder / "cfg.hex", fmt::format("{:02x}\n", fmt::join(config_frame(pmu_config()), " ")));
  DeviceRig rig(fmt::format("{}\nstream = 'named'\nconfiguration = '{}'", listening, folder / "cfg.hex"));
  Port port(rig);
  port.receive(sender("127.0.0.1", 1), data_frames(pmu_config(), 0, 4), rig.now);
  EXPECT_EQ(rig.rows("named").size(), 4U);

  port.receive(sender("127.0.0.1", 1), data_frames(pmu_config("OTHER", IdCode{8}), 0, 4), rig.now);
  port.tick(rig.now + 10s);
  EXPECT_EQ(rig.drops.counts()[Drop::no_configuration], 4U);
  test::write_file(folder / "cfg.hex", "aa31");
  LEM_EXPECT_ERROR(parse_config(fmt::format("{}\nconfiguration = '{}'", listening, folder / "cfg.hex"), "f"),
                   "no whole C37.118");
}

TEST(C37118Udp, DataJoinsTheConnectionThatCarriesItsCommands) {
  DeviceRig rig(std::string(dialling) + "\nlisten = 'udp://127.0.0.1'");
  Port port(rig);
  Wire wire(rig);
  wire.open(pmu_config());
  port.receive(sender("127.0.0.1", 9), data_frames(pmu_config(), 0, 4), rig.now);
  port.receive(sender("127.0.0.2", 9), data_frames(pmu_config(), 0, 1), rig.now);
  EXPECT_TRUE(wire.session.healthy());
  EXPECT_EQ(rig.rows("SUB A").size(), 4U);
  EXPECT_EQ(rig.drops.counts()[Drop::refused], 1U);
}

}  // namespace
}  // namespace lem::server
