#include <algorithm>
#include <random>

#include "client/lib/fleet_source.hpp"
#include "server/fleet/publisher.hpp"
#include "tests/server/memory_broker.hpp"
#include "tests/server/rig.hpp"
#include "tests/support/files.hpp"

namespace lem::server {
namespace {

const std::string settings = "[nats]\nurl = 'nats://127.0.0.1:1'\ngateway = 'north.1 *'\n";

/// A gateway with one stream, and its fleet publisher.
struct Site {
  Site(MemoryStore& store, std::shared_ptr<MemoryStorage> disk = std::make_shared<MemoryStorage>(),
       const std::string& more = "", const std::string& snapshot_interval = "20s")
      : rig(settings + "snapshot_interval = '" + snapshot_interval + "'\n" + more, std::move(disk)),
        publisher(
            rig.fanout(), *rig.disk, *rig.config.nats, [&store] { return std::make_unique<MemoryBroker>(store); },
            [] {}) {}

  void run(std::size_t seconds) {
    for (; seconds > 0; --seconds) {
      lease->append(rig.generate(120), rig.now);
      rig.advance(1s);
      publish(false);
    }
  }

  void publish(bool flush) {
    try {
      for (int idle = 0; idle < 3;) idle = publisher.step(rig.now, flush) || rig.journal.read_step() ? 0 : idle + 1;
    } catch (const Error&) {
      ++failures;
      do publisher.idle(rig.now);
      while (rig.journal.read_step());
    }
  }

  void change_source(SourceId id) {
    lease.reset();
    lease.emplace(rig.attach("feeder>1", id));
  }

  /// Sends 20 s of `all`, as a source of its own.
  void push_file(const Rows& all, std::size_t file) {
    change_source(static_cast<SourceId>(file + 1));
    for (std::size_t second = 0; second < 20; ++second) {
      lease->append(part(all, 120 * (20 * file + second), 120), rig.now, 120 * second);
      rig.advance(1s);
      publish(false);
    }
    finish();
  }

  void finish() {
    lease->flush();
    rig.advance(10s);
    publish(true);
  }

  Rig rig;
  FleetPublisher publisher;
  std::optional<Lease> lease = rig.attach("feeder>1");
  std::size_t failures = 0;
};

/// A subscriber to the broker.
struct Consumer {
  Consumer(MemoryStore& store, const std::string& pattern, native::Window window = {}, const Bytes& bookmark = {})
      : receiver(window, 1U << 30U),
        source({.notify = [this](const std::string& line) { notices += line + '\n'; }}, "LEM", {pattern}, window,
               [&store] { return std::make_unique<MemoryBroker>(store); }) {
    if (!bookmark.empty()) {
      receiver.restore(bookmark);
      source.resume(receiver.cursors());
    }
    read();
  }

  const Rows& read() {
    for (int idle = 0; idle < 1000 && !finished; ++idle) {
      const auto message = source.next({});
      if (!message) continue;
      idle = 0;
      finished = std::holds_alternative<native::Bye>(*message);
      const auto delivery = finished ? std::nullopt : receiver.handle(*message);
      if (!delivery) continue;
      EXPECT_EQ(delivery->stream, "north.1 */feeder>1");
      rows.append(delivery->rows);
      lost += delivery->lost_rows;
    }
    return rows;
  }

  /// Lets it find the broker gone, and come back.
  void reconnect(MemoryStore& store, const std::function<void()>& meanwhile) {
    store.down = true;
    read();
    store.down = false;
    meanwhile();
    while (!source.ready()) source.next(Clock::now() + 1s);
  }

