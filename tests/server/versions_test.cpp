#include "client/analysis/comparison.hpp"
#include "tests/core/pmu.hpp"
#include "tests/golden/daemon.hpp"

// Codec version 2 in the daemon, beside subscribers, tokens and folders that are not ready for it.
namespace lem::server {
namespace {

using testing::HasSubstr;

constexpr const char* secret = "0123456789abcdef";

native::Subscribe old_subscriber(const std::string& pattern = "feeder") {
  return {.patterns = {pattern}, .codec_version = CodecVersion::v1};
}

std::string token_for(const std::string& pattern) {
  setenv("LEM_TEST_TOKEN", secret, 1);
  return "[[tokens]]\nenv = 'LEM_TEST_TOKEN'\nread = '" + pattern + "'\n";
}

Rows column_of(const Rows& rows, std::size_t column) {
  return {rows.times, rows.status, {rows.columns.at(column)}};
}

void feed(Rig& rig, Lease& lease, int halves_of_a_second) {
  for (int i = 0; i < halves_of_a_second; ++i) {
    lease.append(rig.generate(60), rig.now);
    rig.advance(500ms);
  }
}

CodecVersion version_of_a_new_stream(Rig& rig, const std::string& name) {
  Lease lease = rig.attach(name);
  feed(rig, lease, 3);
  return codec_version(lease.stream().facts().layout);
}

TEST(Versions, ANewDataDirIsOnTheSecondAndStaysThere) {
  const auto disk = std::make_shared<MemoryStorage>();
  for (int run = 0; run < 2; ++run) {
    Rig rig("[[streams]]\nmatch = 'old'\ncodec_version = 1", disk);
    EXPECT_EQ(version_of_a_new_stream(rig, "feeder"), CodecVersion::v2);
    EXPECT_EQ(version_of_a_new_stream(rig, "old"), CodecVersion::v1);
  }
  LEM_EXPECT_ERROR(parse_config("[[streams]]\ncodec_version = 3", "f"), "line 2");
}

TEST(Versions, ADataDirOfTheFirstReleaseStaysOnTheFirstUntilARuleSays) {
  const auto disk = golden::load_data_dir({CodecVersion::v1});
  for (int run = 0; run < 2; ++run) {
    Rig rig(std::string(golden::keep_all) + "[[streams]]\nmatch = 'new'\ncodec_version = 2", disk);
    EXPECT_EQ(version_of_a_new_stream(rig, "other"), CodecVersion::v1);
    EXPECT_EQ(version_of_a_new_stream(rig, "new"), CodecVersion::v2);
    Listener exact(
        rig, {.patterns = {"other"}, .exact = true, .window = {Timestamp::min()}, .codec_version = CodecVersion::v1});
    EXPECT_FALSE(exact.rows("other").empty());
    EXPECT_EQ(rig.subscribers.roster().all().at(0).recoded, "");
  }
}

TEST(Recoding, AnOldSubscriberGetsTheSameValuesLiveLateAndFromHistory) {
  Rig rig;
  Listener modern(rig, "feeder");
  Listener old(rig, old_subscriber());
  Lease lease = rig.attach("feeder");
  feed(rig, lease, 9);
  Listener late(rig, old_subscriber("feeder/C2ANG"));
  lease.report_gap(7);
  feed(rig, lease, 9);
  lease.finish();
  rig.advance();
  const Rows& all = modern.rows();
  ASSERT_EQ(all.size(), rig.sent.size());
  EXPECT_TRUE(same(old.rows(), all));
  EXPECT_EQ(old.lost, 7U);
  EXPECT_EQ(old.newest_version, CodecVersion::v1);
  EXPECT_GT(old.bytes, 3 * modern.bytes);
  ASSERT_GT(late.rows().size(), 500U);
  EXPECT_TRUE(same(late.rows(), column_of(part(all, all.size() - late.rows().size(), late.rows().size()), 9)));
  Listener exact(
      rig, {.patterns = {"feeder"}, .exact = true, .window = {rig.sent.times[100]}, .codec_version = CodecVersion::v1});
  EXPECT_TRUE(same(exact.rows(), part(rig.sent, 100, rig.sent.size() - 100)));
  EXPECT_EQ(exact.newest_version, CodecVersion::v1);
  EXPECT_EQ(rig.subscribers.roster().all().at(0).recoded, "");
  EXPECT_THAT(rig.subscribers.roster().all().at(1).recoded, HasSubstr("only codec version 1"));
}

TEST(Recoding, ASubscriberThatKeepsReconnectingGetsEachRowOnce) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    test::Random random(seed);
    Rig rig(seed % 3 == 0 ? ""
            : seed % 3 == 1
                ? "streams = [{max_count = 1}]\nchannels = [{match = '*/L1*', block_size = 64}, {match = '*/L2*', "
                  "block_size = 7}, {block_size = 8}]"
                : "channels = [{match = '*/L1MAG', block_size = 100}, {match = '*/C1ANG', block_size = 7}]");
    Listener modern(rig, "feeder");
    Listener old(rig, old_subscriber());
    Lease lease = rig.attach("feeder");
    for (int round = 0; round < 25; ++round) {
      if (random.one_in(2)) old.rows();
      old.disconnect();
      feed(rig, lease, static_cast<int>(random.below(4)));
      // What is flushed here has not reached the journal when the subscriber comes back.
      lease.append(rig.generate(random.below(40)), rig.now);
      if (random.one_in(2)) lease.flush();
      old.connect(rig);
    }
    lease.finish();
    rig.advance();
    EXPECT_TRUE(same(old.rows(), modern.rows()));
    EXPECT_EQ(old.rows().size(), rig.sent.size());
    EXPECT_EQ(old.lost, 0U);
  }
}

