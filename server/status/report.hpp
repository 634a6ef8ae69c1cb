#pragma once

#include "server/devices/dial_status.hpp"
#include "server/fanout/fanout.hpp"

// The daemon at one moment, as far as one reader may see it. The page, `lem status` and the metrics all show this.
namespace lem::server {

enum class StreamState {
  live,     ///< usable rows are arriving
  silent,   ///< its source is there, but has sent nothing usable for a while
  offline,  ///< it has no source
};

[[nodiscard]] std::string_view to_string(StreamState state);

struct StreamReport {
  std::string name;
  StreamFacts facts;  ///< with only the channels that the reader may see
  StreamState state = StreamState::offline;
  std::optional<double> rate;          ///< measured
  std::optional<double> completeness;  ///< usable rows that came, of those that the stamps call for
  std::optional<double> age;           ///< seconds since the last row arrived
  std::optional<double> clock_offset;  ///< seconds by which the last row's stamp was ahead of its arrival
  std::optional<bool> locked;          ///< known only for C37.118
  std::uint64_t lost_for_good = 0;     ///< missing rows that no late row can make up for
  std::string warning;                 ///< why its values cannot be trusted, or empty
  ChannelStats total;                  ///< of `facts.stats`
};

struct SubscriberReport {
  SubscriberStatus status;
  std::size_t streams = 0;
  double lag = 0;  ///< seconds of rows that are released but have not arrived, in the stream where they are most
};

struct Report {
  Timestamp time;
  double uptime = 0;
  std::vector<StreamReport> streams;
  std::vector<SubscriberReport> subscribers;
  std::vector<DialStatus> dials;
  JournalStatus journal;
  bool keeps_originals = true;
  DropCounts drops;  ///< that belong to no stream
  Delays delays;
  std::optional<Timestamp> certificate_expiry;

  /// Seconds that `store` will reach back at the present rate, in the stream where they are fewest. Nothing if the
  /// store is off, or the rate is not known yet.
  [[nodiscard]] std::optional<double> reach(Store store) const;
};

/// What a report is gathered from.
struct StatusSources {
  const StreamRegistry& streams;
  const Journal& journal;
  const Roster<SubscriberStatus>& subscribers;
  const Roster<DialStatus>& dials;
  const DropCounter& drops;
  const DelayCounter& delays;
  Instant started;
  std::optional<Timestamp> certificate_expiry;
};

[[nodiscard]] StreamReport report_on(const Stream& stream, const Rights& rights, Instant now, Timestamp wall);
[[nodiscard]] Report report_on(const StatusSources& sources, const Rights& rights, Instant now, Timestamp wall);

/// Each in JSON. docs/operating.md lists the fields.
[[nodiscard]] std::string to_json(const Report& report, bool with_channels);
[[nodiscard]] std::string to_json(const StreamReport& stream);
/// In Prometheus's text format.
[[nodiscard]] std::string to_metrics(const Report& report, bool with_channels);

}  // namespace lem::server
