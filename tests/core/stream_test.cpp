#include <algorithm>

#include "core/base/bytes.hpp"
#include "core/timestamps/timestamp_codec.hpp"
#include "tests/core/recordings.hpp"
#include "tests/core/streams.hpp"

namespace lem::test {
namespace {

using Times = std::vector<Timestamp>;

Layout with_blocks(std::initializer_list<std::size_t> sizes, std::size_t max_count = 255) {
  Layout layout{numbered_schema(sizes.size()), {}, max_count};
  for (const std::size_t size : sizes) layout.codecs.push_back({.profile = Profile::paper, .block_size = size});
  return layout;
}

Rows steady_rows(std::size_t channels, std::size_t count) {
  return {grid_times(count), {}, std::vector(channels, std::vector(count, 1.0))};
}

/// A random stream, sent with releases that cut blocks.
struct Scenario {
  explicit Scenario(std::uint64_t seed, std::size_t count = 900)
      : random(seed), layout(random_layout(random)), rows(random_rows(random, layout.schema, count)), link(layout) {
    link.send_raggedly(random, rows, true);
  }

  Random random;
  Layout layout;
  Rows rows;
  Link link;
};

TEST(Stream, KeepsRowsTimesStatusAndNonFiniteValues) {
  for (std::uint64_t seed = 0; seed < 80; ++seed) {
    SCOPED_TRACE(seed);
    const Scenario sent(seed);
    Rows expected = sent.rows;
    Rows decoded = sent.link.decoded;
    for (Rows* rows : {&expected, &decoded}) {
      for (auto& column : rows->columns) std::ranges::replace_if(column, [](double x) { return std::isfinite(x); }, 0);
    }
    EXPECT_TRUE(identical(decoded, expected));
    EXPECT_EQ(sent.link.decoder.stats(), sent.link.encoder.stats());
    EXPECT_EQ(sent.link.encoder.stats().back().values, sent.rows.size());
  }
}

TEST(Stream, FramesDoNotDependOnChunking) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    Random random(seed);
    const Layout layout = random_layout(random);
    const Rows rows = random_rows(random, layout.schema, 1200);
    Link link(layout);
    for (std::size_t first = 0, count = 0; first < rows.size(); first += count) {
      count = std::min(random.below(random.one_in(8) ? 400 : 3), rows.size() - first);
      link.push(slice(rows, first, count));
    }
    link.finish();
    EXPECT_TRUE(std::ranges::equal(link.frames, send(layout, rows).frames, {}, &Frame::bytes, &Frame::bytes)) << seed;
  }
}

TEST(Stream, AJoinerAtAnyFrameDecodesTheSameBits) {
  for (std::uint64_t seed = 0; seed < 25; ++seed) {
    const Scenario sent(seed, 500);
    const auto& frames = sent.link.frames;
    std::size_t begun = 0;
    for (std::size_t join = 0; join < frames.size(); ++join) {
      begun += frames[join].rows;
      StreamDecoder late(sent.layout, sent.link.snapshots[join]);
      Rows all = slice(sent.rows, 0, 0);
      Rows rows;
      for (std::size_t i = join + 1; i < frames.size(); ++i) {
        late.decode(frames[i].bytes, rows);
        all.append(rows);
      }
      ASSERT_TRUE(identical(all, slice(sent.link.decoded, begun, sent.rows.size() - begun))) << seed << " " << join;
      ASSERT_EQ(late.snapshot(), sent.link.snapshots.back());
    }
  }
}

TEST(Stream, ASelectionDecodesItsChannelsUnchanged) {
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    Scenario sent(seed, 400);
    std::vector<std::size_t> channels;
    for (std::size_t i = 0; i < sent.layout.codecs.size(); ++i) {
      if (sent.random.one_in(2)) channels.push_back(i);
    }
    if (channels.empty()) channels = {0};
    const Selection selection(sent.layout, channels);
    StreamDecoder decoder(selection.layout(), selection.snapshot({}));
    Rows all;
    Rows rows;
    for (std::size_t i = 0; i < sent.link.frames.size(); ++i) {
      decoder.decode(selection.frame(sent.link.frames[i].bytes), rows);
      all.append(rows);
      ASSERT_EQ(decoder.snapshot(), selection.snapshot(sent.link.snapshots[i]));
    }
    Rows expected{sent.rows.times, sent.rows.status};
    for (const std::size_t i : channels) expected.columns.push_back(sent.link.decoded.columns[i]);
    EXPECT_TRUE(identical(all, expected)) << seed;
  }
}

TEST(Stream, RefusesBadSelectionsAndRows) {
  const Layout layout = with_blocks({4, 4});
  for (const auto& channels : std::vector<std::vector<std::size_t>>{{}, {2}, {1, 0}, {1, 1}}) {
    EXPECT_TRUE(fails(ErrorKind::invalid, "selection", [&] { const Selection selection(layout, channels); }));
  }
  EXPECT_TRUE(fails(ErrorKind::invalid, "columns", [&] { Link(layout).push(steady_rows(1, 3)); }));
}

