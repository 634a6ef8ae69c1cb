#include <fmt/format.h>

#include <set>

#include "tests/server/device_rig.hpp"

namespace lem::server {
namespace {

using testing::ElementsAre;
using testing::UnorderedElementsAre;

/// Of a PDC.
c37118::Config members(const std::vector<std::pair<std::string, std::uint16_t>>& pmus) {
  c37118::Config config{IdCode{7}, 1'000'000, {}, 50};
  for (const auto& [station, id] : pmus) config.pmus.push_back(pmu_config(station, IdCode{id}).pmus[0]);
  return config;
}

c37118::Config with_integers(c37118::Config config, double step) {
  config.pmus[0].format = c37118::Format::of(1);
  config.pmus[0].phasors[0].scale = step;
  return config;
}

class Identity : public testing::Test {
 protected:
  /// Stops the daemon if it runs, and starts it on the same disk.
  void start(const std::string& settings) {
    port.reset();
    if (rig) rig->write_notes();
    rig.reset();
    rig.emplace(settings, disk);
    port.emplace(*rig);
  }

  /// Calls `send` for each of the next frames.
  void run(Duration duration, const std::function<void(c37118::FrameTime)>& send = nullptr) {
    for (const Instant end = rig->now + duration; rig->now < end; rig->advance(20ms), ++frame) {
      if (send) send(frame_time(frame));
      port->tick(rig->now);
    }
  }

  /// One connection, which brings 2 s of `readings`.
  void visit(const c37118::Config& config, const std::vector<Reading>& readings, const char* host = "127.0.0.1") {
    Wire wire(*rig, 0, host);
    wire.open(config);
    run(2s, [&](c37118::FrameTime time) { wire.send(data_frame(config, readings, time)); });
  }

  void send(std::uint16_t from, const Bytes& datagram) { port->receive(sender("127.0.0.1", from), datagram, rig->now); }

  /// The distinct values of the first channel since the last start.
  std::set<double> volts(const std::string& stream) {
    const Rows& rows = rig->rows(stream);
    return rows.empty() ? std::set<double>() : std::set(rows.columns[0].begin(), rows.columns[0].end());
  }

  /// A note as release 1.0.0 wrote it. `names` has the name that each PMU asked for, and the one that it got.
  void write_old_note(const std::string& origin, std::uint16_t slot, std::uint16_t from, const c37118::Config& config,
                      const std::vector<std::string>& names) {
    Bytes note{1};
    put_sized(note, as_bytes(origin));
    put_fixed(note, std::array{static_cast<std::uint16_t>(config.id), slot, from});
    put_sized(note, config_frame(config));
    for (const std::string& name : names) put_sized(note, as_bytes(name));
    write_note(note);
  }

  void write_note(Bytes note) {
    put_fixed(note, crc32c(note));
    disk->append(fmt::format("devices/{:016x}", disk->list("devices").size() + 1), note);
  }

