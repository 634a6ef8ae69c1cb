#include <fmt/core.h>

#include <boost/json/parse.hpp>

#include "client/cli/connect_flags.hpp"
#include "client/formats/base/aligned.hpp"
#include "client/formats/base/output.hpp"
#include "client/lib/endpoint.hpp"
#include "common/text/quantities.hpp"
#include "core/base/bytes.hpp"

namespace lem::cli {
namespace {

namespace json = boost::json;

struct StatusOptions {
  ConnectOptions connect{.address = "127.0.0.1:7120"};
  bool json = false;
  bool channels = false;
  bool health = false;
};

struct Answer {
  int status = 0;
  std::string body;
};

/// HTTP/1.0, whose answer simply ends with the connection.
Answer get(const ConnectOptions& options, const std::string& path) {
  constexpr std::size_t largest = std::size_t{256} << 20U;
  const net::Address address = net::parse_address(options.address, 7120);
  if (printable(options.token) != options.token) throw Error(ErrorKind::invalid, "the token has a control character");
  const client::Endpoint endpoint(address, options.tls);
  net::BlockingStream stream;
  endpoint.open(stream);
  stream.send(as_bytes(fmt::format("GET {} HTTP/1.0\r\nHost: {}\r\n{}\r\n", path, host_and_port(address),
                                   options.token.empty() ? "" : "Authorization: Bearer " + options.token + "\r\n")));
  std::string text;
  const client::Instant deadline = client::Clock::now() + std::chrono::seconds(20);
  try {
    while (client::Clock::now() < deadline && text.size() < largest) text += as_text(stream.wait(deadline));
    throw Error(ErrorKind::refused, "its answer does not end");
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io || text.empty()) {
      throw Error(error.kind(), fmt::format("cannot ask {}: {}", options.address, error.what()));
    }
  }
  const std::size_t body = text.find("\r\n\r\n");
  if (!text.starts_with("HTTP/1.") || body == std::string::npos || body < 12) {
    throw Error(ErrorKind::foreign, options.address + " is not the daemon's [http] listener");
  }
  Answer answer{.body = text.substr(body + 4)};
  std::from_chars(&text[9], &text[12], answer.status);
  return answer;
}

std::string text_of(const json::value& value) {
  return value.is_string() ? printable(std::string(value.get_string())) : "-";
}

template <class Format>
std::string shown(const json::value& value, Format format) {
  return value.is_number() ? format(value.to_number<double>()) : "-";
}

std::string one_decimal(double value) {
  return fmt::format("{:.1f}", value);
}

std::string percent(double share) {
  return fmt::format("{:g}%", std::floor(share * 10'000) / 100);
}

std::string time_span(double seconds) {
  if (seconds == 0) return "0 ms";  // the daemon rounds to milliseconds
  return format_duration(std::chrono::nanoseconds(std::llround(std::clamp(seconds, -9e9, 9e9) * 1e9)));
}

std::string size(double bytes) {
  return format_size(static_cast<std::uint64_t>(std::clamp(bytes, 0.0, 1e18)));
}

std::string drops(const json::value& counts) {
  std::string text;
  for (const auto& entry : counts.as_object()) {
    text += fmt::format("{}{} {}", text.empty() ? "" : ", ", entry.value().to_number<double>(),
                        printable(std::string(entry.key())));
  }
  return text.empty() ? "-" : text;
}

std::string stream_table(const json::array& streams) {
  if (streams.empty()) return "no streams\n";
  std::vector<formats::Line> lines{
      {"stream", "state", "source", "rows/s", "complete", "offset", "clock", "ratio", "history", "drops"}};
  for (const json::value& s : streams) {
    const json::value& locked = s.at("locked");
    const json::value& frames = s.at("frames");
    lines.push_back({text_of(s.at("name")), text_of(s.at("state")), text_of(s.at("peer")),
                     shown(s.at("measured_rate"), one_decimal), shown(s.at("completeness"), percent),
                     shown(s.at("clock_offset"), time_span),
                     !locked.is_bool()   ? "-"
                     : locked.get_bool() ? "locked"
                                         : "unlocked",
                     shown(s.at("ratio"), one_decimal),
                     shown(frames.at("from"),
                           [&](double from) { return time_span(frames.at("until").to_number<double>() - from); }),
                     drops(s.at("drops"))});
  }
  return formats::align(lines, 3);
}

std::string channel_table(const json::array& streams) {
  std::vector<formats::Line> lines{{"channel", "profile", "max_error", "hits", "ratio"}};
  for (const json::value& stream : streams) {
    for (const json::value& c : stream.at("channels").as_array()) {
      lines.push_back({text_of(stream.at("name")) + "/" + text_of(c.at("name")), text_of(c.at("profile")),
                       text_of(c.at("max_error")), shown(c.at("hit_rate"), percent),
                       shown(c.at("ratio"), one_decimal)});
    }
  }
  return "\n" + formats::align(lines, 2);
}

/// Empty for a daemon that does not know, or is too old to say.
std::string reach_line(const json::value& journal) {
  std::string text;
  for (const char* store : {"frames", "originals"}) {
    const json::value* reach = journal.at(store).as_object().if_contains("reach");
    if (reach == nullptr || !reach->is_number()) continue;
    const std::string span = shown(*reach, time_span);
    text += text.empty() ? fmt::format("at the present rate, {} will reach back {}", store, span)
                         : fmt::format(" and {} {}", store, span);
  }
  return text.empty() ? text : text + "\n";
}

std::string loss_lines(const json::value& journal) {
  std::string text;
  for (const auto& [field, meaning] : {std::pair{"rows_damaged", "stored rows that are lost"},
                                       {"unreadable_files", "files of the journal that cannot be read"},
                                       {"rows_not_stored", "rows that came while the journal was failing"}}) {
    if (const auto count = journal.at(field).to_number<double>(); count != 0)
      text += fmt::format("{}: {:.0f}; see the log\n", meaning, count);
  }
  return text;
}

std::string summary(const json::value& status) {
  const json::value& journal = status.at("journal");
  std::string text =
      fmt::format("\nlemd {}, up {}; journal {}, originals {}, {} free\n", text_of(status.at("version")),
                  shown(status.at("uptime"), time_span), shown(journal.at("frames").at("bytes"), size),
                  shown(journal.at("originals").at("bytes"), size), shown(journal.at("free_bytes"), size));
  text += reach_line(journal) + loss_lines(journal);
  if (!status.at("healthy").as_bool()) text += "the journal is failing: " + text_of(journal.at("failure")) + "\n";
  if (!status.at("drops").as_object().empty())
    text += "dropped outside any stream: " + drops(status.at("drops")) + "\n";
  for (const json::value& stream : status.at("streams").as_array()) {
    if (const auto* warning = stream.as_object().if_contains("warning");
        warning != nullptr && !text_of(*warning).empty())
      text += fmt::format("stream {}: {}\n", text_of(stream.at("name")), text_of(*warning));
  }
  for (const json::value& dial : status.at("dials").as_array()) {
    if (const std::string trouble = text_of(dial.at("trouble")); !trouble.empty()) {
      text += fmt::format("no data from IDCODE {} at {}: {}\n", dial.at("idcode").to_number<double>(),
                          text_of(dial.at("address")), trouble);
    }
  }
  for (const json::value& subscriber : status.at("subscribers").as_array()) {
    std::string trouble = text_of(subscriber.at("trouble"));
    if (const auto* recoded = subscriber.as_object().if_contains("recoded");
        recoded != nullptr && !text_of(*recoded).empty())
      trouble = "recoded as lossless, because " + text_of(*recoded);
    if (const auto* warning = subscriber.as_object().if_contains("warning");
        warning != nullptr && !text_of(*warning).empty())
      trouble += (trouble.empty() ? "" : "; ") + text_of(*warning);
    text += fmt::format("subscriber {}: {} sent, {} s behind{}\n", text_of(subscriber.at("peer")),
                        shown(subscriber.at("bytes_sent"), size), shown(subscriber.at("lag"), one_decimal),
                        trouble.empty() ? "" : "; " + trouble);
  }
  return text;
}

int show_status(const StatusOptions& options) {
  Answer answer = get(options.connect, options.health     ? "/healthz"
                                       : options.channels ? "/api/status?channels=1"
                                                          : "/api/status");
  if (answer.status != 200) {
    throw Error(ErrorKind::refused, options.connect.address + ": " +
                                        answer.body.substr(0, std::min<std::size_t>(answer.body.find('\n'), 300)));
  }
  if (!options.health) {
    boost::system::error_code code;
    const json::value status = json::parse(answer.body, code);
    if (code) throw Error(ErrorKind::corrupt, options.connect.address + " did not give a whole status");
    const json::array& streams = status.at("streams").as_array();
    answer.body = options.json
                      ? answer.body + "\n"
                      : stream_table(streams) + (options.channels ? channel_table(streams) : "") + summary(status);
  }
  formats::Output out("-");
  out.write(answer.body);
  out.commit();
  return 0;
}

}  // namespace

void add_status(App& app) {
  Command& command = app.add_command(
      "status", "Show a daemon's streams, subscribers and journal.",
      {"lem status", "lem status https://gateway1:7120 --ca server.crt --token-file scada.token --json"});
  auto& options = command.state<StatusOptions>();
  command.positional("ADDRESS", options.connect.address, "The daemon's [http] address (default 127.0.0.1:7120)");
  command.flag("--json", options.json, "Print JSON");
  command.flag("--channels", options.channels, "Show every channel too");
  command.flag("--health", options.health, "Only ask /healthz, and fail unless all is well");
  add_credential_flags(command, options.connect);
  command.on_run([&options] { return show_status(options); });
}

}  // namespace lem::cli
