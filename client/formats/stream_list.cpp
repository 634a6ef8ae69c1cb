#include "client/formats/stream_list.hpp"

#include "client/formats/base/aligned.hpp"
#include "client/formats/folder/reader.hpp"
#include "client/formats/open_source.hpp"
#include "common/text/json_text.hpp"
#include "common/text/time_format.hpp"
#include "core/base/text.hpp"

namespace lem::formats {

namespace json = boost::json;

bool holds_streams(const std::string& path) {
  if (!is_folder(path) || !folder::list_files(path).files.empty()) return false;
  std::error_code ignored;
  return std::filesystem::exists(folder::lock_path(path), ignored) || !folder::list_streams(path).empty();
}

StreamList summarize_streams(const std::string& path, const TimeWindow& window, const Notify& notify) {
  StreamList list;
  for (const folder::StreamFolder& stream : folder::list_streams(path)) {
    const Notify remark = naming_remarks(stream.path, notify);
    folder::Reader reader(stream.path, {.window = window, .notify = remark, .count_only = true});
    try {
      for (Rows rows; reader.read(rows);) {
      }
    } catch (const Error& error) {  // such as a window over rows without times, which says nothing of other streams
      if (remark) remark(error.what());
    }
    list.has_damage = list.has_damage || reader.damaged_files() != 0;
    list.streams.push_back({printable(stream.stream), printable(folder::stream_path(stream.stream).string()),
                            reader.extent(), reader.totals().files, reader.totals().bytes, reader.missing_rows()});
  }
  return list;
}

std::string to_table(const StreamList& list) {
  std::vector<Line> lines = {{"stream", "earliest", "latest", "rows", "missing", "files", "bytes"}};
  for (const StreamList::Stream& stream : list.streams) {
    const auto time = [&stream](Timestamp edge) { return stream.extent.has_times() ? format_time(edge) : "none"; };
    lines.push_back({stream.name, time(stream.extent.earliest), time(stream.extent.latest),
                     std::to_string(stream.extent.rows), std::to_string(stream.missing_rows),
                     std::to_string(stream.files), std::to_string(stream.file_bytes)});
  }
  return align(lines, 3);
}

std::string to_json(const StreamList& list) {
  json::array streams;
  for (const StreamList::Stream& stream : list.streams) {
    json::object object{{"name", stream.name},        {"folder", stream.folder},
                        {"rows", stream.extent.rows}, {"missing_rows", stream.missing_rows},
                        {"files", stream.files},      {"file_bytes", stream.file_bytes}};
    const auto put_time = [&](const std::string& key, Timestamp time) {
      const bool known = stream.extent.has_times();
      object[key + "_ns"] = known ? json::value(time.time_since_epoch().count()) : json::value();
      object[key] = known ? json::value(format_time(time)) : json::value();
    };
    put_time("earliest", stream.extent.earliest);
    put_time("latest", stream.extent.latest);
    streams.push_back(std::move(object));
  }
  return json_text(json::object{{"streams", std::move(streams)}}) + '\n';
}

}  // namespace lem::formats
