#include "server/queries/answers.hpp"

#include "common/events/event_json.hpp"
#include "common/text/csv_text.hpp"
#include "common/text/json_text.hpp"
#include "common/text/time_format.hpp"

namespace lem::server::queries {
namespace {

namespace json = boost::json;

/// To the microsecond, which is what a double holds of it.
json::value unix_milliseconds(Timestamp time) {
  const std::int64_t microseconds = std::chrono::floor<std::chrono::microseconds>(time).time_since_epoch().count();
  return microseconds % 1000 == 0 ? json::value(microseconds / 1000)
                                  : json::value(static_cast<double>(microseconds) / 1000);
}

json::object heading(const Query& query, double done) {
  json::object made{{"stream", query.index->stream()}, {"exact", query.index->store() == Store::originals}};
  made["from"] = unix_milliseconds(query.from);
  made["until"] = unix_milliseconds(query.until);
  made["done"] = done;
  return made;
}

/// Calls `action` with the time, the count of rows and each channel's spread.
template <class Action>
void for_each_point(const Points& points, Action action) {
  std::vector<overview::Spread> spreads(points.overview.channels().size());
  if (points.rows) {
    for (std::size_t row = 0; row < points.rows->size(); ++row) {
      for (std::size_t i = 0; i < spreads.size(); ++i) {
        const double value = points.rows->columns[i][row];
        spreads[i] = {value, value, value};
      }
      action(points.rows->times[row], 1, spreads);
    }
    return;
  }
  for (const auto& [start, interval] : points.overview.intervals)
    action(start, interval.rows, points.overview.spreads(interval));
}

}  // namespace

std::string to_json(const Query& query, const Points& points) {
  json::object answer = heading(query, points.done);
  answer["step"] = points.rows ? 0 : std::chrono::floor<std::chrono::milliseconds>(points.overview.step()).count();
  json::array channels;
  for (const Channel& channel : query.channels)
    channels.push_back({{"name", channel.name}, {"kind", to_string(channel.kind)}, {"unit", channel.unit}});
  answer["channels"] = std::move(channels);
  json::array all;
  for_each_point(points, [&](Timestamp time, std::uint64_t rows, const std::vector<overview::Spread>& spreads) {
    json::object point;
    point["time"] = unix_milliseconds(time);
    point["rows"] = rows;
    for (std::size_t i = 0; i < spreads.size(); ++i) {
      for (const auto& [ending, value] : overview::named(spreads[i])) point[query.channels[i].name + ending] = value;
    }
    all.push_back(std::move(point));
  });
  answer["points"] = std::move(all);
  return json_text(answer);
}

std::string to_csv(const Points& points) {
  std::string text = "time" + overview::csv_header(points.overview.channels());
  for_each_point(points, [&](Timestamp time, std::uint64_t rows, const std::vector<overview::Spread>& spreads) {
    overview::append_csv(text += format_time(time), rows, spreads);
  });
  return text;
}

std::string to_json(const Query& query, const EventsFound& found) {
  json::object answer = heading(query, found.done);
  answer["omitted"] = found.omitted;
  json::array all;
  for (const events::Event& event : found.events) {
    json::object one = events::to_json(event, query.index->stream());
    one["time"] = unix_milliseconds(event.start);
    one["timeEnd"] = unix_milliseconds(event.end);
    all.push_back(std::move(one));
  }
  answer["events"] = std::move(all);
  return json_text(answer);
}

std::string to_csv(const Query& query, const Rows& rows, bool with_status) {
  std::string text = "time_ns";
  for (const Channel& channel : query.channels)
    text.append(",").append(csv_name(channel.name, channel.name == "time_ns" || channel.name == "status"));
  text += with_status ? ",status\n" : "\n";
  for (std::size_t row = 0; row < rows.size(); ++row) append_csv_row(text, rows, row);
  return text;
}

}  // namespace lem::server::queries
