#include <gmock/gmock.h>

#include <cmath>

#include "client/pdc/presenter.hpp"
#include "client/pdc/server.hpp"
#include "client/pdc/vector_error.hpp"
#include "proto/c37118/data.hpp"
#include "proto/upmu/record.hpp"
#include "tests/support/process.hpp"
#include "tests/support/sockets.hpp"

namespace lem::pdc {
namespace {

using namespace std::chrono_literals;
using c37118::Command;
using c37118::FrameType;
using test::LoopbackSocket;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr c37118::IdCode one{1};
const c37118::Config small{.id = one, .pmus = {{.station = "s", .id = one}}, .data_rate = 30};

Bytes command(Command code, c37118::IdCode id = one) {
  Bytes frame;
  put_command(frame, id, code, {});
  return frame;
}

TEST(Station, AnswersItsOwnCommandsAndKeepsRequestsUntilItHasAConfiguration) {
  Station station(one, "hello");
  Conversation talk;
  std::vector<FrameType> sent;
  const auto say = [&](Command code, c37118::IdCode id = one) {
    station.hear(c37118::Frame(command(code, id)), talk);
    station.answer(talk, {}, [&](ByteView frame) { sent.push_back(c37118::Frame(frame).type()); });
  };
  say(Command::data_on, c37118::IdCode{2});
  say(Command::header, c37118::IdCode{2});
  EXPECT_FALSE(talk.data_on);
  for (const Command code : {Command::cfg2, Command::cfg2, Command::header, Command{8}, Command::data_on}) say(code);
  EXPECT_TRUE(talk.data_on);
  EXPECT_THAT(sent, ElementsAre(FrameType::header));
  station.configure(Configuration::of(small));
  for (const Command code : {Command::cfg1, Command::cfg3, Command::data_off}) say(code);
  EXPECT_THAT(sent, ElementsAre(FrameType::header, FrameType::cfg2, FrameType::cfg1, FrameType::cfg3));
  EXPECT_FALSE(talk.data_on);
}

Schema named(std::initializer_list<const char*> names) {
  Schema schema{.has_status = true};
  for (const char* name : names) schema.channels.push_back({name, kind_from_name(name)});
  return schema;
}

/// Every channel holds its own number, counting from 1.
Rows rows_of(const Schema& schema, std::int64_t count, double rate, Status status = 0) {
  Rows rows;
  for (std::size_t i = 1; i <= schema.channels.size(); ++i) rows.columns.emplace_back(count, static_cast<double>(i));
  for (std::int64_t i = 0; i < count; ++i)
    rows.times.emplace_back(1us * std::llround(static_cast<double>(i) * 1e6 / rate));
  rows.status.assign(count, status);
  return rows;
}

TEST(Mapping, PairsPhasorsByNameAndKindAndPutsTheRestBack) {
  const Schema schema = named({"L1MAG", "VA_ANG", "VA_MAG", "L1ANG", "C2-Mag [kA]", "C2-Ang [Deg]", "VoltageMag",
                               "VoltageAng", "DIGITAL1", "L2MAG", "TIME_QUALITY", "DFREQ", "FREQ", "C2ANG"});
  Mapping mapping(schema);
  using c37118::Phasor;
  EXPECT_THAT(mapping.pmu().phasors, ElementsAre(Phasor{"L1"}, Phasor{"VA"}, Phasor{"C2", true}, Phasor{"Voltage"}));
  EXPECT_THAT(mapping.pmu().analogs, ElementsAre(c37118::Analog{"L2MAG"}, c37118::Analog{"C2ANG"}));
  const Rows rows = rows_of(schema, 1, 1);
  const auto values = mapping.values(rows, 0, 60);
  EXPECT_THAT(std::vector(values.begin(), values.end()), ElementsAre(1, 4, 3, 2, 5000, 6, 7, 8, 13, 12, 10, 14, 9));
  EXPECT_EQ(mapping.time_quality(rows, 0), 11);
}

TEST(Mapping, UndoesTheNamesThatTheDaemonGives) {
  const c37118::Pmu pmu{.phasors = {{"L1"}, {"MAGNA ANGEL"}, {"I [a]", true}}, .analogs = {{"P"}}, .digital_words = 2};
  EXPECT_EQ(Mapping(schema_of(pmu)).pmu(), pmu);
}

TEST(Mapping, FrequencyFollowsAnAngleThatWrapsAndRestartsAfterAGap) {
  AngleDrift drift;
  EXPECT_EQ(drift.next({}, 0), 0);
  for (int i = 1; i < 500; ++i) ASSERT_NEAR(drift.next(Timestamp(i * 10ms), std::remainder(-1.8 * i, 360)), -0.5, 1e-9);
  EXPECT_EQ(drift.next(Timestamp(9s), 17), 0);
}

struct Presented {
  explicit Presented(PresenterOptions options = {}) : presenter("s", options) {}

