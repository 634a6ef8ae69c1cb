#include <fmt/format.h>

#include "server/devices/c37118_datagrams.hpp"
#include "tests/server/device_rig.hpp"
#include "tests/support/files.hpp"

namespace lem::server {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

constexpr const char* dialling = "[[ingest]]\nprotocol = 'c37118'\nconnect = 'tcp://127.0.0.1'\nidcode = 7";
constexpr const char* listening = "[[ingest]]\nprotocol = 'c37118'\nlisten = 'udp://127.0.0.1'";

/// The device's end of a connection.
struct Wire {
  explicit Wire(DeviceRig& daemon, std::uint16_t port = 1)
      : rig(daemon),
        session(rig.directory, std::make_shared<IngestConfig>(rig.config.ingest.at(0)),
                {{net::Scheme::tcp, "127.0.0.1", port}, [] {}}, rig.now) {}

  void send(ByteView bytes) { session.receive(bytes, rig.now); }

  std::vector<Command> commands() {
    Bytes out;
    session.poll(out, rig.now);
    c37118::Splitter splitter;
    splitter.feed(out);
    std::vector<Command> found;
    while (const auto frame = splitter.next()) found.push_back(*frame->command());
    return found;
  }

  DeviceRig& rig;
  C37118Session session;
};

class Dialled : public testing::Test {
 protected:
  void open() {
    EXPECT_THAT(wire.commands(), ElementsAre(Command::data_off, Command::cfg2));
    wire.send(config_frame(config));
    EXPECT_THAT(wire.commands(), ElementsAre(Command::data_on));
  }
  const std::vector<double>& magnitudes() { return rig.rows("SUB A").columns.at(0); }
  std::uint64_t dropped(Drop reason) { return rig.streams.all().at(0)->facts().meter.counts.drops[reason]; }

  DeviceRig rig{dialling};
  Wire wire{rig};
  c37118::Config config = pmu_config();
};

TEST(C37118, EverySplitGivesTheSameRows) {
  Bytes bytes = config_frame(pmu_config());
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
  wire.commands();
  rig.advance(1900ms);
  EXPECT_THAT(wire.commands(), IsEmpty());
  rig.advance(100ms);
  EXPECT_THAT(wire.commands(), ElementsAre(Command::cfg2, Command::data_on));
  rig.advance(2s);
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

TEST(C37118, ADeviceThatConnectsIsAskedOnlyForWhatIsMissingAndReplacesItsStaleSelf) {
  DeviceRig rig("[[ingest]]\nprotocol = 'c37118'\nlisten = 'tcp://127.0.0.1'");
  Wire stale(rig, 1000);
  EXPECT_THAT(stale.commands(), IsEmpty());
  stale.send(data_frames(pmu_config(), 0, 5));
  EXPECT_THAT(stale.commands(), ElementsAre(Command::cfg2));
  stale.send(config_frame(pmu_config()));
  rig.advance(400ms);
  Wire fresh(rig, 1001);
  fresh.send(config_frame(pmu_config()));
  EXPECT_THAT(fresh.commands(), ElementsAre(Command::data_on));
  fresh.send(data_frames(pmu_config(), 5, 5));
  EXPECT_EQ(rig.rows("SUB A").columns.at(0), counting(10));
}

net::Address sender(const char* host, std::uint16_t port) {
  return {net::Scheme::udp, host, port};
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
    C37118Datagrams port(rig.directory, rig.config.ingest);
    for (std::size_t turn = 0; turn < devices.size(); ++turn) {
      const auto& [address, config, name] = devices[restarted ? devices.size() - 1 - turn : turn];
      if (!restarted) port.receive(address, config_frame(config), rig.now);
      port.receive(address, data_frames(config, 0, 4), rig.now);
    }
    for (const auto& [address, config, name] : devices) {
      EXPECT_EQ(rig.rows(name).size(), 4U) << name;
      EXPECT_EQ(rig.rows(name).columns.size(), 2 * config.pmus[0].phasors.size() + 3) << name;
    }
  }
}

TEST(C37118Udp, AConfigurationThatIsNeverSentComesFromAFile) {
  const test::TempDir folder;
  test::write_file(folder / "cfg.hex", fmt::format("{:02x}\n", fmt::join(config_frame(pmu_config()), " ")));
  DeviceRig rig(fmt::format("{}\nstream = 'named'\nconfiguration = '{}'", listening, folder / "cfg.hex"));
  C37118Datagrams port(rig.directory, rig.config.ingest);
  port.receive(sender("127.0.0.1", 1), data_frames(pmu_config(), 0, 4), rig.now);
  EXPECT_EQ(rig.rows("named").size(), 4U);

  port.receive(sender("127.0.0.1", 1), data_frames(pmu_config("OTHER", IdCode{8}), 0, 4), rig.now);
  port.tick(rig.now + 10s);
  EXPECT_EQ(rig.drops.counts()[Drop::no_configuration], 4U);
  test::write_file(folder / "cfg.hex", "aa31");
  LEM_EXPECT_ERROR(parse_config(fmt::format("{}\nconfiguration = '{}'", listening, folder / "cfg.hex"), "f"),
                   "no whole C37.118");
}

TEST(C37118Udp, ANoteWithAnImpossibleStreamNameIsForgotten) {
  Rig rig;
  const DeviceKey key{"127.0.0.1", IdCode{7}};
  for (const std::string name : {"a", "a/b", "\x95"}) {
    KnownDevices known_devices(*rig.disk, rig.journal, 1);
    known_devices.put(key, {.streams = {{"a", name}}});
    while (rig.journal.read_step()) {
    }
    EXPECT_EQ(KnownDevices(*rig.disk, rig.journal, 1).find(key).has_value(), name == "a");
  }
}

TEST(C37118Udp, AConfigurationThatMetAFailingDiskIsWrittenLater) {
  DeviceRig rig(listening);
  rig.disk->capacity = 0;
  C37118Datagrams port(rig.directory, rig.config.ingest);
  port.receive(sender("127.0.0.1", 1), config_frame(pmu_config()), rig.now);
  rig.listener.rows();
  rig.disk->capacity = 1'000'000;
  rig.directory.known_devices().retry();
  rig.listener.rows();
  EXPECT_TRUE(KnownDevices(*rig.disk, rig.journal, 1).find({"127.0.0.1", IdCode{7}}));
}

TEST(C37118Udp, DataJoinsTheConnectionThatCarriesItsCommands) {
  DeviceRig rig(std::string(dialling) + "\nlisten = 'udp://127.0.0.1'");
  C37118Datagrams port(rig.directory, rig.config.ingest);
  Wire wire(rig);
  wire.send(config_frame(pmu_config()));
  port.receive(sender("127.0.0.1", 9), data_frames(pmu_config(), 0, 4), rig.now);
  port.receive(sender("127.0.0.2", 9), data_frames(pmu_config(), 0, 1), rig.now);
  EXPECT_TRUE(wire.session.healthy());
  EXPECT_EQ(rig.rows("SUB A").size(), 4U);
  EXPECT_EQ(rig.drops.counts()[Drop::refused], 1U);
}

}  // namespace
}  // namespace lem::server
