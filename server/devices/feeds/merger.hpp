#pragma once

#include <deque>

#include "proto/c37118/description.hpp"
#include "proto/c37118/modified_watch.hpp"
#include "server/devices/feeds/recent_rows.hpp"
#include "server/streams/intake.hpp"

namespace lem::server {

/// One connection's or UDP sender's frames of one IDCODE.
enum class LinkId : std::uint64_t {};
enum class FeedId : std::uint64_t {};
using DescriptionPtr = std::shared_ptr<const c37118::Description>;

/// Makes one stream of all the feeds of one PMU: each row once, and where one feed has a hole, another's rows in their
/// turn. It holds the stream's lease while it has a feed. Thread-safe.
class FeedMerger {
 public:
  static constexpr std::size_t max_feeds = 8;
  /// For at least this long a row is remembered, so that its copy is known: with one feed, and with several.
  static constexpr std::chrono::seconds memory_time{8};
  static constexpr std::chrono::seconds shared_memory_time{60};

  struct Terms {
    LinkId link{};
    Schema schema;
    double rate = 0;
    std::string peer;
    RowReader reader;
    std::optional<Instant> last_measurement;  ///< among the rows that it is about to add
  };

  struct State {
    std::vector<LinkId> links;
    std::vector<ArrivalSpan> spans;  ///< in which each feed has sent
    std::optional<Instant> last_measurement;
    std::optional<double> level;
  };

  FeedMerger(const Intake& intake, std::string stream) : intake_(intake), stream_(std::move(stream)) {}

  [[nodiscard]] const std::string& stream() const { return stream_; }
  [[nodiscard]] State state() const;
  /// How many of `rows` agree with the stream's, and how many differ.
  [[nodiscard]] std::pair<std::size_t, std::size_t> compare(const Rows& rows, const RowReader& reader) const;

  /// Dismisses the feeds whose rows do not fit with the new one's, and the earlier feed of the same link.
  [[nodiscard]] FeedId join(Terms terms);
  void leave(FeedId feed);
  /// False, with nothing taken, if the feed has been dismissed. So is one whose rows go on differing from an older's.
  /// The stream carries the `device` of its oldest feed.
  [[nodiscard]] bool add(FeedId feed, const Rows& rows, ArrivalSpan arrival, const DescriptionPtr& device = nullptr);
  /// Passes on the rows that can wait no longer for a hole to be filled, and returns when to be called again.
  Instant tick(Instant now);

  void set_warning(FeedId feed, std::string warning);
  void count_drop(Drop reason, std::uint64_t amount);
  /// See Session::batching.
  [[nodiscard]] Duration batching() const;

 private:
  struct Feed {
    FeedId id{};
    Terms terms;
    std::uint8_t bit = 0;
    Instant first_heard = never;
    Instant last_heard{};
    Timestamp last_time{};
    /// Rows up to this time are in the stream already, with the channels of a feed that this one has replaced.
    std::optional<Timestamp> covered_until;
    std::string warning;
    DescriptionPtr device;
  };

  /// A row that waits for another feed to fill the hole before it, or to replace it.
  struct Held {
    Rows row;
    ArrivalSpan arrival;
    bool usable = true;
  };

  /// How many of a new feed's first rows are a replay of rows that the stream has had and forgotten.
  [[nodiscard]] std::size_t count_replayed(const Rows& rows, const RowReader& reader) const LEM_REQUIRES(mutex_);
  [[nodiscard]] bool is_new(Feed& feed, RowMark mark) LEM_REQUIRES(mutex_);
  [[nodiscard]] bool must_wait(Timestamp time, bool usable, Instant now) const LEM_REQUIRES(mutex_);
  void hold(Held held) LEM_REQUIRES(mutex_);
  Instant release(Instant now) LEM_REQUIRES(mutex_);
  void advance(Timestamp time) LEM_REQUIRES(mutex_);
  /// Gives up the lease if `rows` come from elsewhere than it says.
  void follow_provenance(const Rows& rows) LEM_REQUIRES(mutex_);
  void take_lease() LEM_REQUIRES(mutex_);
  void append(const Rows& rows, ArrivalSpan arrival) LEM_REQUIRES(mutex_);
  void count(Drop reason, std::uint64_t amount) LEM_REQUIRES(mutex_);
  void on_feeds_changed() LEM_REQUIRES(mutex_);
  [[nodiscard]] Duration period() const LEM_REQUIRES(mutex_);

  const Intake intake_;
  const std::string stream_;
  mutable Mutex mutex_{LockOrder::feed_merger};
  std::vector<Feed> feeds_ LEM_GUARDED_BY(mutex_);  ///< the oldest first
  std::optional<Terms> latest_terms_ LEM_GUARDED_BY(mutex_);
  std::uint64_t joined_ LEM_GUARDED_BY(mutex_) = 0;
  std::optional<Lease> lease_ LEM_GUARDED_BY(mutex_);
  DescriptionPtr device_ LEM_GUARDED_BY(mutex_);  ///< that the lease has, as is `is_relayed_`
  bool is_relayed_ LEM_GUARDED_BY(mutex_) = false;
  c37118::ModifiedWatch modified_ LEM_GUARDED_BY(mutex_);
  Instant retry_ LEM_GUARDED_BY(mutex_){};  ///< after a refusal
  RecentRows recent_ LEM_GUARDED_BY(mutex_);
  Magnitudes resolution_ LEM_GUARDED_BY(mutex_);          ///< the coarsest of its feeds'
  std::size_t differing_ LEM_GUARDED_BY(mutex_) = 0;      ///< rows that have lately differed, less those that agreed
  std::deque<Held> held_ LEM_GUARDED_BY(mutex_);          ///< by time
  std::optional<Timestamp> edge_ LEM_GUARDED_BY(mutex_);  ///< the time from which the stream goes on
  std::optional<Instant> last_measurement_ LEM_GUARDED_BY(mutex_);
  std::optional<double> level_ LEM_GUARDED_BY(mutex_);
};

}  // namespace lem::server
