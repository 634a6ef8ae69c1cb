#include <random>

#include "server/ingest/native_datagrams.hpp"
#include "tests/server/rig.hpp"

namespace lem::server {
namespace {

/// Datagram n holds rows 5n to 5n + 4.
class Datagrams : public testing::Test {
 protected:
  static constexpr std::size_t each = 5;

  void send(std::size_t number, std::size_t count = each, SourceId source = SourceId{1}) {
    const native::Datagram datagram{{"feeder", sim::Device::schema(), rate, source},
                                    native::to_batch(rows, number * each, count, number * each),
                                    count == 0};
    session.receive(quiet_peer().address, serialize(datagram), rig.now);
  }
  void send_last(std::size_t number) { send(number, 0); }

  void pass(Duration duration) {
    for (const Instant end = rig.now + duration; rig.now < end; session.tick(rig.now)) rig.advance(10ms);
  }

  std::uint64_t dropped(Drop reason) const { return rig.streams.all().at(0)->facts().meter.counts.drops[reason]; }

  double rate = 120;
  Rig rig;
  Rows rows = rig.generate(1000);
  Listener listener{rig, "*"};
  NativeDatagrams session{rig.intake()};
};

TEST_F(Datagrams, DuplicatesAreDroppedAndReorderingIsRepaired) {
  std::mt19937 random(3);
  std::vector<std::size_t> order(400);
  for (std::size_t i = 0; i < order.size(); ++i) order[i] = i / 2;
  for (auto group = order.begin(); group != order.end(); group += 20) std::shuffle(group, group + 20, random);
  for (const std::size_t number : order) send(number);
  send_last(200);
  send(199);
  EXPECT_EQ(listener.rows().times, rows.times);
  EXPECT_EQ(listener.lost, 0U);
  EXPECT_EQ(dropped(Drop::duplicate), 1005U);
}

TEST_F(Datagrams, ALossAtTheStartMiddleOrEndIsACountedGap) {
  for (const std::size_t number : {1, 2, 5, 6}) send(number);
  send_last(8);
  pass(1s);
  Rows expected = part(rows, 5, 10);
  expected.append(rows, 25, 10);
  EXPECT_EQ(listener.rows().times, expected.times);
  EXPECT_EQ(listener.lost, 20U);
  EXPECT_EQ(dropped(Drop::lost_in_transit), 20U);
}

class GapOrder : public Datagrams, public testing::WithParamInterface<double> {};

TEST_P(GapOrder, AGapLiesBetweenTheRowsBeforeAndAfterIt) {
  rate = GetParam();
  for (const std::size_t number : {1, 3, 4, 7}) send(number);
  send_last(9);
  pass(1s);
  const auto check = [](Listener& reader) {
    EXPECT_EQ(reader.rows().size(), 20U);
    EXPECT_THAT(reader.rows_before_gaps, testing::ElementsAre(0, 5, 15, 20));
  };
  check(listener);
  Rig restarted("", rig.disk);
  for (const bool exact : {false, true}) {
    Listener history(restarted, native::Subscribe{{"*"}, exact, {Timestamp::min()}});
    check(history);
  }
}

// Without a rate, the first rows wait in the stream's warm-up.
INSTANTIATE_TEST_SUITE_P(WithAndWithoutARate, GapOrder, testing::Values(120.0, 0.0));

TEST_F(Datagrams, ARowBehindALossStillKeepsItsLatency) {
  send(0);
  pass(2s);
  send(2);
  pass(1s);
  EXPECT_EQ(listener.rows().size(), 10U);
  send(1);
  pass(2s);
  EXPECT_EQ(listener.rows().size(), 10U) << "rows stay in order, so one that comes after its gap is dropped";
}

TEST_F(Datagrams, OnlySoManyWaitForAMissingOne) {
  send(0);
  for (std::size_t number = 2; number < 2 + Reorder::max_held; ++number) send(number);
  EXPECT_EQ(dropped(Drop::lost_in_transit), 0U);
  send(2 + Reorder::max_held);
  EXPECT_EQ(dropped(Drop::lost_in_transit), each);
}

TEST_F(Datagrams, ASecondSenderGetsTheStreamOnlyOnceTheFirstIsSilent) {
  send(0);
  send(0, each, SourceId{2});
  EXPECT_EQ(rig.drops.counts()[Drop::refused], 1U);
  pass(NativeDatagrams::lease_time);
  send(0, each, SourceId{2});
  pass(1s);
  EXPECT_EQ(listener.rows().size(), 10U);
}

TEST_F(Datagrams, GarbageIsCountedAndHarmsNothing) {
  send(0);
  for (const Bytes& bytes :
       {Bytes{}, Bytes{'L', 'E', 'M', 'S'}, Bytes{'L', 'E', 'M', 'S', 0x12, 0x7F}, Bytes(99, 0xAA)}) {
    session.receive(quiet_peer().address, bytes, rig.now);
  }
  send(1);
  send_last(2);
  EXPECT_EQ(rig.drops.counts()[Drop::bad_datagram], 4U);
  EXPECT_EQ(listener.rows().size(), 10U);
}

}  // namespace
}  // namespace lem::server
