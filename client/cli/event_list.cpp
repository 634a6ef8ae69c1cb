#include "client/cli/event_list.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "client/cli/command.hpp"
#include "client/cli/progress.hpp"
#include "common/events/event_json.hpp"
#include "common/text/json_text.hpp"
#include "common/text/quantities.hpp"
#include "common/text/time_format.hpp"
#include "common/text/time_span.hpp"

namespace lem::cli {
namespace {

using namespace std::chrono_literals;
using events::Event;

/// More are sorted and printed in batches of this many.
constexpr std::size_t most_held = 100'000;

/// To the millisecond, and always as wide.
std::string short_time(Timestamp time) {
  std::string text = format_time(time);
  text.pop_back();
  if (text.find('.') == std::string::npos) text += ".000";
  return text.substr(0, text.find('.') + 4) + 'Z';
}

std::string length_of(const Event& event) {
  const std::chrono::milliseconds length(std::llround(1000 * std::min(seconds_between(event.start, event.end), 1e9)));
  return (event.ongoing ? ">" : "") + (length < 1ms ? "1 row" : format_duration(length));
}

bool is_wanted(const Event& event, const std::vector<events::EventKind>& only) {
  return only.empty() || std::ranges::count(only, event.kind) != 0;
}

}  // namespace

void EventList::start(const std::string& stream, const Schema& schema) {
  if (const auto known = searches_.find(stream); known != searches_.end() && known->second.schema == schema) return;
  end(stream);
  Search& search = searches_[stream] = {schema};
  stream_width_ = std::max(stream_width_, std::min<std::size_t>(stream.size(), 40));
  try {
    search.detector.emplace(schema, options_.thresholds);
    has_searched_ = true;
  } catch (const Error& error) {
    notice(fmt::format("{} is not searched: {}", quote(stream), error.what()));
    has_passed_over_ = true;
  }
}

void EventList::add(const std::string& stream, const Rows& rows) {
  Search& search = searches_.at(stream);
  if (!search.detector || rows.empty()) return;
  searched_rows_ += rows.size();
  std::vector<Event> found;
  search.detector->add(rows, found);
  take(stream, std::move(found));
  if (options_.is_live) announce(stream, search, rows.times.back());
}

void EventList::end(const std::string& stream) {
  auto search = searches_.extract(stream);
  if (!search || !search.mapped().detector) return;
  events::Detector& detector = *search.mapped().detector;
  std::vector<Event> found;
  detector.finish(found);
  take(stream, std::move(found));
  if (detector.unusable_rows() != 0) {
    notice(fmt::format("{}: {} rows were passed over, because their status words say that they must not be used",
                       quote(stream), detector.unusable_rows()));
  }
}

void EventList::finish(bool succeeded) {
  while (!searches_.empty()) end(std::string(searches_.begin()->first));
  print_held();
  if (!succeeded) return;
  if (has_passed_over_ && !has_searched_) {
    throw Error(ErrorKind::invalid,
                "nothing could be searched; events need times, and a channel of a known kind, which --kind can give");
  }
  if (printed_ == 0 && !options_.as_json) notice(fmt::format("no events in {} rows", searched_rows_));
}

void EventList::take(const std::string& stream, std::vector<Event> found) {
  std::erase_if(found, [this](const Event& event) { return !is_wanted(event, options_.only); });
  if (found.empty()) return;
  held_count_ += found.size();
  std::ranges::move(found, std::back_inserter(held_[stream]));
  if (options_.is_live || held_count_ >= most_held) print_held();
}

/// An operator should not have to wait for the end of a long event to hear of it.
void EventList::announce(const std::string& stream, Search& search, Timestamp now) const {
  if (std::chrono::system_clock::now() - 1min > now) return;
  std::vector<Event> current = search.detector->under_way();
  std::erase_if(current, [](const Event& event) { return seconds_between(event.start, event.end) < 1; });
  for (const Event& event : current) {
    const auto is_same = [&](const Event& told) { return told.kind == event.kind && told.start == event.start; };
    if (is_wanted(event, options_.only) && event.ongoing && std::ranges::none_of(search.announced, is_same)) {
      notice(fmt::format("under way in {} since {}: {} {}", quote(stream), short_time(event.start),
                         to_string(event.kind), describe(event)));
    }
  }
  search.announced = std::move(current);
}

void EventList::print_held() {
  std::vector<std::pair<const std::string*, const Event*>> all;
  all.reserve(held_count_);
  for (auto& [stream, found] : held_) {
    events::consolidate(found);
    for (const Event& event : found) all.emplace_back(&stream, &event);
  }
  std::ranges::sort(all, {}, [](const auto& one) {
    return std::tie(one.second->start, *one.first, one.second->kind, one.second->hertz);
  });
  Progress::erase();
  for (const auto& [stream, event] : all) print(*stream, *event);
  output_.flush();
  held_.clear();
  held_count_ = 0;
}

void EventList::print(const std::string& stream, const Event& event) {
  const std::string fetch = options_.fetch_command ? options_.fetch_command(stream, event) : "";
  const bool is_first = printed_++ == 0;
  if (options_.as_json) {
    boost::json::object line = events::to_json(event, printable(stream));
    if (!fetch.empty()) line["fetch"] = fetch;
    output_.write(json_text(line) + '\n');
    return;
  }
  const auto write_line = [this](auto start, auto length, auto name, auto kind, const std::string& size) {
    output_.write(fmt::format("{:<24}  {:>9}  {:<{}}  {:<11}  {}\n", start, length, name, stream_width_, kind, size));
  };
  if (is_first) write_line("START", "LASTS", "STREAM", "KIND", "SIZE");
  std::vector<std::string> others = event.channels;
  std::erase(others, event.measured_on);
  write_line(short_time(event.start), length_of(event), printable(stream), to_string(event.kind),
             describe(event) + (others.empty() ? "" : fmt::format("; also {}", fmt::join(others, ", "))));
  if (!fetch.empty()) output_.write("    " + fetch + '\n');
}

}  // namespace lem::cli
