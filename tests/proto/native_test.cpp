#include <fmt/format.h>

#include <random>
#include <set>

#include "core/base/bytes.hpp"
#include "proto/native/framing.hpp"
#include "proto/native/source_rows.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace lem::native {
namespace {

using namespace std::chrono_literals;

Publish sample_publish() {
  return {"feeder", {.channels = {{"L1MAG"}, {"x", Kind::frequency, "Hz"}}, .has_status = true}, 120, SourceId{7}, 3};
}

std::optional<Message> read_one(std::string_view after_magic, std::size_t limit = 1000) {
  MessageReader reader(limit);
  reader.feed(as_bytes(magic));
  reader.feed(as_bytes(after_magic));
  return reader.next();
}

TEST(Framing, EverySplitGivesTheSameMessages) {
  const Bytes frame(300, 0xAB);
  Bytes wire;
  put_magic(wire);
  for (const Message& message : std::vector<Message>{
           Hello{Subscribe{{"a/*"}, true, {Timestamp(-5ns), Timestamp(9ns)}, {{"a", {EpochId{4}, 2}}}, EpochId{3}}},
           Heartbeat{}, Batch{1, {Timestamp::min()}, {0xFFFFFFFF}, {-0.0, 2}}, FrameMessage{Handle{200}, frame},
           Start{Handle{1}, "a", false, {1}, {2}, {EpochId{9}, 8}, 7, SourceId{6}, 5, true}, Gap{Handle{1}, 4, "a"},
           Welcome{1, EpochId{2}, 3ms}, Ack{77}, Finish{}, Waiting{}, Received{512}, Part{Handle{2}, {1, 2}, true},
           Leap{{"a", {EpochId{3}, 4}, 5}}, Filled{"a", {EpochId{3}, 4}}, Notice{"n"},
           Bye{Bye::Reason::unavailable, "b"}}) {
    put_message(wire, message);
  }
  for (std::size_t piece = 1; piece <= wire.size(); ++piece) {
    MessageReader reader(1000);
    Bytes again;
    put_magic(again);
    for (std::size_t at = 0; at < wire.size(); at += piece) {
      reader.feed(ByteView(wire).subspan(at, std::min(piece, wire.size() - at)));
      while (const auto message = reader.next()) put_message(again, *message);
    }
    ASSERT_EQ(again, wire) << piece;
    ASSERT_FALSE(reader.mid_message());
  }
}

TEST(Framing, TheDocumentedGreetingIsWhatWeSend) {
  Bytes wire;
  put_magic(wire);
  put_message(wire, Hello{Subscribe{{"a/*"}}});
  EXPECT_THAT(test::read_file(test::source_path("docs/protocol.md")),
              testing::HasSubstr(fmt::format("{:02x}", fmt::join(wire, " "))));
}

TEST(Framing, BadInputIsNamed) {
  MessageReader reader(1000);
  reader.feed(as_bytes("GET / HTTP/1.1"));
  LEM_EXPECT_ERROR(reader.next(), "does not speak lemstream");
  LEM_EXPECT_ERROR(read_one("\xE9\x07"), "1001 bytes is longer than the limit of 1000");
  LEM_EXPECT_ERROR(read_one("\xFF\xFF\xFF\xFF\xFF"), "longer than the limit");
  LEM_EXPECT_ERROR(read_one({"\x03\x00\x0A\x7F", 4}), "malformed");
  Bytes hello;
  put_message(hello, Hello{sample_publish(), "", 2});
  LEM_EXPECT_ERROR(read_one(as_text(hello)), "protocol version 2 is not supported");
}

TEST(Framing, AnUnknownControlMessageIsPassedOver) {
  EXPECT_TRUE(std::holds_alternative<Heartbeat>(*read_one({"\x03\x00\x7A\x00", 4})));
}

TEST(Datagram, StandsAloneAndInfersKinds) {
  const Rows rows{{Timestamp(1ns), Timestamp(2ns)}, {5, 6}, {{1, 2}, {3, 4}}};
  const Datagram read = parse_datagram(serialize({sample_publish(), to_batch(rows, 0, 2, 10), true}));
  EXPECT_EQ(read.publish.schema.channels[0].kind, Kind::voltage_magnitude);
  EXPECT_EQ(read.publish.schema.channels[1].kind, Kind::frequency);
  EXPECT_THAT(read.batch.values, testing::ElementsAre(1, 3, 2, 4));
  Rows again;
  to_rows(read.batch, read.publish.schema, again);
  EXPECT_EQ(again.columns, rows.columns);
  EXPECT_EQ(again.times, rows.times);
  LEM_EXPECT_ERROR(to_rows({.values = {1, 2, 3}}, read.publish.schema, again), "not whole rows");
  LEM_EXPECT_ERROR(to_rows({.values = {1, 2}}, read.publish.schema, again), "0 times");
}

TEST(Datagram, BadNamesAreRefused) {
  for (const char* name : {"", "a/b", "a\nb"}) {
    Publish publish = sample_publish();
    publish.stream = name;
    LEM_EXPECT_ERROR(parse_datagram(serialize({publish})), "stream name");
  }
}

TEST(SourceRows, AgreesWithAPlainSet) {
  std::mt19937_64 random(1);
  for (int round = 0; round < 50; ++round) {
    SourceRows rows;
    std::set<std::pair<SourceId, std::uint64_t>> seen;
    for (int step = 0; step < 40; ++step) {
      const SourceId source{1 + random() % 2};
      const std::uint64_t first = random() % 100;
      const RowRange range{first, first + random() % 12};
      std::vector<std::uint64_t> expected;
      std::vector<std::uint64_t> found;
      for (auto row = range.first; row < range.end; ++row) {
        if (seen.emplace(source, row).second) expected.push_back(row);
      }
      for (const RowRange part : rows.missing(source, range)) {
        for (auto row = part.first; row < part.end; ++row) found.push_back(row);
      }
      ASSERT_EQ(found, expected);
      rows.add(source, range);
    }
  }
}

}  // namespace
}  // namespace lem::native
