#include "server/status/report.hpp"

#include <algorithm>

namespace lem::server {
namespace {

double seconds(Duration duration) {
  return std::chrono::duration<double>(duration).count();
}

void keep_readable(const std::string& name, const Rights& rights, StreamFacts& facts) {
  if (rights.reads_all()) return;
  const std::size_t channels = facts.stats.size();
  for (std::size_t i = facts.stats.size(); i-- > 0;) {
    if (rights.read.matches(name, facts.layout.schema.channels[i].name)) continue;
    const auto erase = [i](auto& items) { items.erase(items.begin() + static_cast<std::ptrdiff_t>(i)); };
    erase(facts.layout.schema.channels);
    erase(facts.layout.codecs);
    erase(facts.stats);
  }
  // A warning quotes a channel and its value.
  if (facts.stats.size() < channels && !facts.source.warning.empty()) facts.source.warning = "its values are in doubt";
}

bool is_recent(const StreamFacts& facts, std::optional<Instant> arrival, Instant now) {
  const double allowed = std::max(seconds(usual_delay(facts.protocol)), facts.rate > 0 ? 3 / facts.rate : 0);
  return arrival && seconds(now - *arrival) <= allowed;
}

}  // namespace

std::string_view to_string(StreamState state) {
  return state == StreamState::live ? "live" : state == StreamState::silent ? "silent" : "offline";
}

std::optional<double> Report::reach(Store store) const {
  const std::optional<Duration>& span = journal.reach[index_of(store)];
  if (!span || (store == Store::originals && !keeps_originals)) return std::nullopt;
  return seconds(*span);
}

StreamReport report_on(const Stream& stream, const Rights& rights, Instant now, Timestamp wall) {
  StreamReport report{.name = stream.name(), .facts = stream.facts()};
  keep_readable(report.name, rights, report.facts);
  const SourceMeter& meter = report.facts.meter;
  if (meter.last_arrival()) report.age = std::max(0.0, seconds(now - *meter.last_arrival()));
  if (report.facts.has_source) {
    const bool live = is_recent(report.facts, meter.last_usable_arrival(), now);
    report.state = live ? StreamState::live : StreamState::silent;
    report.warning = !live && is_recent(report.facts, meter.last_arrival(), now)
                         ? "its rows are marked as absent or not to be used"
                         : report.facts.source.warning;
  }
  report.lost_for_good = meter.missing().final_count(now);
  report.rate = report.state == StreamState::live ? meter.measured_rate() : 0;
  const StreamCounts& counts = meter.counts;
  if (counts.rows != 0) {
    const auto lacking = static_cast<double>(std::max(meter.missing().count(), counts.drops[Drop::lost_in_transit]));
    report.completeness =
        static_cast<double>(counts.rows - counts.unusable_rows) / (static_cast<double>(counts.rows) + lacking);
  }
  if (meter.last_time() && report.age) {
    report.clock_offset =
        seconds(meter.last_time()->time_since_epoch()) - seconds(wall.time_since_epoch()) + *report.age;
  }
  if (report.facts.protocol == "c37118" && meter.last_status()) {
    constexpr Status unlocked_for_long = 0x30;
    report.locked = (*meter.last_status() & (c37118::stat::sync_lost | unlocked_for_long)) == 0;
  }
  for (const ChannelStats& channel : report.facts.stats) report.total += channel;
  return report;
}

Report report_on(const StatusSources& sources, const Rights& rights, Instant now, Timestamp wall) {
  Report report{.time = wall,
                .uptime = seconds(now - sources.started),
                .journal = sources.journal.status(),
                .keeps_originals = sources.streams.keeps_originals(),
                .certificate_expiry = sources.certificate_expiry};
  std::map<ReaderId, SubscriberReport> subscribers;
  // Other subscribers' patterns, and devices' addresses, would give away streams that the reader may not see.
  for (SubscriberStatus& status : sources.subscribers.all()) {
    if (rights.reads_all() || status.token_name == rights.name) subscribers[status.id].status = std::move(status);
  }
  if (rights.reads_all()) {
    report.dials = sources.dials.all();
    report.drops = sources.drops.counts();
    report.delays = sources.delays.delays();
  }
  for (const auto& stream : sources.streams.all()) {
    if (!rights.read.matches(stream->name())) continue;
    const StreamFacts& facts = report.streams.emplace_back(report_on(*stream, rights, now, wall)).facts;
    for (const auto& [reader, rows] : facts.lags) {
      const auto found = subscribers.find(reader);
      if (found == subscribers.end()) continue;
      ++found->second.streams;
      constexpr double usual_rate = 120;
      found->second.lag =
          std::max(found->second.lag, static_cast<double>(rows) / (facts.rate > 0 ? facts.rate : usual_rate));
    }
  }
  for (auto& [id, subscriber] : subscribers) report.subscribers.push_back(std::move(subscriber));
  return report;
}

}  // namespace lem::server
