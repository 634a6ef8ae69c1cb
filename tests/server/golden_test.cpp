#include "server/ingest/native_datagrams.hpp"
#include "server/ingest/publish_session.hpp"
#include "tests/golden/daemon.hpp"
#include "tests/golden/signal.hpp"

namespace lem::golden {
namespace {

using namespace server;

class GoldenDaemon : public OnFolder {};
LEM_ON_EACH_FOLDER(GoldenDaemon);

TEST_P(GoldenDaemon, TheOriginalIsTheSimulation) {
  const Decoded simulated = version == CodecVersion::v1 ? signal() : device_signal();
  EXPECT_TRUE(is_pinned("lossless.lem", simulated.layout, simulated.rows));
}

TEST_P(GoldenDaemon, TheDataDirHasSealedAndOpenSegmentsAndSnapshots) {
  const auto disk = load_data_dir(*this);
  for (const std::string store : {"frames", "originals"}) {
    const auto files = disk->list(store);
    ASSERT_GE(files.size(), 2U);
    const Bytes& last = disk->files.at(store + "/" + files.back().name).bytes;
    EXPECT_TRUE(parse_summary(disk->files.at(store + "/" + files.front().name).bytes));
    EXPECT_FALSE(parse_summary(last));
    EXPECT_FALSE(parse_segment(last).value().checkpoint.snapshot.empty());
  }
}

TEST_P(GoldenDaemon, ADaemonServesThePinnedRowsFromTheDataDir) {
  Rig rig(keep_all, load_data_dir(*this));
  for (const std::string store : {"frames", "originals"}) {
    const Received received = receive(answer_to(rig, load("wire/ask-for-" + store + ".bin")));
    EXPECT_TRUE(is_pinned("data_dir/" + store, received.layout, received.rows));
    EXPECT_EQ(received.rows.size(), signal_rows);
    EXPECT_EQ(received.lost_rows, 600U);
  }
  EXPECT_EQ(rig.journal.status().rows_damaged, 0U);
  EXPECT_EQ(rig.journal.status().unreadable_files, 0U);
}

TEST_P(GoldenDaemon, TheSnapshotOfASegmentGivesTheSameRowsAsAllBeforeIt) {
  for (const std::string store : {"frames", "originals"}) {
    const auto disk = load_data_dir(*this);
    disk->remove(store + "/" + disk->list(store).front().name);
    Rig whole(keep_all, load_data_dir(*this));
    Rig shortened(keep_all, disk);
    const Bytes request = load("wire/ask-for-" + store + ".bin");
    const Rows all = receive(answer_to(whole, request)).rows;
    const Received rest = receive(answer_to(shortened, request));
    EXPECT_EQ(rest.snapshots, 1U);
    EXPECT_EQ(manifest_line(store, rest.rows),
              manifest_line(store, rows_between(all, all.size() - rest.rows.size(), all.size())));
  }
}

TEST_P(GoldenDaemon, APublishersBytesGiveThePinnedRows) {
  Rig rig;
  PublishSession session(rig.intake(), rig.access, quiet_peer(), rig.now);
  session.receive(load("wire/from-publisher.bin"), rig.now);
  rig.advance();
  const Received received = receive(answer_to(rig, load("wire/ask-for-originals.bin")));
  EXPECT_TRUE(is_pinned("wire/from-publisher.bin", received.layout, received.rows));
}

TEST_P(GoldenDaemon, TheAnswerToAPublisherAcknowledgesEveryRow) {
  native::MessageReader reader(native::max_daemon_message);
  reader.feed(load("wire/to-publisher.bin"));
  EXPECT_EQ(std::get<native::Welcome>(reader.next().value()).heartbeat, 15s);
  EXPECT_EQ(std::get<native::Ack>(reader.next().value()).rows, 320U);
  EXPECT_EQ(std::get<native::Bye>(reader.next().value()).reason, native::Bye::Reason::complete);
}

TEST_P(GoldenDaemon, DatagramsGiveThePinnedRows) {
  Rig rig;
  NativeDatagrams session(rig.intake());
  const Bytes datagrams = load("wire/datagrams.bin");
  for (ByteReader in(datagrams, "datagrams"); in.remaining() > 0;) {
    session.receive(quiet_peer().address, in.sized(), rig.now);
  }
  rig.advance();
  const Received received = receive(answer_to(rig, load("wire/ask-for-originals.bin")));
  EXPECT_TRUE(is_pinned("wire/datagrams.bin", received.layout, received.rows));
}

TEST_P(GoldenDaemon, ALateSubscriberDecodesThePinnedRows) {
  const Received received = receive(load("wire/to-subscriber.bin"));
  EXPECT_TRUE(is_pinned("wire/to-subscriber.bin", received.layout, received.rows));
  EXPECT_EQ(received.snapshots, 1U);
  EXPECT_EQ(received.lost_rows, 600U);
}

}  // namespace
}  // namespace lem::golden