TEST(Release, NeverHoldsMaxCountBlocks) {
  const Rows rows = steady_rows(2, 200);
  Link link(with_blocks({4, 10}, 3));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    link.push(slice(rows, i, 1));
    EXPECT_LT(i + 1 - link.encoder.stats()[0].values, 3 * 4);
    EXPECT_EQ(link.encoder.waiting_rows(), i + 1 - link.decoded.size());
  }
  EXPECT_EQ(link.frames.size(), 200 / 12);
}

TEST(Release, CutsOnlyABlockThatHoldsADueRow) {
  const Rows rows = steady_rows(2, 14);
  Link link(with_blocks({4, 10}));
  link.release(5);
  link.finish();
  link.push(slice(rows, 0, 3));
  link.release(0);
  EXPECT_TRUE(link.frames.empty());

  link.push(slice(rows, 3, 11));
  link.release(10);
  EXPECT_EQ(link.frames.back().rows, 12);
  EXPECT_EQ(link.frames.back().incomplete_rows, 2);
  EXPECT_EQ(link.decoded.size(), 10);
  EXPECT_EQ(link.encoder.stats()[1].partial_bytes, 0);

  link.release(1);  // row 10 is in the long channel's open block, and in a finished one of the other
  EXPECT_EQ(link.encoder.stats()[0].partial_bytes, 0);
  EXPECT_EQ(link.encoder.stats()[1].partial_bytes, 4 * 8);
  EXPECT_EQ(link.decoded.size(), 12);
  EXPECT_EQ(link.frames.back().earliest, rows.times[10]);
  EXPECT_EQ(link.frames.back().latest, rows.times[13]);

  link.release(1000);
  EXPECT_EQ(link.frames.back().rows, 0);
  EXPECT_EQ(link.frames.back().earliest, rows.times[12]);
  EXPECT_TRUE(identical(link.decoded, rows));
}

TEST(Release, AFramesSpanCoversAClockThatStepsBack) {
  Rows rows = steady_rows(1, 3);
  rows.times = {at_ns(5), at_ns(9), at_ns(-2)};
  const Frame frame = send(with_blocks({4}), rows).frames.at(0);
  EXPECT_EQ(frame.earliest, at_ns(-2));
  EXPECT_EQ(frame.latest, at_ns(9));
}

TEST(Release, AWideStreamKeepsToTheFrameLimit) {
  const Layout layout = make_layout(numbered_schema(max_channels), {.profile = Profile::paper});
  const Link link = send(layout, steady_rows(max_channels, 600));
  EXPECT_EQ(link.frames.at(0).rows * max_channels, max_frame_values);
  EXPECT_EQ(link.decoded.size(), 600);

  Bytes frame;
  put_varint(frame, 544 << 1);
  Rows rows;
  EXPECT_TRUE(fails(ErrorKind::corrupt, "544 rows", [&] { StreamDecoder(layout).decode(frame, rows); }));
}

Bytes damaged(Random& random, Bytes bytes) {
  if (random.one_in(6)) return random.bytes(random.below(60));
  if (random.one_in(6)) bytes.resize(1 + random.below(bytes.size() + 4));
  const std::size_t reach = random.one_in(2) ? bytes.size() : std::min<std::size_t>(bytes.size(), 12);
  bytes[random.below(reach)] ^= static_cast<std::uint8_t>(1 + random.below(255));
  return bytes;
}

TEST(Garbage, IsRefusedOrGivesWellFormedRows) {
  std::size_t refused = 0;
  std::size_t accepted = 0;
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    Scenario sent(seed, 500);
    Random& random = sent.random;
    for (int trial = 0; trial < 150; ++trial) {
      const std::size_t at = 1 + random.below(sent.link.frames.size() - 1);
      std::array parts{serialize(sent.layout), sent.link.snapshots[at - 1], sent.link.frames[at].bytes};
      parts[trial % 3] = damaged(random, parts[trial % 3]);
      const auto error = error_of([&] {
        const Layout layout = parse_layout(parts[0]);
        const Selection first(layout, {0});
        EXPECT_LE(first.snapshot(parts[1]).size() + first.frame(parts[2]).size(), parts[1].size() + parts[2].size());
        Rows rows;
        StreamDecoder(layout, parts[1]).decode(parts[2], rows);
        validate(rows, layout.schema);
      });
      EXPECT_TRUE(!error || error->kind() == ErrorKind::corrupt || error->kind() == ErrorKind::unsupported)
          << error->what();
      ++(error ? refused : accepted);
    }
  }
  EXPECT_GT(refused, 1000);
  EXPECT_GT(accepted, 100);
}

