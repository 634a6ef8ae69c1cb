#include <cmath>

#include "server/devices/upmu_session.hpp"
#include "server/ingest/publish_session.hpp"
#include "tests/server/rig.hpp"

namespace lem::server {
namespace {

using testing::HasSubstr;

/// A rig with a source that cannot be held back. Its disk does nothing until the test advances the time.
struct Flood : Rig {
  static constexpr std::size_t rows_a_mebibyte = std::size_t{1} << 17U;

  Flood() : Rig("[[channels]]\nmatch = 'flood'\nprofile = 'paper'\n[originals]\nenabled = false") {}

  /// `paper` stores NaN as it is, so each value takes 8 bytes.
  void pour(std::size_t mebibytes) {
    const Rows rows{.columns = {std::vector(rows_a_mebibyte, std::nan(""))}};
    for (std::size_t i = 0; i < mebibytes; ++i) lease.append(rows, now);
  }

  Lease lease = streams.attach("flood", {.schema = {{{"x"}}, false}});
};

TEST(Backlog, SourcesThatCanWaitAreHeldBackFromHalfTheLimitOn) {
  Flood rig;
  PublishSession publisher(rig.intake(), rig.access, quiet_peer(), rig.now);
  publisher.receive(greeting({native::Publish{"feeder", sim::Device::schema(), 120, SourceId{7}}}), rig.now);
  UpmuSession upmu(rig.intake(), rig.upmu_digests, std::make_shared<IngestConfig>(), quiet_peer(), rig.now);
  const auto held = [&](Session& session) { return session.pause_input(rig.now) > rig.now; };

  rig.pour(31);
  EXPECT_FALSE(held(publisher) || held(upmu));
  rig.pour(2);
  rig.now += 2 * rig.limits.idle_timeout;
  EXPECT_TRUE(held(publisher) && held(upmu));
  EXPECT_NO_THROW(publisher.check_timeouts(rig.now)) << "the silence is not the publisher's doing";

  rig.advance();
  EXPECT_FALSE(held(publisher) || held(upmu));
  EXPECT_EQ(rig.journal.status().backlog_bytes, 0U);
  EXPECT_EQ(rig.journal.status().failure, "");
  EXPECT_GE(rig.disk->used("frames"), std::size_t{33} << 20U);
}

TEST(Backlog, PastTheLimitTheJournalFailsAndCountsButForwardingGoesOn) {
  Flood rig;
  rig.pour(62);
  EXPECT_EQ(rig.respond({"/healthz"}).status, 200U);
  rig.pour(8);
  const JournalStatus status = rig.journal.status();
  EXPECT_THAT(status.failure, HasSubstr("over 64 MiB behind"));
  EXPECT_EQ(rig.respond({"/healthz"}).status, 503U);
  EXPECT_LT(status.backlog_bytes, std::size_t{65} << 20U);

  Listener live(rig, "feeder");
  Lease feeder = rig.attach("feeder");
  feeder.append(rig.generate(240), rig.now);
  feeder.flush();
  EXPECT_EQ(live.rows().times, rig.sent.times);

  rig.advance(2s);
  EXPECT_EQ(rig.respond({"/healthz"}).status, 200U);
  const std::uint64_t stored = rig.lease.stream().facts().stored[index_of(Store::frames)].rows;
  EXPECT_GE(stored, 62 * Flood::rows_a_mebibyte) << "what was queued before the failure is kept";
  EXPECT_EQ(stored + rig.journal.status().rows_not_stored, 70 * Flood::rows_a_mebibyte + 240);
}

}  // namespace
}  // namespace lem::server