  Presented& add(const Schema& schema, double rate, Status status = 0, Profile profile = Profile::lossless) {
    presenter.start(make_layout(schema, {.profile = profile}));
    const Rows rows = rows_of(schema, 12, rate, status);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      Rows row;
      row.append(rows, i, 1);
      take(presenter.add(row));
    }
    return *this;
  }

  void take(const Blocks& blocks) {
    if (blocks.portrait) config = meaning_of(blocks.portrait->description.cfg2.value());
    for (std::size_t i = 0; i < blocks.times.size(); ++i)
      stats.push_back(blocks.block(i)[0] << 8U | blocks.block(i)[1]);
  }

  c37118::Config config;
  std::vector<Status> stats;
  Presenter presenter;
};

TEST(Presenter, TakesRateAndNominalFrequencyFromTheRowsUnlessTold) {
  const Schema schema = named({"L1MAG", "L1ANG"});
  for (const auto& [rate, declared, hz] : {std::tuple(120.0, 120, 60), {100.0, 100, 50}, {0.2, -5, 60}}) {
    Presented out;
    out.add(schema, rate);
    EXPECT_EQ(out.stats.size(), 12U);
    EXPECT_EQ(out.config.data_rate, declared);
    EXPECT_EQ(out.config.pmus.at(0).nominal_hz, hz);
  }
  Presented told({.data_rate = 10, .nominal_hz = 50});
  EXPECT_EQ(told.add(schema, 120).config.data_rate, 10);
  EXPECT_EQ(told.config.pmus.at(0).nominal_hz, 50);

  Presented measured;
  const Schema frequency = named({"FREQ"});
  Rows rows = rows_of(frequency, 12, 10);
  rows.columns[0].assign(12, 49.9);
  measured.presenter.start(make_layout(frequency));
  measured.take(measured.presenter.add(rows));
  EXPECT_EQ(measured.config.pmus.at(0).nominal_hz, 50);
}

TEST(Presenter, StatPassesAndOnlyLossAddsTheModifiedBit) {
  Schema schema = named({"L1MAG", "L1ANG"});
  EXPECT_EQ(Presented().add(schema, 60, 0xA835).stats.at(0), 0xA835U);
  EXPECT_EQ(Presented().add(schema, 60, 0xA835, Profile::guarded).stats.at(0), 0xAA35U);
  EXPECT_EQ(Presented().add(upmu::schema(true), 60, 0x2024).stats.at(0), 0x2000U);
  EXPECT_EQ(Presented({.status = StatusMeaning::stat}).add(upmu::schema(false), 60, 0x24).stats.at(0), 0x24U);
  schema.channels[1].is_decoded = true;
  EXPECT_EQ(Presented().add(schema, 60).stats.at(0), c37118::stat::modified);
}

TEST(VectorError, IsToldOnlyAboveOnePercent) {
  const Schema schema = named({"L1MAG", "L1ANG", "C1MAG", "C1ANG"});
  const auto remark = [&](const CodecOptions& options) {
    return remark_on_vector_error(make_layout(schema, options), rows_of(schema, 1, 1));
  };
  EXPECT_THAT(remark({}), testing::AllOf(HasSubstr("\"C1MAG\" and its angle allow 3.48%"), HasSubstr("max_tve")));
  EXPECT_THAT(remark({.max_error = ErrorBound{0.02}}), HasSubstr("\"L1MAG\" and its angle allow 2%"));
  EXPECT_THAT(remark({.profile = Profile::paper}), HasSubstr("allow any"));
  EXPECT_EQ(remark({.max_tve = 1}), "");
  EXPECT_EQ(remark({.max_tve = 1, .rating = 10}), "");
  EXPECT_THAT(remark({.max_tve = 1, .rating = 50}),
              HasSubstr("\"L1MAG\" is under 5% of its rating, where its bounds allow 5%"));
  EXPECT_EQ(remark({.profile = Profile::lossless}), "");
}

TEST(Station, AnswersToItsDevicesIdcodeAndToOne) {
  constexpr c37118::IdCode seven{7};
  Station station(one, "", true);
  Configuration configuration = Configuration::of({.id = seven, .pmus = {{.id = c37118::IdCode{8}}}});
  configuration.device_ids = {seven};
  EXPECT_TRUE(station.may_answer_to(c37118::IdCode{9}));
  station.configure(configuration);
  EXPECT_FALSE(station.may_answer_to(c37118::IdCode{9}));
  EXPECT_EQ(station.id_for({}), seven);
  constexpr c37118::IdCode eight{8};
  for (const auto& [called, may_grow, own] : {std::tuple(seven, false, eight), {one, false, one}, {one, true, eight}}) {
    configuration.may_grow = may_grow;
    station.configure(configuration);
    Conversation talk;
    std::optional<c37118::Config> config;
    station.hear(c37118::Frame(command(Command::cfg2, called)), talk);
    station.answer(talk, {}, [&](ByteView frame) { config = c37118::find_config(frame); });
    EXPECT_EQ(config.value().id, called);
    EXPECT_EQ(config.value().pmus[0].id, own);
  }
}

struct Served {
  /// Sends a command, and runs until the server has seen it.
  LoopbackSocket reader() {
    auto socket = LoopbackSocket::connect(server.address()->port);
    socket.send(as_text(command(Command::data_on)));
    socket.send(as_text(command(Command::header)));
    EXPECT_TRUE(test::eventually([&] { return server.run(), socket.receive(1ms).has_value(); }));
    return socket;
  }

