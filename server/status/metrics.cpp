#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <algorithm>
#include <limits>

#include "server/status/report.hpp"

namespace lem::server {
namespace {

using Labels = std::vector<prometheus::ClientMetric::Label>;

class Families {
 public:
  /// A name that ends in _total is a counter, and any other a gauge. An unknown value is left out.
  template <class Number>
  void add(std::string_view name, std::string_view help, std::optional<Number> value, Labels labels = {}) {
    if (!value) return;
    const bool counter = name.ends_with("_total");
    auto family = std::ranges::find(families_, name, &prometheus::MetricFamily::name);
    if (family == families_.end()) {
      family = families_.insert(family, {std::string(name), std::string(help),
                                         counter ? prometheus::MetricType::Counter : prometheus::MetricType::Gauge});
    }
    prometheus::ClientMetric& metric = family->metric.emplace_back();
    metric.label = std::move(labels);
    (counter ? metric.counter.value : metric.gauge.value) = static_cast<double>(*value);
  }

  template <class Number>
  void add(std::string_view name, std::string_view help, Number value, Labels labels = {}) {
    add(name, help, std::optional(value), std::move(labels));
  }

  void add(std::string_view name, std::string_view help, const Delays& delays) {
    families_.push_back({std::string(name), std::string(help), prometheus::MetricType::Histogram});
    prometheus::ClientMetric::Histogram& histogram = families_.back().metric.emplace_back().histogram;
    histogram.sample_sum = delays.sum;
    for (std::size_t i = 0; i < delays.counts.size(); ++i) {
      const double limit = i < Delays::limits.size() ? Delays::limits[i] : std::numeric_limits<double>::infinity();
      histogram.bucket.push_back({histogram.sample_count += delays.counts[i], limit});
    }
  }