TEST(Recoding, RowsThatOverflowAFrameAllArrive) {
  Rig rig("streams = [{max_latency = '1h'}]\nchannels = [{match = '*/c0', block_size = 1024}, {block_size = 100}]");
  Listener old(rig, old_subscriber());
  test::Random random(1);
  const Schema schema = test::numbered_schema(300);
  Rows rows{test::grid_times(4000)};
  rows.columns.assign(300, std::vector<double>(4000, 1));
  rows.columns[0] = test::stepped_noise(random, 4000);
  Lease lease = rig.streams.attach("feeder", {SourceId::unnumbered, schema, 120});
  lease.append(rows, rig.now);
  lease.finish();
  EXPECT_TRUE(same(old.rows(), rows));
  EXPECT_EQ(old.lost, 0U);
}

TEST(Recoding, ATokenGetsNothingOfChannelsThatItMayNotRead) {
  Rig rig(token_for("feeder/L2MAG"));
  Listener narrow(rig, native::Subscribe{{"feeder/L2*"}}, secret);
  Lease lease = rig.attach("feeder");
  feed(rig, lease, 6);
  const std::size_t before = narrow.rows().size();
  EXPECT_GT(before, 200U);
  EXPECT_EQ(narrow.newest_version, CodecVersion::v1);
  EXPECT_THAT(rig.subscribers.roster().all().at(0).recoded, HasSubstr("token"));

  // With wider rights, the same subscriber goes on with the frames themselves.
  narrow.disconnect();
  rig.reconfigure(parse_config(token_for("feeder/*MAG"), "test"));
  feed(rig, lease, 4);
  narrow.connect(rig);
  lease.finish();
  rig.advance();
  Listener all(rig, native::Subscribe{{"feeder"}, false, {Timestamp::min()}}, secret);
  EXPECT_TRUE(same(narrow.rows(), column_of(all.rows(), 1)));
  EXPECT_EQ(narrow.newest_version, CodecVersion::v2);
  EXPECT_EQ(narrow.lost, 0U);
}

TEST(Rules, GiveRatingsAndVectorErrors) {
  const Config config =
      parse_config("channels = [{match = '*/C1MAG', rating = 600}, {match = '*/C2*', max_tve = '1%'}]", "f");
  const Layout layout = make_plan(config.rules, "pmu", test::pmu_schema(), 60).layout;
  EXPECT_EQ(layout.codecs[7].rating, 600);
  EXPECT_EQ(layout.codecs[8].max_error, (ErrorBound{0.707, true}));
  EXPECT_EQ(layout.codecs[9].max_error, ErrorBound{0.403});
  LEM_EXPECT_ERROR(parse_config("[[channels]]\nrating = -1", "f"), "line 2: rating is -1");
}

/// Plays a recording in simulated time, with the default settings.
void play(Rig& rig, const analysis::Recording& recording, const std::function<void(std::size_t row)>& after_row) {
  Lease lease = rig.streams.attach("feeder", {SourceId::unnumbered, recording.schema, std::round(recording.rate())});
  for (std::size_t row = 0; row < recording.rows.size(); ++row) {
    rig.advance(row == 0 ? 0s : recording.rows.times[row] - recording.rows.times[row - 1]);
    lease.append(part(recording.rows, row, 1), rig.now);
    after_row(row);
  }
  lease.finish();
  rig.advance();
}

TEST(RealDevices, TakeAtMost55BytesASecondLive) {
  LEM_NEEDS_RECORDINGS();
  for (const auto& entry : std::filesystem::directory_iterator(test::recording("grid/fault-60hz"))) {
    const analysis::Recording recording = analysis::read_recording(entry.path());
    Rig rig;
    Listener listener(rig, "feeder");
    play(rig, recording, [&](std::size_t row) {
      if (row % 600 == 0) listener.rows();
    });
    EXPECT_EQ(listener.rows().size(), recording.rows.size());
    EXPECT_LE(listener.bytes, 55U * 120) << entry.path();
  }
}

TEST(RealDevices, KeepLinesAndSwingsLiveForALateSubscriberToOneChannel) {
  LEM_NEEDS_RECORDINGS();
  for (const auto& [file, channel] : {std::pair{"converter-120hz/pmu-01.csv", 2}, {"oscillation-30hz/pmu-01.csv", 3}}) {
    const analysis::Recording recording = analysis::read_recording(test::recording("grid") / file);
    Rig rig;
    std::optional<Listener> late;
    play(rig, recording, [&, column = channel](std::size_t row) {
      if (row == 1000) late.emplace(rig, "feeder/" + recording.schema.channels[column].name);
    });
    const Rows& rows = late->rows();
    const auto found =
        analysis::oscillations(std::span(recording.rows.columns[channel]).last(rows.size()), rows.columns.at(0),
                               recording.rate(), analysis::circle_of(recording.schema.channels[channel], {}),
                               resolve({}, recording.schema.channels[channel]).max_error);
    ASSERT_FALSE(found.value().lines.empty()) << file;
    EXPECT_EQ(found->kept(), found->lines.size()) << file;
    EXPECT_GT(found->swings_db, 5) << file;
  }
}

}  // namespace
}  // namespace lem::server
