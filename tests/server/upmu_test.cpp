#include "server/devices/upmu_session.hpp"
#include "tests/server/device_rig.hpp"

namespace lem::server {
namespace {

constexpr const char* settings = "[[ingest]]\nprotocol = 'upmu'\nlisten = 'tcp://127.0.0.1'";
constexpr Timestamp recent(1'700'000'000s);

struct Sender {
  explicit Sender(DeviceRig& daemon)
      : rig(daemon),
        session(rig.intake(), rig.upmu_digests, std::make_shared<IngestConfig>(rig.config.ingest.at(0)), quiet_peer(),
                rig.now) {}

  void send(std::uint32_t id, ByteView file, std::size_t piece = 1000, const char* serial = "P30011") {
    Bytes bytes;
    upmu::put_message(bytes, id, "../../etc/passwd", serial, file);
    for (std::size_t at = 0; at < bytes.size(); at += piece) {
      session.receive(ByteView(bytes).subspan(at, std::min(piece, bytes.size() - at)), rig.now);
    }
  }

  std::optional<std::uint32_t> answer() {
    Bytes out;
    session.poll(out, rig.now);
    return out.empty() ? std::nullopt : std::optional(ByteReader(out, "").fixed<std::uint32_t>());
  }

  std::optional<std::uint32_t> push(std::uint32_t id, ByteView file) {
    send(id, file);
    rig.advance();
    return answer();
  }

  DeviceRig& rig;
  UpmuSession session;
};

/// Records of a simulated device, whose rows are appended to `rows`.
Bytes file_of(Timestamp start, int seconds, Rows& rows, unsigned rate = 120, std::uint64_t seed = 1) {
  sim::Device device({.seed = seed, .rate = rate, .start = start});
  Bytes file;
  for (Rows second; seconds > 0; --seconds) {
    device.generate(rate, second);
    upmu::put_record(file, second);
    rows.append(second);
  }
  return file;
}

TEST(Upmu, AFileIsAcknowledgedOnlyOnceItAndItsOriginalsAreSynced) {
  for (const unsigned rate : {120U, 100U}) {
    DeviceRig rig(settings);
    Sender sender(rig);
    Rows rows;
    sender.send(5, file_of(recent, 3, rows, rate), rate == 120 ? 1 : 100'000);
    EXPECT_EQ(sender.answer(), std::nullopt);
    rig.advance();
    EXPECT_EQ(sender.answer(), 5U);
    std::mt19937_64 random(1);
    rig.disk->lose_power(random);
    Rig restarted("", rig.disk);
    EXPECT_TRUE(same(Listener(restarted, native::Subscribe{{"*"}, true, {Timestamp::min()}}).rows("P30011"), rows));
  }
}

TEST(Upmu, MinutesOfSilenceBeforeAndBetweenFilesAreUsual) {
  DeviceRig rig(settings);
  Sender sender(rig);
  Rows rows;
  for (std::uint32_t id = 1; id <= 5; ++id) {
    EXPECT_EQ(sender.session.standing(), id == 1 ? Standing::stranger : Standing::established);
    rig.advance(4min);
    EXPECT_LE(sender.session.check_timeouts(rig.now), rig.now + rig.limits.handshake_timeout);
    EXPECT_EQ(sender.push(id, file_of(recent + id * 1s, 1, rows)), id);
  }
  LEM_EXPECT_ERROR(sender.session.check_timeouts(rig.now + 15min), "nothing arrived within 15 min");
}

TEST(Upmu, AFileMayComeSlowlyButNotAByteNowAndThen) {
  Rows rows;
  Bytes message;
  upmu::put_message(message, 1, "path", "P30011", file_of(recent, 2, rows));
  const auto send = [&](std::size_t at_once, std::size_t every_3_s) {
    DeviceRig rig(settings);
    Sender sender(rig);
    for (std::size_t at = 0, size = at_once; at < message.size(); at += std::exchange(size, every_3_s)) {
      sender.session.receive(ByteView(message).subspan(at, std::min(size, message.size() - at)), rig.now);
      rig.advance(3s);
      sender.session.check_timeouts(rig.now);
    }
    return sender.answer();
  };
  EXPECT_EQ(send(100, 100), 1U);
  LEM_EXPECT_ERROR(send(1, 1), "the head of a file did not arrive within 10 s");
  LEM_EXPECT_ERROR(send(7000, 1), "no more of a file arrived within 1 min");
}

TEST(Upmu, NothingIsAcknowledgedOnAFailingDisk) {
  DeviceRig rig(settings);
  Rows rows;
  const Bytes file = file_of(recent, 2, rows);
  {
    Sender sender(rig);
    rig.disk->syncs_fail = true;
    EXPECT_EQ(sender.push(1, file), std::nullopt);
    rig.disk->syncs_fail = false;
    rig.advance(2s);
    LEM_EXPECT_ERROR(sender.answer(), "must connect again");
  }
  EXPECT_EQ(Sender(rig).push(1, file), 1U);
  EXPECT_TRUE(same(rig.rows("P30011"), rows));
}

TEST(Upmu, AResentFileDoublesNothingEvenAfterARestartAndAnOlderOneIsStillTaken) {
  for (const Timestamp start : {recent, Timestamp()}) {
    const auto disk = std::make_shared<MemoryStorage>();
    Rows rows;
    const Bytes newer = file_of(start + 1h, 2, rows);
    const Bytes older = file_of(start, 2, rows);
    {
      DeviceRig rig(settings, disk);
      Sender sender(rig);
      EXPECT_EQ(sender.push(1, ByteView(newer).first(upmu::base_record_size)), 1U);
      EXPECT_EQ(sender.push(2, newer), 2U);
    }
    DeviceRig rig(settings, disk);
    Sender sender(rig);
    EXPECT_EQ(sender.push(1, newer), 1U);
    EXPECT_EQ(sender.push(2, older), 2U);
    EXPECT_TRUE(same(Listener(rig, native::Subscribe{{"*"}, true, {Timestamp::min()}}).rows("P30011"), rows));
  }
}

TEST(Upmu, ASecondThatIsUsedTwiceKeepsBothItsRecords) {
  DeviceRig rig(settings);
  Sender sender(rig);
  Rows rows;
  Bytes leaping = file_of(recent, 2, rows);
  put_bytes(leaping, file_of(recent + 1s, 2, rows, 120, 2));
  EXPECT_EQ(sender.push(1, leaping), 1U);
  EXPECT_EQ(sender.push(2, leaping), 2U);
  EXPECT_EQ(sender.push(3, file_of(Timestamp(), 1, rows, 120, 3)), 3U);
  EXPECT_EQ(sender.push(4, file_of(Timestamp(), 1, rows, 120, 4)), 4U)
      << "an unset clock starts at 1970 after each boot";
  EXPECT_TRUE(same(rig.rows("P30011"), rows));
}

TEST(Upmu, AClockThatStepsBackBetweenFilesLosesNothing) {
  DeviceRig rig(settings);
  Rows rows;
  const std::array files{file_of(recent, 3, rows), file_of(recent + 1s, 4, rows, 120, 2)};
  for (int round = 0; round < 2; ++round) {
    for (const Bytes& file : files) EXPECT_EQ(Sender(rig).push(1, file), 1U);
  }
  EXPECT_TRUE(same(rig.rows("P30011"), rows));
}

TEST(Upmu, AnotherHostWithTheSameSerialNumberCannotTakeOver) {
  DeviceRig rig(settings);
  Rows rows;
  Bytes message;
  upmu::put_message(message, 1, "", "P30011", file_of(recent, 1, rows));
  Sender first(rig);
  first.session.receive(message, rig.now);
  UpmuSession second(rig.intake(), rig.upmu_digests, std::make_shared<IngestConfig>(),
                     {{net::Scheme::tcp, "127.0.0.2", 1}, [] {}}, rig.now);
  LEM_EXPECT_ERROR(second.receive(message, rig.now), "is live");
}

TEST(Upmu, TheDeviceKeepsAFileWithUnreadableRecords) {
  DeviceRig rig(settings);
  Sender sender(rig);
  Rows rows;
  Bytes file = file_of(recent, 3, rows);
  file[upmu::base_record_size + 8] = 13;  // a month
  EXPECT_EQ(sender.push(1, file), 0U);
  EXPECT_EQ(rig.rows("P30011").size(), 240U);
  EXPECT_EQ(sender.push(2, ByteView(file).first(7000)), 0U);
  EXPECT_EQ(sender.push(3, {}), 3U);
  EXPECT_EQ(rig.drops.counts()[Drop::bad_file], 2U);
  LEM_EXPECT_ERROR(sender.session.receive(Bytes(16, 0xFF), rig.now), "not a µPMU's message");
}

TEST(Upmu, OneConnectionMayCarrySeveralDevices) {
  DeviceRig rig(settings);
  Sender sender(rig);
  Rows rows;
  const Bytes file = file_of(recent, 1, rows);
  for (const char* serial : {"A", "B/1"}) {
    sender.send(0, file, 1000, serial);
    rig.advance();
    EXPECT_EQ(sender.answer(), 0U);
  }
  EXPECT_TRUE(same(rig.rows("A"), rows));
  EXPECT_TRUE(same(rig.rows("B_1"), rows));
}

}  // namespace
}  // namespace lem::server
