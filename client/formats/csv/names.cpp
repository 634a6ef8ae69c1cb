#include "client/formats/csv/names.hpp"

#include <vector>

#include "client/formats/csv/numbers.hpp"
#include "common/text/ascii.hpp"
#include "common/text/csv_text.hpp"
#include "core/layout/kind.hpp"
#include "core/layout/name_reading.hpp"

namespace lem::formats::csv {
namespace {

std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words(1);
  for (const char c : name) {
    if (std::string_view(" _-/.()[]").find(c) == std::string_view::npos) {
      words.back() += to_lower(c);
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

std::optional<TimeUnit> unit_named(std::string_view word) {
  if (is_one_of(word, {"s", "sec", "secs", "seconds"})) return TimeUnit::s;
  if (is_one_of(word, {"ms", "msec", "millis", "milliseconds"})) return TimeUnit::ms;
  if (is_one_of(word, {"us", "µs", "μs", "usec", "micros", "microseconds"})) return TimeUnit::us;
  if (is_one_of(word, {"ns", "nsec", "nanos", "nanoseconds"})) return TimeUnit::ns;
  return std::nullopt;
}

// Without "time_ns" before it, such a name could make the header pass for a row, a comment or a spreadsheet's "sep="
// line.
bool may_hide_header(std::string_view name) {
  name = trim(name);
  return type_of(name) != CellType::text || name.starts_with('#') || name.starts_with("sep=");
}

bool is_markable(std::string_view name) {
  name.remove_prefix(std::min(name.find_first_not_of('\''), name.size()));
  return is_formula(name) || may_hide_header(name) || is_time_name(name) || name == status_header;
}

bool needs_mark(const Schema& schema, std::size_t index) {
  const std::string& name = schema.channels[index].name;
  if (name == time_header || (name.starts_with('\'') && is_markable(name))) return true;
  if (name == status_header) return schema.has_status || index + 1 == schema.channels.size();
  return !schema.has_time && (is_time_name(name) || may_hide_header(name));
}

}  // namespace

std::string header_line(const Schema& schema) {
  std::string line(schema.has_time ? time_header : "");
  for (std::size_t i = 0; i < schema.channels.size(); ++i) {
    if (!line.empty()) line += ',';
    line += csv_name(schema.channels[i].name, needs_mark(schema, i));
  }
  if (schema.has_status) line.append(",").append(status_header);
  return line + '\n';
}

std::string_view unmarked(std::string_view cell) {
  return cell.size() > 1 && cell.front() == '\'' && is_markable(cell) ? cell.substr(1) : cell;
}

bool is_time_name(std::string_view name) {
  bool names_time = false;
  for (const std::string& word : words_of(name)) {
    if (is_one_of(word, {"time", "times", "timestamp", "timestamps", "datetime", "date", "epoch", "unixtime", "utc",
                         "t", "ts", "zeit", "zeitstempel", "datum"})) {
      names_time = true;
    } else if (!unit_named(word) && !is_one_of(word, {"stamp", "unix", "local", "gps", "gmt", "in", "since"})) {
      return false;
    }
  }
  return names_time;
}

std::optional<TimeUnit> time_unit_in(std::string_view name) {
  for (const std::string& word : words_of(name)) {
    if (const auto unit = unit_named(word)) return unit;
  }
  return std::nullopt;
}

bool tells_kind(const std::string& name) {
  return kind_from_name(name) != Kind::other || std::ranges::any_of(readings_of({name}), &NameReading::stands_alone);
}

Channel channel_named(const std::string& name) {
  Channel channel = channel_by_name(name, "");
  if (const std::size_t open = name.rfind('['); open != std::string::npos && name.ends_with(']')) {
    channel.unit = trim(std::string_view(name).substr(open + 1, name.size() - open - 2));
  }
  if (channel.unit == "-") channel.unit.clear();
  return channel;
}

}  // namespace lem::formats::csv
