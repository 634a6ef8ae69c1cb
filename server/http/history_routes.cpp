#include "server/http/history_routes.hpp"

#include <algorithm>
#include <charconv>

#include "common/text/ascii.hpp"
#include "common/text/quantities.hpp"
#include "common/text/time_format.hpp"
#include "core/base/text.hpp"
#include "server/queries/answers.hpp"

namespace lem::server::http {
namespace {

using namespace std::chrono_literals;
using queries::Desk;
using queries::Query;
using Work = std::function<Response(const Desk&, const Query&, const Schema&)>;

constexpr std::size_t usual_points = 1000;
constexpr std::size_t most_points = 10'000;
constexpr std::size_t most_spreads = 50'000;  // points times channels
constexpr std::size_t most_values = 500'000;  // rows times channels
/// Grafana waits for 30 s.
constexpr Duration longest_wait = 20s;

[[noreturn]] void reject(std::string_view name, const std::string& text, std::string_view expected) {
  throw Error(ErrorKind::invalid, fmt::format("{}: {} is not {}", name, quote(text), expected));
}

std::optional<std::int64_t> whole_number(std::string_view text) {
  std::int64_t number = 0;
  const auto [end, problem] = std::from_chars(text.data(), text.data() + text.size(), number);
  return problem == std::errc{} && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

/// A count since 1970, in the unit that its size suggests, as for `lem`.
std::optional<Timestamp> time_by_size(std::int64_t count) {
  std::int64_t unit = 1'000'000'000;
  for (std::int64_t rest = count / 100'000'000'000; rest != 0 && unit > 1; rest /= 1000) unit /= 1000;
  std::int64_t nanoseconds = 0;
  if (__builtin_mul_overflow(count, unit, &nanoseconds)) return std::nullopt;
  return Timestamp(Duration(nanoseconds));
}

std::optional<Timestamp> time_in(const Request& request, const char* name) {
  std::string text = request.parameter(name);
  if (text.empty() || (text == "start" && name == std::string_view("from"))) return std::nullopt;
  std::ranges::replace(text, ' ', '+');  // which is what a plus sign in an address turns into
  const auto count = whole_number(text);
  std::optional<Timestamp> time = count ? time_by_size(*count) : scan_rfc3339(text);
  if (!time) time = scan_relative_time(text, wall_time());
  if (!time) reject(name, text, "a time such as 2026-03-01T12:00:00Z, 1772366400000, -10min or today");
  return time;
}

/// Whether the parameter is `yes` rather than `no`, which is the default.
bool choice_in(const Request& request, const char* name, std::string_view no, std::string_view yes) {
  const std::string text = request.parameter(name);
  if (!text.empty() && text != no && text != yes) reject(name, text, fmt::format("{} or {}", no, yes));
  return text == yes;
}

std::size_t points_in(const Request& request) {
  const std::string text = request.parameter("points");
  const auto points = text.empty() ? usual_points : whole_number(text);
  if (points.value_or(0) < 1) reject("points", text, "a whole number of 1 or more");
  return std::min(static_cast<std::size_t>(*points), most_points);
}

Response try_again(const std::string& reason) {
  return {.status = 503, .body = reason + "\n", .headers = {{"Retry-After", "1"}}};
}

Response json(std::string text) {
  return {.content_type = "application/json; charset=utf-8", .body = std::move(text)};
}

Response csv(std::string text, const Query& query) {
  const bool exact = query.index->store() == Store::originals;
  std::string name =
      fmt::format("{}_{}{}", query.index->stream().substr(0, 64),
                  format_time(std::chrono::floor<std::chrono::seconds>(std::max(query.from, Timestamp{}))),
                  exact ? "_originals" : "");
  std::erase(name, ':');
  std::ranges::replace_if(name, [](char c) { return !is_letter(c) && !is_digit(c) && c != '-'; }, '_');
  return {.content_type = "text/csv; charset=utf-8",
          .body = std::move(text),
          .headers = {{"Content-Disposition", fmt::format("attachment; filename=\"{}.csv\"", name)}}};
}

Response unfinished(double done) {
  return try_again(fmt::format("only {:.0f}% of the window could be read in time; ask again, or for less", 100 * done));
}

Work work_for(const Request& request) {
  const bool takes_part = !request.parameter("wait").empty();
  if (request.path == "/api/events") {
    if (choice_in(request, "format", "json", "csv"))
      throw Error(ErrorKind::invalid, "format: events come only as json");
    return [takes_part](const Desk& desk, const Query& query, const Schema&) {
      const queries::EventsFound found = find_events(desk, query);
      return found.done < 1 && !takes_part ? unfinished(found.done) : json(to_json(query, found));
    };
  }
  if (request.path == "/api/rows") {
    return [](const Desk& desk, const Query& query, const Schema& schema) {
      Rows rows = find_rows(desk, query, most_values / query.channels.size());
      if (!schema.has_status) rows.status.clear();
      return csv(to_csv(query, rows, schema.has_status), query);
    };
  }
  const bool as_csv = choice_in(request, "format", "json", "csv");
  return [takes_part, as_csv, points = points_in(request)](const Desk& desk, const Query& query, const Schema&) {
    const queries::Points found = find_points(desk, query, std::min(points, most_spreads / query.channels.size()));
    if (found.done < 1 && (as_csv || !takes_part)) return unfinished(found.done);
    return as_csv ? csv(to_csv(found), query) : json(to_json(query, found));
  };
}

/// An end that the request leaves open is that of the journal.
Query query_of(const Request& request, SegmentIndexPtr index, const Rights& rights) {
  const auto from = time_in(request, "from");
  const auto until = time_in(request, request.query.contains("to") ? "to" : "until");
  if (from && until && *from >= *until)
    throw Error(ErrorKind::invalid, "the window is empty: from must be before until");
  const StoredTotals stored = index->totals();
  const Timestamp latest =
      std::max(stored.earliest <= stored.latest ? stored.latest : wall_time(), from.value_or(Timestamp::min()));
  const std::string wait = request.parameter("wait");
  Query query{std::move(index), rights.read};
  query.until = until ? std::max(*until, Timestamp::min() + 1ns) : std::min(latest, Timestamp::max() - 1ns) + 1ns;
  query.from = std::min(from.value_or(stored.earliest), query.until - 1ns);
  query.deadline = Clock::now() + (wait.empty() ? longest_wait : std::min(parse_duration(wait), longest_wait));
  return query;
}

Response failure(const std::exception& exception) {
  const auto* error = dynamic_cast<const Error*>(&exception);
  if (error == nullptr) log::error("a query of the history failed: {}", exception.what());
  if (error == nullptr || error->kind() == ErrorKind::io) return try_again(exception.what());
  return {.status = error->kind() == ErrorKind::too_large ? 413U : 400U, .body = exception.what() + std::string("\n")};
}

Response start_query(const Request& request, const Stream& stream, const Rights& rights, queries::Worker& worker) {
  auto index = stream.index(choice_in(request, "exact", "0", "1") ? Store::originals : Store::frames);
  if (!index) return {.status = 404, .body = "this daemon keeps no originals\n"};
  const std::string glob = request.parameter("channel");
  const auto answer = [asked = query_of(request, std::move(index), rights), glob = glob.empty() ? "*" : glob,
                       present = stream.facts().layout.schema, work = work_for(request)](const Desk& desk) {
    const Schema schema = find_schema(desk, asked, glob, present);
    if (schema.channels.empty())
      return Response{.status = 404, .body = "there is no such channel that this token may read\n"};
    if (!schema.has_time) throw Error(ErrorKind::invalid, "the rows of this stream have no times");
    Query query = asked;
    query.channels = schema.channels;
    return work(desk, query, schema);
  };
  const auto promise = std::make_shared<std::promise<Response>>();
  const auto pending = std::make_shared<std::future<Response>>(promise->get_future());
  const auto job = [promise, answer, wake = request.wake](const Desk& desk) {
    try {
      promise->set_value(answer(desk));
    } catch (const std::exception& exception) {
      promise->set_value(failure(exception));
    }
    if (wake) wake();
  };
  return worker.submit(pending, job) ? Response{.pending = pending} : try_again("too many queries are waiting");
}

}  // namespace

bool is_history_route(std::string_view path) {
  return path == "/api/history" || path == "/api/events" || path == "/api/rows";
}

Response respond_with_history(const Request& request, const Stream& stream, const Rights& rights,
                              queries::Worker& worker) {
  try {
    return start_query(request, stream, rights, worker);
  } catch (const Error& error) {
    return failure(error);
  }
}

}  // namespace lem::server::http