  std::string notices;
  client::Receiver receiver;
  client::FleetSource source;
  Rows rows;
  std::uint64_t lost = 0;
  bool finished = false;
};

Rows direct(Site& site, const std::string& pattern = "*", native::Window window = {Timestamp::min()}) {
  return Listener(site.rig, native::Subscribe{.patterns = {pattern}, .window = window}).rows("feeder>1");
}

std::size_t count_keys(const MemoryStore& store) {
  return std::ranges::count_if(store.messages, [](const auto& message) { return message.subject.ends_with(".k"); });
}

TEST(Fleet, LiveLateAndPastSubscribersGetWhatADirectOneGets) {
  for (const std::size_t max_message : {300, 1 << 20}) {
    MemoryStore store{.max_message = max_message};
    Consumer live(store, "*");
    Site site(store);
    site.run(33);
    Consumer late(store, "north*/feeder?1/L?MAG");
    site.run(30);
    site.finish();
    const Rows all = direct(site);
    ASSERT_EQ(all.size(), 63U * 120);
    EXPECT_TRUE(same(live.read(), all));
    const std::size_t count = late.read().size();
    ASSERT_GE(count, 30U * 120);
    EXPECT_LE(count, 37U * 120);
    EXPECT_TRUE(same(late.rows, part(direct(site, "*/L?MAG"), all.size() - count, count)));
    Consumer past(store, "*", {all.times[5000], all.times[6000]});
    EXPECT_TRUE(same(past.rows, part(all, 5000, 1000)));
    EXPECT_TRUE(past.finished);
    EXPECT_EQ(live.lost + late.lost + past.lost, 0U);
    EXPECT_THAT(count_keys(store), testing::AllOf(testing::Ge(3), testing::Le(4)));
    for (const auto& message : store.messages) ASSERT_LE(message.payload.size(), max_message);
  }
}

TEST(Fleet, AWildStampInTheFirstBatchEndsNoWindow) {
  MemoryStore store;
  Site site(store);
  Rows first = site.rig.generate(120);
  const Timestamp until = first.times[0] + 20s;
  first.times[5] = std::chrono::system_clock::now() + std::chrono::years(20);
  site.lease->append(first, site.rig.now);
  site.finish();
  Consumer past(store, "*", {first.times[0], until});
  EXPECT_FALSE(past.finished);
  site.run(30);
  site.finish();
  EXPECT_EQ(past.read().size(), 20U * 120 - 1);
}

TEST(Fleet, FramesTravelInBatches) {
  MemoryStore store;
  Site site(store, std::make_shared<MemoryStorage>(), "[[streams]]\nmax_count = 1");
  site.run(15);
  EXPECT_THAT(store.messages.size(), testing::AllOf(testing::Ge(3), testing::Le(4)));
}

TEST(Fleet, OutagesAndLostAcknowledgementsAreRefilledWithoutRepeats) {
  MemoryStore store{.max_message = 500};
  Site site(store);
  for (int round = 0; round < 4; ++round) {
    site.run(7);
    store.loses_next_acknowledgement = true;
    site.run(11);
    store.down = true;
    site.run(40);
    store.down = false;
  }
  site.finish();
  EXPECT_GT(site.failures, 100U);
  EXPECT_TRUE(site.publisher.drained());
  Consumer consumer(store, "*", {Timestamp::min()});
  EXPECT_TRUE(same(consumer.rows, direct(site)));
  EXPECT_EQ(consumer.rows.size(), site.rig.sent.size());
  EXPECT_EQ(consumer.lost, 0U);
}

TEST(Fleet, RepeatsAreDroppedHoweverLateTheyCome) {
  MemoryStore store{.max_message = 500};
  Site site(store);
  Consumer live(store, "*");
  site.run(30);
  for (const auto& message : std::deque(store.messages)) store.add(message.subject, message.payload);
  site.run(30);
  site.finish();
  EXPECT_TRUE(same(live.read(), direct(site)));
  EXPECT_EQ(live.lost, 0U);
}

TEST(Fleet, WhatTheBrokerHasDiscardedIsReportedAsAGap) {
  MemoryStore store;
  Site site(store);
  site.run(60);
  site.finish();
  store.messages.erase(store.messages.begin(), store.messages.begin() + 2);
  const Consumer consumer(store, "*", {Timestamp::min()});
  const Rows all = direct(site);
  ASSERT_GT(consumer.lost, 0U);
  ASSERT_LT(consumer.lost, 30U * 120);
  EXPECT_TRUE(same(consumer.rows, part(all, consumer.lost, all.size() - consumer.lost)));
}

TEST(Fleet, ARestartedGatewayDoesNotSendAgainWhatTheBrokerHasOutlived) {
  MemoryStore store;
  const auto disk = std::make_shared<MemoryStorage>();
  {
    Site site(store, disk);
    site.run(20);
    site.finish();
    site.publisher.save_cursors();
  }
  store.messages.clear();
  Consumer live(store, "*");
  Site site(store, disk);
  site.run(10);
  site.finish();
  EXPECT_EQ(live.read().size(), 10U * 120);
}

TEST(Fleet, ASnapshotSoonFollowsWhateverTakesTheLastOneAway) {
  const std::vector<std::function<void(MemoryStore&)>> removals{
      [](MemoryStore& store) { store.messages.clear(); }, [](MemoryStore& store) { store.make_anew(); },
      [](MemoryStore& store) {  // behind a message of another gateway
        store.messages = {{"lem.south.s.f", {}, 1}};
      }};
  for (const auto& remove : removals) {
    MemoryStore store{.last_sequence = 1, .messages = {{"lem.south.s.f", {}, 1}}};
    Consumer throughout(store, "north*");
    Site site(store, std::make_shared<MemoryStorage>(), "", "6h");
    site.run(50);
    ASSERT_EQ(count_keys(store), 1U);
    throughout.read();
    throughout.reconnect(store, [&] { remove(store); });
    site.run(26);
    EXPECT_EQ(count_keys(store), 1U);
    Consumer late(store, "north*");
    site.run(60);
    site.finish();
    EXPECT_EQ(count_keys(store), 1U);
    EXPECT_GE(late.read().size(), 60U * 120);
    EXPECT_TRUE(same(throughout.read(), direct(site)));
  }
}

/// A subscriber that has read 20 s of a stream, which has had only its first snapshot.
struct FleetPurge : testing::Test {
  FleetPurge() {
    site.run(20);
    consumer.read();
  }

