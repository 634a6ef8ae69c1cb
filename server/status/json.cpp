#include <cmath>

#include "common/text/json_text.hpp"
#include "core/base/text.hpp"
#include "server/status/preview.hpp"
#include "server/status/report.hpp"

namespace lem::server {
namespace {

namespace json = boost::json;

template <class T>
json::value maybe(const std::optional<T>& value) {
  return value ? json::value(*value) : json::value();
}

/// Few digits, which is most of what keeps a thousand streams small.
json::value rounded(std::optional<double> value, double power = 1000) {
  return value ? json::value(std::round(*value * power) / power) : json::value();
}

json::value unix_seconds(Timestamp time) {
  if (time == Timestamp::min() || time == Timestamp::max()) return nullptr;
  return rounded(std::chrono::duration<double>(time.time_since_epoch()).count());
}

void add_coding(json::object& to, const ChannelStats& stats, bool has_dictionary) {
  const auto share = [](std::uint64_t part, std::uint64_t whole) {
    return whole != 0 ? std::optional(static_cast<double>(part) / static_cast<double>(whole)) : std::nullopt;
  };
  to["hit_rate"] = rounded(has_dictionary ? share(stats.hits, stats.hits + stats.misses) : std::nullopt);
  to["ratio"] = rounded(share(sizeof(double) * stats.values, stats.payload_bytes + stats.partial_bytes), 10);
  to["payload_bytes"] = stats.payload_bytes + stats.partial_bytes;
}

json::object describe(const DropCounts& drops) {
  json::object result;
  for (std::size_t i = 0; i < drop_names.size(); ++i) {
    if (const std::uint64_t count = drops[static_cast<Drop>(i)]; count != 0) result[drop_names[i]] = count;
  }
  return result;
}

json::object describe(const StoredTotals& totals) {
  return {{"bytes", totals.bytes},
          {"rows", totals.rows},
          {"from", unix_seconds(totals.earliest)},
          {"until", unix_seconds(totals.latest)}};
}

json::array describe_channels(const StreamFacts& facts) {
  json::array channels;
  for (std::size_t i = 0; i < facts.stats.size(); ++i) {
    const Channel& channel = facts.layout.schema.channels[i];
    const CodecSettings& codec = facts.layout.codecs[i];
    json::object one{{"name", channel.name},
                     {"kind", to_string(channel.kind)},
                     {"unit", channel.unit},
                     {"profile", to_string(codec.profile)},
                     {"block_size", codec.block_size}};
    one["max_error"] = codec.max_error ? json::value(to_string(*codec.max_error)) : json::value();
    add_coding(one, facts.stats[i], codec.profile != Profile::lossless);
    channels.push_back(std::move(one));
  }
  return channels;
}

json::object describe(const StreamReport& stream, bool with_channels) {
  const StreamFacts& facts = stream.facts;
  const StreamCounts& counts = facts.meter.counts;
  json::object one{{"name", stream.name},
                   {"state", to_string(stream.state)},
                   {"protocol", facts.protocol},
                   {"peer", facts.source.peer},
                   {"feeds", facts.source.feeds},
                   {"warning", printable(stream.warning)},
                   {"rows", counts.rows},
                   {"missing_rows", facts.meter.missing().count()},
                   {"unusable_rows", counts.unusable_rows},
                   {"clock_steps_back", counts.clock_steps_back},
                   {"off_grid_rows", counts.off_grid},
                   {"channel_count", facts.stats.size()}};
  one["codec_version"] =
      facts.stats.empty() ? json::value() : json::value(static_cast<int>(codec_version(facts.layout)));
  one["nominal_rate"] = rounded(facts.rate);
  one["measured_rate"] = rounded(stream.rate, 100);
  one["completeness"] = maybe(stream.completeness);
  one["last_row_age"] = rounded(stream.age);
  one["clock_offset"] = rounded(stream.clock_offset);
  one["locked"] = maybe(stream.locked);
  one["status_word"] = maybe(facts.meter.last_status());
  one["drops"] = describe(counts.drops);
  add_coding(one, stream.total, false);
  one.erase("hit_rate");
  for (const Store store : all_stores) one[folder_of(store)] = describe(facts.stored[index_of(store)]);
  if (with_channels) one["channels"] = describe_channels(facts);
  return one;
}

json::object describe(const SubscriberReport& subscriber) {
  const SubscriberStatus& status = subscriber.status;
  json::object one{
      {"peer", status.peer},           {"token", status.token_name},      {"exact", status.exact},
      {"streams", subscriber.streams}, {"bytes_sent", status.bytes_sent}, {"trouble", printable(status.trouble)}};
  one["patterns"] = json::array(status.patterns.begin(), status.patterns.end());
  one["recoded"] = status.recoded;
  one["warning"] = status.warning;
  one["lag"] = rounded(subscriber.lag);
  return one;
}

json::object describe_journal(const Report& report) {
  const JournalStatus& journal = report.journal;
  json::object result{{"failure", printable(journal.failure)},
                      {"free_bytes", journal.free_bytes},
                      {"rows_not_stored", journal.rows_not_stored},
                      {"rows_damaged", journal.rows_damaged},
                      {"unreadable_files", journal.unreadable_files}};
  for (const Store store : all_stores) {
    const Retention& retention = journal.retention[index_of(store)];
    const auto reach = report.reach(store);
    result[folder_of(store)] =
        json::object{{"bytes", journal.bytes[index_of(store)]},
                     {"max_size", retention.max_size},
                     {"max_age", std::chrono::floor<std::chrono::seconds>(retention.max_age).count()},
                     {"reach", rounded(reach, 1)},
                     {"enabled", store == Store::frames || report.keeps_originals}};
  }
  return result;
}

}  // namespace

std::string to_json(const Report& report, bool with_channels) {
  json::object all{{"version", version()}, {"healthy", report.journal.failure.empty()}};
  all["time"] = unix_seconds(report.time);
  all["uptime"] = rounded(report.uptime, 1);
  all["certificate_expiry"] = unix_seconds(report.certificate_expiry.value_or(Timestamp::max()));
  all["journal"] = describe_journal(report);
  all["drops"] = describe(report.drops);
  json::array streams;
  for (const StreamReport& stream : report.streams) streams.push_back(describe(stream, with_channels));
  all["streams"] = std::move(streams);
  json::array subscribers;
  for (const SubscriberReport& subscriber : report.subscribers) subscribers.push_back(describe(subscriber));
  all["subscribers"] = std::move(subscribers);
  json::array dials;
  for (const DialStatus& dial : report.dials) {
    dials.push_back(json::object{{"address", dial.address},
                                 {"idcode", dial.idcode},
                                 {"stream", dial.stream},
                                 {"trouble", printable(dial.trouble)}});
  }
  all["dials"] = std::move(dials);
  return json_text(all);
}

std::string to_json(const StreamReport& stream) {
  return json_text(describe(stream, true));
}

std::string to_json(const Plot& plot) {
  json::object all;
  all["timed"] = plot.timed;
  all["x"] = json::array(plot.x.begin(), plot.x.end());
  all["decoded"] = json::array(plot.decoded.begin(), plot.decoded.end());
  all["original"] = json::array(plot.original.begin(), plot.original.end());
  return json_text(all);
}

}  // namespace lem::server