  [[nodiscard]] std::string text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

void add_channels(Families& out, const StreamReport& stream) {
  for (std::size_t i = 0; i < stream.facts.stats.size(); ++i) {
    const ChannelStats& stats = stream.facts.stats[i];
    const Labels labels{{"stream", stream.name}, {"channel", stream.facts.layout.schema.channels[i].name}};
    out.add("lem_channel_hits_total", "Blocks that came from the dictionary.", stats.hits, labels);
    out.add("lem_channel_misses_total", "All other whole blocks.", stats.misses, labels);
    out.add("lem_channel_payload_bytes_total", "The channel's bytes in frames.",
            stats.payload_bytes + stats.partial_bytes, labels);
  }
}

void add_stream(Families& out, const StreamReport& stream) {
  const Labels labels{{"stream", stream.name}};
  const StreamCounts& counts = stream.facts.meter.counts;
  out.add("lem_stream_up", "1 while usable rows arrive.", stream.state == StreamState::live, labels);
  out.add("lem_stream_feeds", "The ways by which the stream's rows come.", stream.facts.source.feeds, labels);
  out.add("lem_stream_warning", "1 while its values cannot be trusted.", !stream.warning.empty(), labels);
  out.add("lem_stream_rows_total", "Rows taken in.", counts.rows, labels);
  out.add("lem_stream_missing_rows_total", "Rows that the timestamps leave out.", stream.lost_for_good, labels);
  out.add("lem_stream_unusable_rows_total", "Rows marked as absent or not to be used.", counts.unusable_rows, labels);
  out.add("lem_stream_clock_steps_back_total", "Rows stamped no later than the row before.", counts.clock_steps_back,
          labels);
  out.add("lem_stream_off_grid_rows_total", "Rows stamped off the nominal grid.", counts.off_grid, labels);
  out.add("lem_stream_rate_hertz", "Rows a second, measured by arrival.", stream.rate, labels);
  out.add("lem_stream_last_row_age_seconds", "Time since the last row arrived.", stream.age, labels);
  out.add("lem_stream_clock_offset_seconds", "The last row's timestamp less its time of arrival.", stream.clock_offset,
          labels);
  out.add("lem_stream_clock_locked", "1 while a C37.118 device says that its clock is locked.", stream.locked, labels);
  out.add("lem_stream_values_total", "Values encoded.", stream.total.values, labels);
  out.add("lem_stream_payload_bytes_total", "Their bytes in frames.",
          stream.total.payload_bytes + stream.total.partial_bytes, labels);
  for (std::size_t i = 0; i < drop_names.size(); ++i) {
    if (const std::uint64_t count = counts.drops[static_cast<Drop>(i)]; count != 0) {
      out.add("lem_stream_drops_total", "A stream's input that was not kept.", count,
              {labels[0], {"reason", std::string(drop_names[i])}});
    }
  }
}

void add_journal(Families& out, const Report& report) {
  const JournalStatus& journal = report.journal;
  out.add("lem_journal_up", "1 while the journal stores and acknowledges.", journal.failure.empty());
  out.add("lem_journal_free_bytes", "Room on the disk of data_dir.", journal.free_bytes);
  out.add("lem_journal_backlog_bytes", "Records that wait for the disk.", journal.backlog_bytes);
  out.add("lem_journal_unstored_rows_total", "Rows that were forwarded while the journal was failing.",
          journal.rows_not_stored);
  out.add("lem_journal_damaged_rows", "Stored rows that have been found lost, in each store that lost them.",
          journal.rows_damaged);
  out.add("lem_journal_unreadable_files", "Files of the journal that cannot be read at all.", journal.unreadable_files);
  for (const Store store : all_stores) {
    const Labels labels{{"store", folder_of(store)}};
    out.add("lem_journal_size_bytes", "What the store takes on disk.", journal.bytes[index_of(store)], labels);
    out.add("lem_journal_max_size_bytes", "The store's max_size.", journal.retention[index_of(store)].max_size, labels);
    out.add("lem_journal_reach_seconds",
            "How far back the store will reach at the present rate, in the stream that reaches least.",
            report.reach(store), labels);
  }
}

}  // namespace

std::string to_metrics(const Report& report, bool with_channels) {
  Families out;
  out.add("lem_build_info", "The release.", 1, {{"version", std::string(version())}});
  out.add("lem_uptime_seconds", "Time since the daemon started.", report.uptime);
  if (report.certificate_expiry) {
    out.add("lem_certificate_expiry_timestamp_seconds", "When the TLS certificate ends.",
            std::chrono::floor<std::chrono::seconds>(*report.certificate_expiry).time_since_epoch().count());
  }
  add_journal(out, report);
  for (std::size_t i = 0; i < drop_names.size(); ++i) {
    out.add("lem_drops_total", "Input that was not kept, and belongs to no stream.", report.drops[static_cast<Drop>(i)],
            {{"reason", std::string(drop_names[i])}});
  }
  for (const DialStatus& dial : report.dials) {
    out.add("lem_dial_failing", "1 while a device that is dialled cannot be reached or sends nothing.",
            !dial.trouble.empty(), {{"address", dial.address}, {"idcode", std::to_string(dial.idcode)}});
  }
  out.add("lem_frame_delay_ratio", "From the arrival of a live frame's oldest row to its write, over max_latency.",
          report.delays);
  out.add("lem_subscribers", "Connected subscribers.", report.subscribers.size());
  for (const SubscriberReport& subscriber : report.subscribers) {
    const Labels labels{{"peer", subscriber.status.peer},
                        {"id", std::to_string(static_cast<std::uint64_t>(subscriber.status.id))}};
    out.add("lem_subscriber_lag_seconds", "Rows released but not yet delivered, in the stream that is furthest behind.",
            subscriber.lag, labels);
    out.add("lem_subscriber_failing", "1 while the fleet publisher cannot deliver to its broker.",
            !subscriber.status.trouble.empty(), labels);
    out.add("lem_subscriber_link_too_slow", "1 while its link stays slower than its streams.",
            !subscriber.status.warning.empty(), labels);
    out.add("lem_subscriber_recoded", "1 if it gets a stream as lossless values, which takes many more bytes.",
            !subscriber.status.recoded.empty(), labels);
    out.add("lem_subscriber_sent_bytes_total", "Bytes of frames and their envelopes.", subscriber.status.bytes_sent,
            labels);
  }
  for (const StreamReport& stream : report.streams) {
    add_stream(out, stream);
    if (with_channels) add_channels(out, stream);
  }
  return out.text();
}

}  // namespace lem::server
