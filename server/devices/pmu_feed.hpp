#pragma once

#include "server/devices/directory.hpp"
#include "server/devices/feeds/value_check.hpp"

namespace lem::server {

/// The time that three frames take at `rate` a second; zero if that is unknown.
[[nodiscard]] Duration three_frames(double rate);
/// The time without a measurement after which a feed of `rate` frames a second counts as stopped.
[[nodiscard]] Duration silence_for(double rate);

/// What all PMUs on one link have in common.
struct Link {
  LinkId id{};
  Route route;
  net::Address peer;
  std::string named_by;
  bool dialled = false;
  bool idcode_given = false;
};

/// One PMU's rows from one link. They wait until it is known whose they are, and then go to that PMU's stream. Its
/// device's lock guards it.
class PmuFeed {
 public:
  /// Rows wait only up to this many values.
  static constexpr std::size_t max_waiting_values = std::size_t{1} << 17U;

  /// One member of a configuration.
  struct Member {
    c37118::Pmu pmu;
    PmuDescription description;
    std::uint32_t place = 0;
    double rate = 0;
    bool alone = true;
  };

  PmuFeed(DeviceDirectory& directory, const Link& link, Member member);
  PmuFeed(const PmuFeed&) = delete;
  PmuFeed& operator=(const PmuFeed&) = delete;
  ~PmuFeed();

  [[nodiscard]] const Member& member() const { return member_; }
  /// The same PMU goes on with another configuration. No rows may be waiting.
  void reconfigure(Member member);

  void add(const Rows& rows, ArrivalSpan arrival, const DescriptionPtr& device);
  /// Does what is due, and returns when to be called again. `level_is_shared` is Claim's.
  Instant tick(Instant now, bool level_is_shared);
  /// Decides now on the rows that wait.
  void settle(Instant now, bool level_is_shared);

  [[nodiscard]] bool is_waiting() const { return !waiting_.empty(); }
  [[nodiscard]] std::optional<double> level() const { return level_; }
  void count_drop(Drop reason, std::uint64_t amount);
  /// See Session::batching.
  [[nodiscard]] Duration batching() const { return joined_ ? merger_->batching() : Duration{}; }

 private:
  [[nodiscard]] Applicant applicant() const;
  void apply(Instant now, bool level_is_shared, bool last_chance);
  void enter(const Admission& admission);
  void leave();
  /// False if the feed has been dismissed.
  bool pass_on(const Rows& rows, ArrivalSpan arrival);
  /// All but the last `keep`.
  void drop_waiting(Drop reason, std::size_t keep = 0);

  DeviceDirectory& directory_;
  const Link& link_;
  Member member_;
  DescriptionPtr device_;  ///< of the latest rows
  RowReader reader_;
  ValueCheck check_;
  std::shared_ptr<FeedMerger> merger_;  ///< that it feeds, or stands by for
  std::optional<FeedId> joined_;
  std::optional<PmuDescription> joined_as_;  ///< if the configuration has changed since
  std::optional<double> level_;
  Rows waiting_;
  ArrivalSpan waiting_arrival_;
  std::optional<Instant> first_measurement_;  ///< among the rows that wait
  Instant next_application_{};
  bool told_of_values_ = false;
  bool told_of_standing_by_ = false;
};

}  // namespace lem::server
