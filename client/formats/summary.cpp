#include "client/formats/summary.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "client/formats/base/aligned.hpp"
#include "client/formats/base/window_filter.hpp"
#include "client/formats/binary_sources.hpp"
#include "client/formats/folder/reader.hpp"
#include "client/formats/open_source.hpp"
#include "common/text/json_text.hpp"
#include "common/text/time_format.hpp"

namespace lem::formats {
namespace {

namespace json = boost::json;

// Short blocks of the paper profile are outside its payload, but their values are counted, so their bytes must be too.
double channel_ratio(const ChannelStats& stats) {
  const std::uint64_t bytes = stats.payload_bytes + stats.partial_bytes;
  return bytes == 0 ? 0 : 8 * static_cast<double>(stats.values) / static_cast<double>(bytes);
}

std::string describe(const CodecSettings& codec) {
  std::string text(to_string(codec.profile));
  if (codec.max_error) text += " within " + to_string(*codec.max_error);
  if (codec.profile == Profile::paper) {
    text += fmt::format(" B={} D={} alpha={}", codec.block_size, codec.dictionary_size, codec.alpha);
    if (codec.tolerance) text += fmt::format(" r={}", *codec.tolerance);
    if (codec.transform != Transform::none) text += fmt::format(" {}", to_string(codec.transform));
  }
  if (codec.rating) text += fmt::format(", rating {}", *codec.rating);
  if (codec.range) text += ", range " + to_string(*codec.range);
  return text;
}

template <class T, class Convert>
json::value or_null(const std::optional<T>& value, Convert convert) {
  return value ? json::value(convert(*value)) : json::value();
}

json::object settings_json(const CodecSettings& codec) {
  const auto spelled = [](auto setting) { return to_string(setting); };
  return {{"profile", to_string(codec.profile)},
          {"max_error", or_null(codec.max_error, spelled)},
          {"block_size", codec.block_size},
          {"dictionary_size", codec.dictionary_size},
          {"alpha", codec.alpha},
          {"tolerance", or_null(codec.tolerance, std::identity{})},
          {"transform", to_string(codec.transform)},
          {"range", or_null(codec.range, spelled)},
          {"may_idle", codec.may_idle},
          {"rating", or_null(codec.rating, std::identity{})}};
}

void set_extent(Summary& summary, const Extent& extent) {
  summary.rows = extent.rows;
  if (!extent.has_times()) return;
  summary.earliest = extent.earliest;
  summary.latest = extent.latest;
}

Summary summarize_file(const std::string& path, const TimeWindow& window, const Notify& notify) {
  LemSource source(std::make_unique<FileInput>(path));
  WindowFilter filter(window, notify);
  Summary summary;
  for (Rows rows; source.read(rows); filter.apply(rows)) summary.file_rows += rows.size();
  if (window.is_set()) filter.finish();
  set_extent(summary, filter.kept());
  summary.layout = *source.reader().layout();
  summary.stats = source.reader().stats();
  summary.file_bytes = source.bytes_read();
  return summary;
}

Summary summarize_folder(const std::string& path, const TimeWindow& window, const Notify& notify) {
  folder::Reader reader(folder::only_stream(path), {window, notify});
  std::optional<Schema> schema;
  for (Rows rows; reader.read(rows);) {
    if (schema == reader.layout().schema) continue;
    if (schema && notify)
      notify(fmt::format("the channels change in {}; only the last ones are listed", reader.file_name()));
    schema = reader.layout().schema;
  }
  reader.require_intact();
  const folder::Reader::Totals& totals = reader.totals();
  Summary summary{.layout = totals.layout ? *totals.layout : reader.newest_layout(),
                  .stats = totals.stats,
                  .file_bytes = totals.bytes,
                  .file_rows = totals.rows,
                  .files = totals.files,
                  .missing_rows = reader.missing_rows()};
  summary.stats.resize(summary.layout.codecs.size());
  set_extent(summary, reader.extent());
  return summary;
}

}  // namespace

double Summary::ratio() const {
  const Schema& schema = layout.schema;
  const std::size_t row_bytes = 8 * schema.channels.size() + (schema.has_time ? 8 : 0) + (schema.has_status ? 4 : 0);
  if (file_bytes == 0) return 0;
  return static_cast<double>(file_rows) * static_cast<double>(row_bytes) / static_cast<double>(file_bytes);
}

Summary summarize(const std::string& path, const TimeWindow& window, const Notify& notify) {
  const auto read = is_folder(path) ? summarize_folder : summarize_file;
  return naming_input(path, [&] { return read(path, window, naming_remarks(path, notify)); });
}

std::string to_table(const Summary& summary) {
  const Schema& schema = summary.layout.schema;
  std::string text = fmt::format("rows   {}{}\n", summary.rows, schema.has_status ? ", with status words" : "");
  text += summary.earliest
              ? fmt::format("times  {} to {}\n", format_time(*summary.earliest), format_time(*summary.latest))
              : "times  none\n";
  if (summary.missing_rows != 0) text += fmt::format("gaps   {} rows are missing\n", summary.missing_rows);
  if (summary.files) text += fmt::format("files  {}\n", *summary.files);
  text += fmt::format("size   {} bytes, ratio {:.1f}\n", summary.file_bytes, summary.ratio());
  text += fmt::format("codec  version {}\n\n", static_cast<int>(codec_version(summary.layout)));
  std::vector<Line> lines = {{"channel", "kind", "unit", "codec", "hits", "misses", "payload bytes", "ratio"}};
  for (std::size_t i = 0; i < schema.channels.size(); ++i) {
    const Channel& channel = schema.channels[i];
    const ChannelStats& stats = summary.stats[i];
    lines.push_back({channel.name, std::string(to_string(channel.kind)), channel.unit,
                     describe(summary.layout.codecs[i]), std::to_string(stats.hits), std::to_string(stats.misses),
                     std::to_string(stats.payload_bytes), fmt::format("{:.1f}", channel_ratio(stats))});
  }
  return text + align(lines, 4);
}

std::string to_json(const Summary& summary) {
  const Schema& schema = summary.layout.schema;
  json::array channels;
  for (std::size_t i = 0; i < schema.channels.size(); ++i) {
    const ChannelStats& stats = summary.stats[i];
    channels.push_back(json::object{{"name", schema.channels[i].name},
                                    {"kind", to_string(schema.channels[i].kind)},
                                    {"unit", schema.channels[i].unit},
                                    {"hits", stats.hits},
                                    {"misses", stats.misses},
                                    {"payload_bytes", stats.payload_bytes},
                                    {"partial_bytes", stats.partial_bytes},
                                    {"ratio", channel_ratio(stats)},
                                    {"settings", settings_json(summary.layout.codecs[i])}});
  }
  const auto count = [](Timestamp time) { return time.time_since_epoch().count(); };
  json::object object{{"rows", summary.rows},
                      {"file_bytes", summary.file_bytes},
                      {"ratio", summary.ratio()},
                      {"has_time", schema.has_time},
                      {"has_status", schema.has_status},
                      {"earliest_ns", or_null(summary.earliest, count)},
                      {"latest_ns", or_null(summary.latest, count)},
                      {"earliest", or_null(summary.earliest, format_time)},
                      {"latest", or_null(summary.latest, format_time)},
                      {"codec_version", static_cast<int>(codec_version(summary.layout))},
                      {"max_count", summary.layout.max_count},
                      {"channels", std::move(channels)}};
  if (summary.files) object.insert({{"files", *summary.files}, {"missing_rows", summary.missing_rows}});
  return json_text(object) + '\n';
}

}  // namespace lem::formats
