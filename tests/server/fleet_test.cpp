#include <algorithm>

#include "client/lib/fleet_source.hpp"
#include "server/fleet/publisher.hpp"
#include "tests/server/memory_broker.hpp"
#include "tests/server/rig.hpp"
#include "tests/support/files.hpp"

namespace lem::server {
namespace {

const std::string settings = "[nats]\nurl = 'nats://127.0.0.1:1'\ngateway = 'north.1 *'\nsnapshot_interval = '20s'\n";

/// A gateway with one stream, and its fleet publisher.
struct Site {
  Site(MemoryStore& store, std::shared_ptr<MemoryStorage> disk = std::make_shared<MemoryStorage>(),
       const std::string& more = "")
      : rig(settings + more, std::move(disk)),
        publisher(
            rig.fanout(), *rig.disk, *rig.config.nats, [&store] { return std::make_unique<MemoryBroker>(store); },
            [] {}) {}

  void run(std::size_t seconds) {
    for (; seconds > 0; --seconds) {
      lease.append(rig.generate(120), rig.now);
      rig.advance(1s);
      publish(false);
    }
  }

  void publish(bool flush) {
    try {
      for (int idle = 0; idle < 3;)
        idle = publisher.step(rig.now, flush, [] { return false; }) || rig.journal.read_step() ? 0 : idle + 1;
    } catch (const Error&) {
      ++failures;
    }
  }

  void finish() {
    lease.flush();
    rig.advance(10s);
    publish(true);
  }

  Rig rig;
  FleetPublisher publisher;
  Lease lease = rig.attach("feeder>1");
  std::size_t failures = 0;
};

/// A subscriber to the broker.
struct Consumer {
  Consumer(MemoryStore& store, const std::string& pattern, native::Window window = {})
      : receiver(window, 1U << 30U),
        source({}, "LEM", {pattern}, window, [&store] { return std::make_unique<MemoryBroker>(store); }) {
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
  site.lease.append(first, site.rig.now);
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
  LEM_EXPECT_ERROR(parse(settings + "stream = 'a.b'"), "line 5: ");
}

}  // namespace
}  // namespace lem::server
