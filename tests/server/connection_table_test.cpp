#include "server/net/connection_table.hpp"

#include <gmock/gmock.h>

#include <deque>

namespace lem::server {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;

/// Connections are numbered from 0, as they come.
class Admitting : public testing::Test {
 protected:
  Admitting() { table.set_capacity({.data = 3, .http = 4, .refusals = 2, .data_and_dials = 5}); }

  Pool connect(Pool pool, Standing standing = Standing::stranger) {
    places.push_back(table.admit(pool, now, [this, number = places.size()] { displaced.push_back(number); }));
    places.back()->raise(standing);
    return places.back()->pool();
  }

  ConnectionTable table;
  Instant now{1h};
  std::deque<std::unique_ptr<ConnectionTable::Place>> places;
  std::vector<std::size_t> displaced;
};

TEST_F(Admitting, TheOldestStrangerGivesWayOnceItHasHadItsTime) {
  connect(Pool::data, Standing::established);
  connect(Pool::data);
  connect(Pool::data);
  EXPECT_EQ(connect(Pool::data), Pool::refusals);
  EXPECT_THAT(displaced, IsEmpty());
  now += ConnectionTable::data_grace;
  EXPECT_EQ(connect(Pool::data), Pool::data);
  EXPECT_THAT(displaced, ElementsAre(1));
}

TEST_F(Admitting, EstablishedConnectionsStayAndKeepOutNeitherHttpNorDials) {
  for (int i = 0; i < 3; ++i) connect(Pool::data, Standing::established);
  now += 1h;
  EXPECT_EQ(connect(Pool::data), Pool::refusals);
  EXPECT_EQ(connect(Pool::http), Pool::http);
  EXPECT_TRUE(table.admit_dial());
  EXPECT_THAT(displaced, IsEmpty());
  places[0].reset();
  EXPECT_EQ(connect(Pool::data), Pool::data);
}

TEST_F(Admitting, RefusalsAreLimitedTooAndAcceptingWaitsForTheDisplacedToClose) {
  for (int i = 0; i < 7; ++i) connect(Pool::data);
  EXPECT_THAT(displaced, ElementsAre(3, 4));
  EXPECT_FALSE(table.ready(Pool::data, now));
  places[3]->raise(Standing::established);  // too late
  places[3].reset();
  EXPECT_TRUE(table.ready(Pool::data, now));
  EXPECT_EQ(table.size(), 6U);
}

TEST_F(Admitting, AnHttpNewcomerWaitsForAMuteOneToGoAndSparesAFewVisitors) {
  for (int i = 0; i < 4; ++i) connect(Pool::http, i < 2 ? Standing::visitor : Standing::stranger);
  EXPECT_FALSE(table.ready(Pool::http, now));
  now += ConnectionTable::http_grace;
  EXPECT_TRUE(table.ready(Pool::http, now));
  EXPECT_EQ(connect(Pool::http), Pool::http);
  EXPECT_THAT(displaced, ElementsAre(2));
  places[3].reset();
  connect(Pool::http);
  EXPECT_EQ(connect(Pool::http), Pool::http) << "one that has been accepted is never refused";
  EXPECT_THAT(displaced, ElementsAre(2, 4));
}

TEST_F(Admitting, IdleVisitorsGiveWay) {
  for (int i = 0; i < 4; ++i) connect(Pool::http, Standing::visitor);
  EXPECT_TRUE(table.ready(Pool::http, now));
  connect(Pool::http);
  EXPECT_THAT(displaced, ElementsAre(0));
}

TEST_F(Admitting, ASmallerCapacityDisplacesOnlyStrangers) {
  for (int i = 0; i < 3; ++i) connect(Pool::data, i == 1 ? Standing::stranger : Standing::established);
  table.set_capacity({});
  EXPECT_THAT(displaced, ElementsAre(1));
}

TEST_F(Admitting, DialsThatAReloadAddsWaitForDescriptorsThatOthersStillHold) {
  for (int i = 0; i < 3; ++i) connect(Pool::data, Standing::established);
  table.set_capacity({.data = 1, .data_and_dials = 5});
  const std::array dials{table.admit_dial(), table.admit_dial()};
  EXPECT_TRUE(dials[0] && dials[1]);
  EXPECT_FALSE(table.admit_dial());
  places[0].reset();
  EXPECT_TRUE(table.admit_dial());
}

TEST(Capacity, ConnectionsLeaveDescriptorsForEverythingElse) {
  const DescriptorUse use{.at_start = 4, .threads = 2, .listeners = 4, .dials = 10};
  for (const std::size_t limit : {64U, 100U, 1024U, 8192U}) {
    const Capacity capacity = plan_capacity(8192, limit, use);
    EXPECT_LE(capacity.data + capacity.http + capacity.refusals, limit - 50);
    EXPECT_EQ(capacity.data_and_dials, capacity.data + use.dials);
    EXPECT_GE(capacity.data, (limit - 50) / 3);
  }
  EXPECT_EQ(plan_capacity(8192, descriptors_for(8192, use), use).data, 8192U);
  EXPECT_EQ(plan_capacity(20, 65536, use).data, 20U);
  const Capacity least = plan_capacity(8192, 10, use);
  EXPECT_THAT((std::array{least.data, least.http, least.refusals}), ElementsAre(1, 1, 1));
}

}  // namespace
}  // namespace lem::server
