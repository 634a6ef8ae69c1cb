// Damages random bytes of random segments, and accounts for every row. LEM_DAMAGE_SEEDS sets the number of seeds.

#include "tests/server/journal_rig.hpp"

namespace lem::server {
namespace {

const std::array<std::string, 3> names{"a", "b", "c"};

/// A gateway's life with three streams, of which the last is a device that cannot resend.
class DamagedGateway {
 public:
  explicit DamagedGateway(std::uint64_t seed) : random_(seed) {
    // Channels with other block sizes leave rows incomplete between frames, and between segments.
    if (seed % 2 == 0) settings_ += "[[channels]]\nmatch = '*/C1*'\nblock_size = 21\n";
    rig_ = std::make_unique<Rig>(settings_);
  }

  void live() {
    for (int round = 0; round < 3; ++round) {
      publish();
      const bool stopped = random_() % 2 == 0;
      if (stopped) disconnect();
      for (auto count = random_() % 4; count > 0; --count) damage();
      if (stopped) rig_ = std::make_unique<Rig>(settings_, rig_->disk);
      if (random_() % 2 == 0) idle(*rig_, 20s);
      if (random_() % 2 == 0) account();
    }
    account();
  }

  std::uint64_t lost = 0;

 private:
  /// Ends with all rows acknowledged and in the ledger, and some segments still open.
  void publish() {
    Listener live(*rig_, "*");
    // A write to a shortened file fails the journal, and then not every row would be acknowledged.
    for (std::optional<Lease>& lease : leases_) {
      if (lease && shortened_) lease->finish();
    }
    shortened_ = false;
    disconnect();
    for (auto steps = 30 + random_() % 60; steps > 0; --steps) {
      const std::size_t i = random_() % names.size();
      if (!leases_[i]) {
        leases_[i].emplace(rig_->attach(names[i], i == 2 ? SourceId::unnumbered : SourceId{++sources_}));
        source_rows_[i] = 0;
      }
      Rows rows;
      devices_[i].generate(1 + random_() % 150, rows);
      leases_[i]->append(rows, rig_->now, std::exchange(source_rows_[i], source_rows_[i] + rows.size()));
      sent_[i].append(rows);
      if (random_() % 12 == 0) {
        leases_[i]->finish();
        leases_[i].reset();
      }
      live.rows();
      rig_->advance(random_() % 400 * 1ms);
    }
    for (std::optional<Lease>& lease : leases_) {
      if (lease) lease->flush();
    }
    for (std::size_t i = 0; i < names.size(); ++i) decoded_[i].append(live.rows(names[i]));
    rig_->advance(1min);
    // Records that waited in memory for that subscriber would hide their loss from the next one.
    for (const SegmentIndexPtr& index : rig_->journal.catalog(Store::frames).all()) index->report_progress();
  }

  void disconnect() {
    for (std::optional<Lease>& lease : leases_) lease.reset();
  }

  void damage() {
    const std::vector<std::string> paths = paths_in(*rig_->disk, folder_of(all_stores[random_() % 2]));
    if (paths.empty()) return;
    const std::string& path = paths[random_() % paths.size()];
    Bytes& bytes = rig_->disk->files[path].bytes;
    if (bytes.empty()) return;
    // Heads and summaries are a small part of a file, and get more than their share.
    const std::size_t near = random_() % std::min<std::size_t>(bytes.size(), 70);
    const std::size_t at =
        std::array{near, bytes.size() - 1 - near, random_() % bytes.size(), random_() % bytes.size()}[random_() % 4];
    const auto kind = random_() % 6;
    shortened_ = shortened_ || kind < 3;
    switch (kind) {
      case 0:
        rig_->disk->remove(path);
        break;
      case 1:
        rig_->disk->truncate(path, at);
        break;
      case 2: {
        const auto content = parse_segment(ByteView(bytes).first(at));
        rig_->disk->truncate(path, content ? content->extent.bytes : 0);
        break;
      }
      case 3:
        for (std::size_t i = at; i < std::min(bytes.size(), at + 1024); ++i) bytes[i] = 0;
        break;
      default:
        bytes[at] ^= static_cast<std::uint8_t>(1 + random_() % 255);
    }
  }

  void account() {
    std::uint64_t missing = 0;
    for (std::size_t i = 0; i < names.size(); ++i) {
      ASSERT_EQ(decoded_[i].size(), sent_[i].size());
      for (const bool exact : {false, true}) {
        Listener listener(*rig_, {.patterns = {names[i]}, .exact = exact, .window = {Timestamp::min()}});
        const Rows& got = listener.rows(names[i]);
        ASSERT_EQ(got.size() + listener.lost, sent_[i].size()) << names[i] << (exact ? ", originals" : ", frames");
        ASSERT_TRUE(is_part_of(got, exact ? sent_[i] : decoded_[i]));
        missing += listener.lost;
      }
    }
    ASSERT_EQ(rig_->journal.status().rows_damaged, missing);
    ASSERT_EQ(rig_->journal.status().unreadable_files, 0U);
    lost = missing;
  }

  /// In order, and each row once.
  static bool is_part_of(const Rows& some, const Rows& all) {
    Rows expected;
    auto next = all.times.begin();
    for (const Timestamp time : some.times) {
      next = std::find(next, all.times.end(), time);
      if (next == all.times.end()) return false;
      expected.append(all, static_cast<std::size_t>(next++ - all.times.begin()), 1);
    }
    return some.empty() || same(some, expected);
  }

  std::mt19937_64 random_;
  /// Small segments, and room for all of them.
  std::string settings_ = "[journal]\nmax_size = '400kB'\n[originals]\nmax_size = '1MB'\n[[streams]]\nmax_count = 2\n";
  std::unique_ptr<Rig> rig_;
  std::array<std::optional<Lease>, 3> leases_;
  std::array<sim::Device, 3> devices_{sim::Device({.seed = 1}), sim::Device({.seed = 2}), sim::Device({.seed = 3})};
  std::array<std::uint64_t, 3> source_rows_{};
  std::array<Rows, 3> sent_;
  std::array<Rows, 3> decoded_;  ///< as a live subscriber got them
  std::uint64_t sources_ = 0;
  bool shortened_ = false;
};

TEST(Damage, EveryAcknowledgedRowIsReceivedOrInAGapAndTheOperatorsCountAgrees) {
  const char* wanted = std::getenv("LEM_DAMAGE_SEEDS");
  std::uint64_t lost = 0;
  for (std::uint64_t seed = 0; seed < (wanted != nullptr ? std::stoul(wanted) : 20) && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    DamagedGateway gateway(seed);
    gateway.live();
    lost += gateway.lost;
  }
  EXPECT_GT(lost, 0U);
}

}  // namespace
}  // namespace lem::server