  std::shared_ptr<MemoryStorage> disk = std::make_shared<MemoryStorage>();
  std::optional<DeviceRig> rig;
  std::optional<Port> port;
  std::uint32_t frame = 0;
};

TEST_F(Identity, AMemberOfAPdcKeepsItsStreamWhereverItStands) {
  for (const auto& [key, first, second] : {std::tuple("", "A", "A-2"), {"stream = 'pdc'", "pdc-1", "pdc-2"}}) {
    rig.reset();
    disk = std::make_shared<MemoryStorage>();
    start(dialling + std::string(key));
    Wire wire(*rig);
    const auto play = [&](const c37118::Config& config, const std::vector<Reading>& readings) {
      wire.open(config);
      run(1s, [&](c37118::FrameTime time) { wire.send(data_frame(config, readings, time)); });
    };
    play(members({{"A", 1}, {"A", 2}}), {{7200}, {7300}});
    play(members({{"A", 2}}), {{7300}});
    EXPECT_EQ(rig->report(first).state, StreamState::offline);
    play(members({{"A", 2}, {"A", 1}}), {{7300}, {7200}});
    EXPECT_THAT(volts(first), ElementsAre(7200));
    EXPECT_THAT(volts(second), ElementsAre(7300));
    EXPECT_EQ(rig->rows(second).size(), 150U);
  }
}

TEST_F(Identity, NamesDoNotDependOnTheOrderOfReconnecting) {
  const c37118::Config one = members({{"A", 1}});
  const c37118::Config two = members({{"A", 2}});
  start(accepting);
  visit(one, {{7200}});
  visit(two, {{7300}});
  start(accepting);
  visit(two, {{7300}}, "127.0.0.9");
  visit(one, {{7200}}, "127.0.0.9");
  EXPECT_THAT(volts("A"), ElementsAre(7200));
  EXPECT_THAT(volts("A-2"), ElementsAre(7300));
}

TEST_F(Identity, ADeviceKeepsItsStreamThroughADeadLineAndANewConfiguration) {
  start(accepting);
  c37118::Config config = pmu_config();
  visit(config, {{7200}});
  visit(config, {{3}});
  visit(config, {{7200}});
  visit(with_integers(config, 0.5), {{7200}});
  config.pmus[0].change_count = 1;
  visit(config, {{66'000}});
  EXPECT_THAT(rig->names(), ElementsAre("SUB A"));
  config.pmus[0].phasors[0].name = "VB";
  visit(config, {{230'000}});
  EXPECT_THAT(rig->names(), ElementsAre("SUB A", "SUB A-7")) << "other channels and volts, with no change counted";
}

TEST_F(Identity, ANamesakeAtAnotherAddressAndVoltageIsAnotherPmu) {
  start(accepting);
  visit(pmu_config(), {{7200}});
  visit(pmu_config(), {{66'000}}, "127.0.0.2");
  EXPECT_THAT(volts("SUB A"), ElementsAre(7200));
  EXPECT_THAT(volts("SUB A-7"), ElementsAre(66'000));
}

TEST_F(Identity, TwinsThatNothingTellsApartGoOnInNewStreams) {
  const auto together = [&](double first, double second) {
    Wire one(*rig);
    Wire two(*rig);
    for (Wire* wire : {&one, &two}) wire->open(pmu_config());
    run(2s, [&](c37118::FrameTime time) {
      one.send(data_frame(pmu_config(), {{first}}, time));
      two.send(data_frame(pmu_config(), {{second}}, time));
    });
  };
  start(accepting);
  together(7200, 7210);
  visit(pmu_config(), {{7210}});
  visit(pmu_config(), {{7200}});
  together(7210, 7200);
  for (const std::string& name : rig->names()) EXPECT_EQ(volts(name).size(), 1U) << name;
  EXPECT_EQ(rig->names().size(), 6U);
}

TEST_F(Identity, ATwinThatHasGoneForGoodStopsCastingDoubt) {
  start(accepting);
  {
    Wire stays(*rig);
    stays.open(pmu_config());
    for (std::uint32_t number = 0; number < 10; ++number)
      stays.send(data_frame(pmu_config(), {{7200}}, frame_time(number)));
    visit(pmu_config(), {{7210}});
    rig->directory.tidy(rig->now);
    rig->advance(DeviceDirectory::lapse_time);
    rig->directory.tidy(rig->now);
  }
  start(accepting);
  visit(pmu_config(), {{7200}});
  EXPECT_THAT(rig->names(), ElementsAre("SUB A", "SUB A-7"));
  EXPECT_THAT(volts("SUB A"), ElementsAre(7200));
}

TEST_F(Identity, AGlobalIdOrALongNameTellsDevicesApart) {
  c37118::Config config = pmu_config("A STATION WITH A LONG NAME 1");
  start(accepting);
  visit(config, {{7200}});
  config.pmus[0].station.back() = '2';
  visit(config, {{7200}});
  for (const std::uint8_t id : Bytes{1, 2, 1}) {
    config.pmus[0].global_id[15] = id;
    visit(config, {{7200}});
  }
  EXPECT_THAT(rig->names(), ElementsAre("A STATION WITH A LONG NAME 1", "A STATION WITH A LONG NAME 2",
                                        "A STATION WITH A LONG NAME 2-7"));
}

TEST_F(Identity, AConfiguredNameGoesToAReplacementButNotToAnotherMember) {
  start(dialling + std::string("stream = 'bus'"));
  visit(pmu_config("OLD"), {{7200}});
  visit(pmu_config("NEW"), {{0}});
  EXPECT_THAT(rig->names(), ElementsAre("bus"));
  visit(members({{"OTHER", 3}}), {{66'000}});
  EXPECT_THAT(rig->names(), ElementsAre("bus", "bus-3"));
}

TEST_F(Identity, OddStationNamesGiveNamesThatWorkAsPatterns) {
  using namespace std::string_literals;
  start(accepting);
  const c37118::Config config =
      members({{"bay\0\0east"s, 1}, {"old\0\x13\xFE"s, 2}, {"S\xFC"s + "d", 3}, {"-a*b?/c", 4}, {"x\\y\t", 5}});
  visit(config, std::vector<Reading>(5));
  EXPECT_THAT(rig->names(), UnorderedElementsAre("bay east", "old", "Süd", "_a_b__c", "x\\y\\x09"));
  for (const std::string& name : rig->names()) EXPECT_TRUE(Pattern(name).matches(name)) << name;
}

TEST_F(Identity, ANewSourcePortLosesNoRow) {
  start(listening);
  send(1, config_frame(pmu_config()));
  for (const std::uint16_t from : std::array<std::uint16_t, 3>{1, 2, 3}) {
    run(4s, [&](c37118::FrameTime time) { send(from, data_frame(pmu_config(), {{}}, time)); });
  }
  EXPECT_THAT(rig->names(), ElementsAre("SUB A"));
  EXPECT_EQ(rig->rows("SUB A").size(), 600U);
}

TEST_F(Identity, ASlowSenderIsReadFromANewPort) {
  c37118::Config config = pmu_config();
  config.data_rate = -2;
  start(listening);
  send(1, config_frame(config));
  start(listening);
  for (int count = 0; count < 5; ++count) {
    send(2, data_frame(config, {{}}, frame_time(frame)));
    run(2s);
  }
  EXPECT_EQ(rig->rows("SUB A").size(), 5U);
}

TEST_F(Identity, FramesThatCouldBeOfTwoDevicesWaitForAConfiguration) {
  const c37118::Config north = with_integers(pmu_config("NORTH"), 0.5);
  const c37118::Config south = with_integers(pmu_config("SOUTH"), 4);
  const auto play = [&](std::uint16_t north_port, std::uint16_t south_port) {
    run(4s, [&](c37118::FrameTime time) {
      send(south_port, data_frame(south, {{57'600}}, time));  // the same integer
      send(north_port, data_frame(north, {{7200}}, time));
    });
  };
  start(listening);
  send(1, config_frame(north));
  send(2, config_frame(south));
  play(1, 2);
  run(4s);
  play(2, 1);
  EXPECT_EQ(rig->rows("NORTH").size(), 200U);
  send(1, config_frame(south));
  play(2, 1);
  EXPECT_THAT(volts("NORTH"), ElementsAre(7200));
  EXPECT_THAT(volts("SOUTH"), ElementsAre(57'600));
  EXPECT_EQ(rig->rows("NORTH").size(), 600U) << "once the other is known, its configuration is the only one left";
}

TEST_F(Identity, AStrangerIsNotReadWithAnotherDevicesConfiguration) {
  const c37118::Config north = with_integers(pmu_config("NORTH"), 0.5);
  const c37118::Config south = with_integers(pmu_config("SOUTH"), 4);
  const c37118::Config west = with_integers(pmu_config("WEST"), 4);
  start(listening);
  send(1, config_frame(north));
  run(2s, [&](c37118::FrameTime time) {
    send(1, data_frame(north, {{7200}}, time));
    send(2, data_frame(south, {{57'600}}, time));
  });
  run(3s, [&](c37118::FrameTime time) {
    send(2, data_frame(south, {{57'600}}, time));
    send(3, data_frame(west, {{132'000}}, time));
  });
  EXPECT_EQ(rig->rows("NORTH").size(), 100U);
  send(2, config_frame(south));
  EXPECT_EQ(rig->rows("SOUTH").size(), 250U);
}

TEST_F(Identity, StreamsOfRelease100KeepTheirNames) {
  using namespace std::string_literals;
  c37118::Config config = members(
      {{"A STATION WITH A LONG NAME", 1}, {"A STATION WITH A LONG NAME", 2}, {"S\xFC"s + "d", 3}, {"bay\0east"s, 4}});
  config.pmus[0].phasors[0].name = "A PHASOR WITH A LONG NAME";
  write_old_note("tcp://127.0.0.1:4712", 0, 4712, config,
                 {"A STATION WITH A", "A STATION WITH A", "A STATION WITH A", "A STATION WITH A-2", "S\\xfcd",
                  "S\\xfcd", "bay", "bay"});
  std::ranges::reverse(config.pmus);
  for (int round = 0; round < 2; ++round) {
    start(dialling);
    visit(config, {{4}, {3}, {2}, {1}});
    EXPECT_THAT(rig->names(), ElementsAre("A STATION WITH A", "A STATION WITH A-2", "S\\xfcd", "bay"));
    EXPECT_THAT(volts("A STATION WITH A-2"), ElementsAre(2));
    EXPECT_EQ(rig->report("A STATION WITH A").facts.layout.schema.channels.at(0).name, "A PHASOR WITH A_MAG");
  }
}

TEST_F(Identity, UdpSendersOfRelease100AreReadUnderTheirOldNames) {
  write_old_note("127.0.0.1", 0, 1, pmu_config(), {"SUB A", "SUB A"});
  write_old_note("127.0.0.1", 1, 2, pmu_config(), {"SUB A", "SUB A-7"});
  write_old_note("127.0.0.1", 0, 3, pmu_config("B", IdCode{8}), {"named", "named"});
  start(listening + std::string(listening) + "idcode = 8\nstream = 'named'");
  run(4s, [&](c37118::FrameTime time) {
    send(2, data_frame(pmu_config(), {{7210}}, time));
    send(9, data_frame(pmu_config("B", IdCode{8}), {{}}, time));
  });
  EXPECT_THAT(rig->names(), ElementsAre("SUB A-7", "named"));
}

TEST_F(Identity, ASecondNameThatRelease100GaveOneDeviceCastsNoDoubt) {
  write_old_note("127.0.0.1", 0, 1, pmu_config(), {"SUB A", "SUB A"});
  write_old_note("127.0.0.1", 1, 2, pmu_config(), {"SUB A", "SUB A-7"});
  for (const std::uint16_t from : std::array<std::uint16_t, 4>{2, 2, 3, 4}) {
    start(listening);
    run(4s, [&](c37118::FrameTime time) { send(from, data_frame(pmu_config(), {{}}, time)); });
    EXPECT_EQ(rig->rows("SUB A-7").size(), 200U) << from;
  }
}

TEST_F(Identity, TwinsOfRelease100AreKnownByTheVoltagesInTheirStreams) {
  start(accepting);
  visit(pmu_config(), {{7200}});
  visit(pmu_config(), {{66'000}}, "127.0.0.2");
  rig->advance(10s);
  rig->write_notes();
  for (const StoredFile& file : disk->list("devices")) disk->remove("devices/" + file.name);
  write_old_note("127.0.0.1", 0, 1, pmu_config(), {"SUB A", "SUB A"});
  write_old_note("127.0.0.1", 1, 2, pmu_config(), {"SUB A", "SUB A-7"});
  start(accepting);
  visit(pmu_config(), {{66'000}});
  EXPECT_THAT(volts("SUB A-7"), ElementsAre(66'000));
}

TEST_F(Identity, TwinsThatSwapAddressesKeepTheirStreams) {
  start(accepting);
  for (const bool swapped : {false, true, false}) {
    visit(pmu_config(), {{7200}}, swapped ? "127.0.0.2" : "127.0.0.1");
    visit(pmu_config(), {{66'000}}, swapped ? "127.0.0.1" : "127.0.0.2");
  }
  EXPECT_THAT(rig->names(), ElementsAre("SUB A", "SUB A-7"));
  EXPECT_THAT(volts("SUB A"), ElementsAre(7200));
}

TEST_F(Identity, APdcThatReplacesAMemberWithItsTwinIsNoticed) {
  start(dialling);
  Wire wire(*rig);
  const auto play = [&](const c37118::Config& config, const std::vector<Reading>& readings) {
    wire.open(config);
    run(1s, [&](c37118::FrameTime time) { wire.send(data_frame(config, readings, time)); });
  };
  play(members({{"A", 1}, {"A", 1}, {"B", 2}}), {{7200}, {66'000}, {}});
  play(members({{"A", 1}, {"B", 2}}), {{66'000}, {}});
  play(members({{"B", 2}, {"A", 1}}), {{}, {7200}});
  EXPECT_THAT(volts("A"), ElementsAre(7200));
  EXPECT_THAT(volts("A-1"), ElementsAre(66'000));
  EXPECT_EQ(rig->rows("A").size(), 100U);
}

TEST_F(Identity, ATwinWhoseClockIsOffIsNotTakenForTheOneThatIsSending) {
  start(accepting);
  Wire first(*rig);
  first.open(pmu_config());
  std::optional<Wire> second(std::in_place, *rig);
  second->open(pmu_config());
  run(2s, [&](c37118::FrameTime time) {
    first.send(data_frame(pmu_config(), {{7200}}, time));
    second->send(data_frame(pmu_config(), {{7210}}, {time.second - 3600, time.fraction}));
  });
  second.reset();
  EXPECT_THAT(volts("SUB A"), ElementsAre(7200));
  EXPECT_EQ(rig->rows("SUB A-7").size(), 100U);
}

TEST_F(Identity, ALoneDeviceMaySetItsClockBack) {
  start(accepting);
  visit(pmu_config(), {{7200}});
  frame = 0;
  visit(pmu_config(), {{7210}});
  EXPECT_EQ(rig->rows("SUB A").size(), 200U);
}

TEST_F(Identity, UdpSendersThatShareAnIdcodeGoOnAfterAPauseOrAnOutageWithoutAConfiguration) {
  const auto play = [&](Duration duration, double south_volts) {
    run(duration, [&](c37118::FrameTime time) {
      send(1, data_frame(pmu_config("NORTH"), {{7200}}, time));
      send(2, data_frame(pmu_config("SOUTH"), {{south_volts}}, time));
    });
  };
  start(listening);
  send(1, config_frame(pmu_config("NORTH")));
  send(2, config_frame(pmu_config("SOUTH")));
  play(1s, 66'000);
  run(3s);
  play(1s, 66'000);
  EXPECT_EQ(rig->rows("SOUTH").size(), 100U) << "port and voltage agree";
  play(1s, 7210);
  rig->advance(3s);
  play(1s, 7210);
  EXPECT_EQ(rig->rows("SOUTH").size(), 200U) << "its stamps run on, so the silence was the daemon's";
  run(3s);
  play(60s, 7210);
  EXPECT_EQ(rig->rows("SOUTH").size(), 200U);
  play(6s, 7210);
  EXPECT_EQ(rig->rows("SOUTH").size(), 3500U) << "no configuration has come in over a minute, so the ports decide";
}

TEST_F(Identity, AnOutdatedConfigurationCastsNoDoubt) {
  start(listening);
  for (const auto& [from, step, is_new] : {std::tuple(1, 0.5, true), {2, 0.25, true}, {3, 0.25, false}}) {
    const c37118::Config config = with_integers(pmu_config(), step);
    const auto source_port = static_cast<std::uint16_t>(from);
    if (is_new) send(source_port, config_frame(config));
    run(4s, [&](c37118::FrameTime time) { send(source_port, data_frame(config, {{7200}}, time)); });
    run(3s);
  }
  EXPECT_EQ(rig->rows("SUB A").size(), 600U);
}

TEST_F(Identity, ADamagedNoteGoesAndOneOfALaterReleaseStays) {
  write_note({99, 1, 2, 3});
  write_old_note("127.0.0.1", 0, 1, pmu_config(), {"SUB A", "a/b"});
  disk->append("devices/0000000000000003", Bytes(20, 1));
  start(accepting);
  rig->write_notes();
  ASSERT_EQ(disk->list("devices").size(), 1U);
  EXPECT_EQ(disk->list("devices")[0].name, "0000000000000001");
}

TEST_F(Identity, ANoteThatMetAFailingDiskIsWrittenLater) {
  start(listening);
  disk->capacity = 0;
  send(1, config_frame(pmu_config()));
  rig->write_notes();
  disk->capacity = 1'000'000;
  rig->directory.tidy(rig->now);
  start(listening);
  send(1, data_frames(pmu_config(), 0, 4));
  EXPECT_EQ(rig->rows("SUB A").size(), 4U);
}

TEST_F(Identity, NotesAreBoundedButANameWithAStreamIsNeverGivenAgain) {
  start(accepting + std::string("[limits]\nmax_streams = 2"));
  for (std::uint16_t id = 1; id < 12; ++id) visit(members({{"A", id}}), {{7200.0 + id}});
  visit(members({{"A", 1}}), {{7201}});
  EXPECT_THAT(volts("A"), ElementsAre(7201));
  EXPECT_EQ(rig->rows("A").size(), 200U);
  EXPECT_LE(disk->list("devices").size(), 6U);
}

}  // namespace
}  // namespace lem::server