  MemoryStore store;
  Consumer consumer{store, "*"};
  Site site{store, std::make_shared<MemoryStorage>(), "", "6h"};
};

TEST_F(FleetPurge, RowsThatArePurgedWhileASubscriberIsAwayAreAGap) {
  consumer.reconnect(store, [&] {
    site.run(20);
    site.finish();
    store.messages.clear();
  });
  EXPECT_THAT(consumer.notices, testing::HasSubstr("discarded messages"));
  site.rig.advance(11min);  // the stream is quiet from here on
  site.publish(false);
  consumer.read();
  EXPECT_GT(consumer.lost, 10U * 120);
  EXPECT_EQ(consumer.rows.size() + consumer.lost, 40U * 120);
}

TEST_F(FleetPurge, AStreamThatEndsJustAfterAPurgeStillHasItsGapCounted) {
  consumer.reconnect(store, [&] {
    site.run(10);
    store.messages.clear();
    site.change_source(SourceId{2});
    site.finish();
    site.rig.advance(1min);
    site.publish(false);
  });
  consumer.read();
  EXPECT_GT(consumer.lost, 0U);
  EXPECT_EQ(consumer.rows.size() + consumer.lost, 30U * 120);
}

TEST(Fleet, PartsAndSnapshotsThatABrokenConnectionDeliversLateDoNoHarm) {
  MemoryStore store{.max_message = 300};
  Site site(store);
  site.run(50);
  site.finish();
  const auto sent = std::exchange(store.messages, {});
  const auto is_beginning = [](const broker::Incoming& message) {
    const fleet::Part part = fleet::parse_part(message.payload);
    return part.offset == 0 && part.remaining != 0;
  };
  for (const broker::Incoming& message : sent) {
    store.add(message.subject, message.payload);
    if (!is_beginning(message)) continue;
    fleet::Part part = fleet::parse_part(message.payload);
    part.batch.messages.resize(1000);  // the same place, and a batch that was never finished
    std::size_t offset = 0;
    store.add(message.subject, fleet::next_part(part.batch, offset, store.max_message));
  }
  ASSERT_GT(store.messages.size(), sent.size());
  EXPECT_TRUE(same(Consumer(store, "*", {Timestamp::min()}).rows, direct(site)));
  store.add(sent.front().subject, sent.front().payload);
  Consumer late(store, "*");
  site.run(3);
  site.finish();
  EXPECT_GE(late.read().size(), 3U * 120);
}

TEST(Fleet, HistoryIsReadFromTheLastSnapshotBeforeItsTimeWheneverItWasStored) {
  for (const Duration stored_after : {Duration(1s), Duration(24h), Duration(-24h)}) {
    MemoryStore store;
    Site site(store, std::make_shared<MemoryStorage>(), "[[channels]]\nmatch = '*'\nprofile = 'lossless'");
    site.run(1);
    for (int second = 1; second < 200; ++second) {
      store.now = site.rig.sent.times.back() + stored_after;
      site.run(1);
    }
    site.finish();
    const Rows all = direct(site);
    const Consumer whole(store, "*", {Timestamp::min()});
    const std::size_t whole_bytes = std::exchange(store.bytes_read, 0);
    const Consumer recent(store, "*", {all.times[all.size() - 1200]});
    EXPECT_TRUE(same(recent.rows, part(all, all.size() - 1200, 1200)));
    EXPECT_EQ(recent.lost, 0U);
    EXPECT_LT(store.bytes_read, whole_bytes / 2);
  }
}

TEST(Fleet, HistoryIsFoundInWhateverOrderFilesArrived) {
  MemoryStore store;
  Site site(store, std::make_shared<MemoryStorage>(), "[[channels]]\nmatch = '*'\nprofile = 'lossless'", "6h");
  const Rows all = site.rig.generate(std::size_t{120} * 240);
  for (const std::size_t file : {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 10}) {
    site.push_file(all, file);
  }
  ASSERT_EQ(count_keys(store), 12U);
  const Consumer whole(store, "*", {Timestamp::min()});
  for (const std::size_t first : {120 * 210, 120 * 230}) {
    const std::size_t before = store.bytes_read;
    const Consumer some(store, "*", {all.times[first], all.times[first + 600]});
    EXPECT_TRUE(same(some.rows, part(all, first, 600))) << first;
    EXPECT_TRUE(some.finished) << first;
    EXPECT_LT(store.bytes_read - before, whole.source.bytes_received() * 2 / 3);
  }
}

TEST(Fleet, AnyWindowOfShuffledFilesHasAllItsRows) {
  for (unsigned seed = 1; seed <= 4; ++seed) {
    std::minstd_rand random(seed);
    MemoryStore store;
    Site site(store, std::make_shared<MemoryStorage>(), "", "6s");
    const Rows all = site.rig.generate(std::size_t{120} * 120);
    std::array<std::size_t, 6> files{0, 1, 2, 3, 4, 5};
    std::swap(files.at(random() % 6), files.at(random() % 6));
    for (const std::size_t file : files) site.push_file(all, file);
    for (int window = 0; window < 12; ++window) {
      const std::size_t first = random() % (all.size() - 601);
      Consumer some(store, "*", {all.times[first], all.times[first + 600]});
      std::ranges::sort(some.rows.times);
      EXPECT_TRUE(some.rows.times == part(all, first, 600).times) << seed << ' ' << first;
      EXPECT_EQ(some.lost, 0U) << seed << ' ' << first;
    }
  }
}

TEST(Fleet, ASubscriberWithABookmarkReadsOnlyFromTheSnapshotBeforeIt) {
  MemoryStore store;
  Site site(store, std::make_shared<MemoryStorage>(), "[[channels]]\nmatch = '*'\nprofile = 'lossless'");
  site.run(300);
  Consumer first(store, "*", {Timestamp::min()});
  site.run(30);
  site.finish();
  const std::size_t first_bytes = std::exchange(store.bytes_read, 0);
  const Consumer second(store, "*", {}, first.receiver.bookmark("north.1 */feeder>1"));
  first.rows.append(second.rows);
  EXPECT_TRUE(same(first.rows, direct(site)));
  EXPECT_LT(store.bytes_read, first_bytes / 2);
}

TEST(Fleet, AWindowThatEndsOnASilentStreamSaysSo) {
  MemoryStore store{.now = std::chrono::system_clock::now() - 1min};
  Site site(store);
  site.run(30);
  site.finish();
  const Timestamp first = site.rig.sent.times[0];
  const Consumer covered(store, "*", {first + 5s, first + 10s});
  EXPECT_TRUE(covered.finished);
  EXPECT_EQ(covered.notices, "");
  for (const Timestamp from : {first + 5s, first + 40s}) {
    const Consumer cut_off(store, "*", {from, first + 50s});
    EXPECT_TRUE(cut_off.finished);
    EXPECT_THAT(cut_off.notices,
                testing::ContainsRegex("feeder>1.*no rows after .*:30Z, and the gateway may only be cut off"));
  }
}

TEST(Fleet, AWindowNamesAGatewayOfWhichTheBrokerHasNothing) {
  MemoryStore store;
  Site site(store);
  site.run(20);
  site.finish();
  std::string notices;
  const Timestamp first = site.rig.sent.times[0];
  client::FleetSource source({.notify = [&](const std::string& line) { notices += line; }}, "LEM",
                             {"north*", "south/x"}, {first, first + 5s},
                             [&] { return std::make_unique<MemoryBroker>(store); });
  for (std::optional<native::Message> last; !last || !std::holds_alternative<native::Bye>(*last);)
    last = source.next({});
  EXPECT_EQ(notices, "\"south/x\" matches nothing in the broker; its gateway may only be cut off");
}

TEST(Fleet, GatewaysThatAreNamedAreReadByFiltersOfTheirOwn) {
  MemoryStore store{.exists = true};
  client::FleetSource source({}, "LEM", {"a/x", "a/y/L1", "b.c/z"}, {},
                             [&] { return std::make_unique<MemoryBroker>(store); });
  for (int step = 0; step < 3; ++step) source.next({});
  EXPECT_THAT(store.filters, testing::ElementsAre("lem.a.*.*", "lem.b%2Ec.z.*"));
}

TEST(Fleet, TheLagGrowsWhileTheBrokerIsAwayAlsoAfterARestart) {
  MemoryStore store;
  const auto disk = std::make_shared<MemoryStorage>();
  const auto lag = [](const Site& site) {
    const auto lags = site.rig.streams.all().at(0)->facts().lags;
    return lags.empty() ? 0 : static_cast<double>(lags.begin()->second) / 120;
  };
  {
    Site site(store, disk);
    site.run(20);
    site.finish();
    EXPECT_EQ(lag(site), 0);
    store.down = true;
    site.run(100);
    site.finish();
    EXPECT_EQ(lag(site), 100);
    site.publisher.save_cursors();
  }
  Site site(store, disk);
  site.run(10);
  site.finish();
  EXPECT_EQ(lag(site), 110);
  store.down = false;
  site.finish();
  EXPECT_EQ(lag(site), 0);
}

TEST(Fleet, AnyNameHasASafeSubjectOfItsOwn) {
  for (const std::string name : {"a.b", "a b", "*", ">", "%2E", "µPMU", "a"}) {
    const std::string subject = fleet::subject_of("LEM", {name, name}) + ".f";
    EXPECT_THAT(subject, testing::MatchesRegex(R"(lem(\.[A-Za-z0-9%_-]+){3})"));
    EXPECT_EQ(fleet::origin_of(subject)->gateway, name);
    EXPECT_EQ(fleet::origin_of(subject)->stream, name);
  }
  for (const char* subject : {"lem.a.b", "lem.%61.b.f", "lem.a%2Fb.c.f", "lem.%0A.b.f", "lem.%.b.f"})
    EXPECT_FALSE(fleet::origin_of(subject));
}

TEST(Fleet, TheLayoutOfAMessageIsFixed) {
  const fleet::Batch batch{{native::EpochId{300}, 2}, 1, true, Timestamp(1500ms), {7, 8, 9}};
  std::size_t offset = 0;
  EXPECT_EQ(fleet::next_part(batch, offset, 1000), (Bytes{0x11, 0xAC, 2, 2, 1, 4, 7, 8, 9}));
  offset = 1;
  EXPECT_EQ(fleet::next_part(batch, offset, fleet::max_part_overhead + 1), (Bytes{0x13, 0xAC, 2, 2, 1, 4, 1, 1, 8}));
  LEM_EXPECT_ERROR(fleet::parse_part(Bytes{0x21}), "not a batch that this release can read");
}

TEST(Fleet, MistakesInTheSectionAreNamed) {
  const auto parse = [](const std::string& text) { return parse_config(text, "f"); };
  EXPECT_EQ(load_config(test::source_path("config/fleet/gateway.toml")).nats->broker.servers.size(), 3U);
  LEM_EXPECT_ERROR(parse("[nats]\ngateway = 'a'"), "needs both url and gateway");
  LEM_EXPECT_ERROR(parse("[nats]\nurl = 'tcp://h:1'"), "line 2: ");
  LEM_EXPECT_ERROR(parse("[nats]\nurl = 'nats://me:secret@h'"), "cannot hold a user or a password");
  LEM_EXPECT_ERROR(parse("[nats]\nurl = 'nats://h'\ngateway = 'a/b'"), "line 3: ");
  LEM_EXPECT_ERROR(parse(settings + "user = 'me'"), "user needs secret_file");
  LEM_EXPECT_ERROR(parse(settings + "stream = 'a.b'"), "line 4: ");
}

}  // namespace
}  // namespace lem::server