  std::string remarks;
  Server server{{.listen = parse_address("tcp://127.0.0.1:0"),
                 .connect = {.notify = [this](const std::string& line) { remarks += line + "\n"; }}},
                1,
                "header"};
};

TEST(PmuServer, DropsASlowReaderAndKeepsTheOther) {
  Served rig;
  const auto slow = rig.reader();
  const auto quick = rig.reader();
  const Bytes chunk(32768);
  std::size_t missing = 0;
  for (int i = 0; i < 1000; ++i) {
    ASSERT_TRUE(rig.server.send(0, chunk));
    for (missing += chunk.size(); missing != 0; rig.server.run()) {
      const auto bytes = quick.receive(1ms);
      ASSERT_NE(bytes, "");
      missing -= bytes.value_or("").size();
    }
  }
  EXPECT_EQ(test::occurrences(rig.remarks, "reads too slowly"), 1U);
}

TEST(PmuServer, AtItsLimitAnIdlePeerMakesWayButNoReaderDoes) {
  Served rig;
  const auto idle = LoopbackSocket::connect(rig.server.address()->port);
  std::vector<LoopbackSocket> readers;
  while (readers.size() <= Server::spare_peers) readers.push_back(rig.reader());
  EXPECT_EQ(idle.receive_all(), "");
  const auto late = LoopbackSocket::connect(rig.server.address()->port);
  EXPECT_TRUE(test::eventually([&] { return rig.server.run(), late.receive(1ms) == ""; }));
  rig.server.send(0, as_bytes("x"));
  for (const LoopbackSocket& reader : readers) EXPECT_EQ(reader.receive(test::patience), "x");
}

TEST(PmuServer, SpontaneousUdpRepeatsItsConfiguration) {
  const auto receiver = LoopbackSocket::listen(0, test::Transport::udp);
  Server server({.to = net::Address{net::Scheme::udp, "127.0.0.1", receiver.port()}, .announce_interval = 20ms}, 1, "");
  server.configure(0, Configuration::of(small));
  for (int round = 0; round < 2; ++round) {
    server.send(0, as_bytes("data"));
    EXPECT_EQ(c37118::Frame(as_bytes(receiver.receive(test::patience).value())).type(), FrameType::cfg2);
    EXPECT_EQ(receiver.receive(test::patience), "data");
    server.run(Clock::now() + 30ms);
  }
}

}  // namespace
}  // namespace lem::pdc