/// The size of each timestamp section. Each is checked by a decoder that starts from the snapshot before it.
std::vector<std::size_t> clock_costs(const Times& times, std::size_t frame_rows) {
  const Schema schema = numbered_schema(1);
  TimestampCodec encoder(schema);
  std::vector<std::size_t> costs;
  for (std::size_t first = 0; first < times.size(); first += frame_rows) {
    Bytes before;
    encoder.save(before);
    const auto part = std::span(times).subspan(first, std::min(frame_rows, times.size() - first));
    Bytes section;
    encoder.encode(part, {}, section);
    costs.push_back(section.size());

    TimestampCodec decoder(schema);
    decoder.restore(before);
    Times decoded(part.size());
    decoder.decode(section, decoded, {});
    EXPECT_TRUE(std::ranges::equal(decoded, part)) << "from row " << first;
  }
  return costs;
}

std::size_t sum_from(const std::vector<std::size_t>& costs, std::size_t first) {
  std::size_t sum = 0;
  for (const std::size_t cost : std::span(costs).subspan(first)) sum += cost;
  return sum;
}

Times times_from(std::int64_t count, const std::function<std::int64_t(std::int64_t)>& offset) {
  Times times;
  for (std::int64_t i = 0; i < count; ++i) times.push_back(at_ns(some_second + offset(i)));
  return times;
}

TEST(TimestampCodec, RegularStreamsBecomeFree) {
  for (const Times& times : {
           grid_times(3000),
           times_from(3000, [](auto i) { return ((i + 77) * second_ns + 60) / 120; }),
           times_from(3000, [](auto i) { return (i * 1000 + 15) / 30 * 1'000'000; }),
           times_from(3000, [](auto i) { return i / 120 * second_ns + i % 120 * 8'333'333 + (i % 120 > 40 ? 1 : 0); }),
           times_from(3000, [](auto i) { return i * 7'000'000; }),
           times_from(3000, [](auto i) { return i * 60 * second_ns; }),
           times_from(3000, [](auto) { return 0; }),
           grid_times(30'000, 10'000),
       }) {
    const auto costs = clock_costs(times, 100);
    EXPECT_LT(sum_from(costs, 0), 70);
    EXPECT_EQ(sum_from(costs, 4), 0);
  }
}

TEST(TimestampCodec, AGapAStrayStampOrALowerRateCostsOnlyOnce) {
  Times gap = grid_times(3000);
  gap.erase(gap.begin() + 500, gap.begin() + 777);
  EXPECT_LE(sum_from(clock_costs(gap, 100), 4), 5);

  Times stray = grid_times(3000);
  stray.insert(stray.begin() + 500, stray[499] + std::chrono::microseconds(5));
  EXPECT_EQ(sum_from(clock_costs(stray, 100), 10), 0);

  const Times slower = times_from(3000, [](auto i) { return (i < 500 ? i : 2 * i - 500) * second_ns / 120; });
  EXPECT_EQ(sum_from(clock_costs(slower, 100), 10), 0);
}

TEST(TimestampCodec, AnyTimesAreExact) {
  constexpr auto top = std::numeric_limits<std::int64_t>::max();
  Random random(4);
  Times times;
  for (const std::int64_t time : {std::int64_t{0}, std::int64_t{0}, top, -top - 1, top, std::int64_t{-1}, -top}) {
    times.push_back(at_ns(time));
  }
  // Grids that run through 1970, and off the top of int64 into its bottom.
  for (const std::int64_t start : {-3 * second_ns, top - 3 * second_ns}) {
    for (std::int64_t i = 0; i < 900; i += random.one_in(99) ? 9 : 1) {
      times.push_back(at_ns(wrapping_add(start, i * second_ns / 120)));
    }
  }
  for (int i = 0; i < 300; ++i) times.push_back(at_ns(static_cast<std::int64_t>(random.bits()) >> random.below(64)));
  for (const Timestamp time : faulty_times(random, 2000)) times.push_back(time);
  for (const std::size_t frame_rows : {1, 37, 10'000}) EXPECT_GT(sum_from(clock_costs(times, frame_rows), 0), 0);
}

TEST(TimestampCodec, AnUnchangingStatusIsFreeAndTheSnapshotIsSmall) {
  TimestampCodec timestamps(numbered_schema(1, true, true));
  const Times times = grid_times(1200);
  const std::vector<Status> status(600, 0x8000);
  Bytes section;
  timestamps.encode(std::span(times).first(600), status, section);
  section.clear();
  timestamps.encode(std::span(times).last(600), status, section);
  EXPECT_TRUE(section.empty());
  Bytes snapshot;
  timestamps.save(snapshot);
  EXPECT_LT(snapshot.size(), 250);
}

TEST(TimestampCodec, RealStampsAreExactAndCheap) {
  LEM_NEEDS_RECORDINGS();
  EXPECT_LT(sum_from(clock_costs(recorded_times(recording("a6bus1_c1mag.csv")), 8160), 0), 40);
  for (const auto& file : std::filesystem::directory_iterator(recording("events"))) {
    if (file.path().extension() != ".csv") continue;
    EXPECT_LT(sum_from(clock_costs(recorded_times(file.path()), 120), 0), 60) << file.path();
  }
}

}  // namespace
}  // namespace lem::test
