#include <fmt/core.h>

#include <filesystem>
#include <utility>

#include "client/cli/channel_plan.hpp"
#include "client/cli/connect_flags.hpp"
#include "client/cli/event_list.hpp"
#include "client/cli/interrupt.hpp"
#include "client/cli/progress.hpp"
#include "client/cli/reception.hpp"
#include "client/cli/source_flags.hpp"
#include "client/formats/open_source.hpp"
#include "client/formats/playback.hpp"
#include "client/formats/stream_list.hpp"
#include "common/text/ascii.hpp"
#include "common/text/pattern.hpp"
#include "common/text/stream_patterns.hpp"
#include "common/text/time_format.hpp"

namespace lem::cli {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

struct EventsArguments {
  std::string input;
  std::vector<std::string> patterns;
  EventListOptions list;
  SubscriberOptions subscriber;
  std::optional<std::chrono::nanoseconds> duration;
  formats::SourceOptions source{.live = false, .follow_changes = true};
  ChannelFlags channels;
};

std::string shell_word(const std::string& text) {
  const auto is_safe = [](char c) {
    return is_letter(c) || is_digit(c) || std::string_view("_-.:/").find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_safe)) return text;
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? std::string(R"('\'')") : std::string(1, c);
  return word + "'";
}

/// The pattern that matches `stream` alone, and cannot be taken for a flag.
std::string only_pattern(std::string_view stream) {
  std::string pattern = stream.starts_with('-') ? "\\" : "";
  for (const char c : stream) {
    if (!is_plain({&c, 1})) pattern += '\\';
    pattern += c;
  }
  return pattern;
}

/// A broker has no originals, and does not know where its gateways listen.
std::string fetch_command(const Command& command, const std::string& address, const std::string& stream,
                          const events::Event& event) {
  const bool via_broker = is_broker_address(address);
  std::string text = fmt::format("lem sub {} {} --exact", via_broker ? "GATEWAY-ADDRESS" : shell_word(address),
                                 shell_word(only_pattern(via_broker ? stream.substr(stream.find('/') + 1) : stream)));
  const auto around = [](Timestamp time, std::chrono::seconds margin) {
    const Timestamp safe = std::clamp(time, Timestamp::min() + 1min, Timestamp::max() - 1min);
    return format_time(std::chrono::floor<std::chrono::seconds>(safe) + margin);
  };
  text += fmt::format(" --from {} --until {}", around(event.start, -2s), around(event.end, 3s));
  for (const char* flag : {"--token-file", "--ca", "--cert", "--key", "--server-name"}) {
    if (const auto value = command.given(flag); value && !via_broker)
      text += fmt::format(" {} {}", flag, shell_word(*value));
  }
  return text;
}

void search_streams(const Command& command, const EventsArguments& arguments) {
  if (!arguments.source.columns.empty() || !arguments.channels.kinds.empty())
    throw UsageError("--column and --kind are for files; a stream has patterns, and its daemon's rules");
  SubscriberOptions wanted = arguments.subscriber;
  wanted.connect.address = arguments.input;
  wanted.patterns = arguments.patterns;
  if (wanted.patterns.empty()) wanted.patterns = {is_broker_address(arguments.input) ? "*/*" : "*"};
  EventListOptions options = arguments.list;
  options.is_live = !wanted.until || *wanted.until > std::chrono::system_clock::now();
  options.fetch_command = [&](const std::string& stream, const events::Event& event) {
    return fetch_command(command, arguments.input, stream, event);
  };
  Progress progress(!options.is_live, {wanted.from, wanted.until});
  EventList list(options);
  Reception reception(wanted);
  std::map<std::string, std::shared_ptr<const Layout>> layouts;
  defer_interrupts();
  defer_hangups();
  const auto end = arguments.duration ? Clock::now() + *arguments.duration : Clock::time_point::max();
  try {
    while (!reception.has_ended() && !interrupted() && Clock::now() < end) {
      const auto delivery = reception.next(100ms);
      if (!delivery || delivery->rows.empty()) continue;
      if (std::exchange(layouts[delivery->stream], delivery->layout) != delivery->layout)
        list.start(delivery->stream, delivery->layout->schema);
      list.add(delivery->stream, delivery->rows);
      progress.add(delivery->rows);
    }
  } catch (const Error&) {
    list.finish(false);
    throw;
  }
  list.finish(true);
}

void search_recording(const EventsArguments& arguments, const formats::RecordedStream& stream, Progress& progress,
                      EventList& list) {
  formats::SourceOptions reading = arguments.source;
  reading.window = {arguments.subscriber.from, arguments.subscriber.until};
  if (reading.window.from == Timestamp::min()) reading.window.from.reset();
  progress.follow(reading);
  auto source = formats::open_source(stream.path, reading);
  std::optional<Schema> stored;
  for (Rows rows; source->read(rows);) {
    if (stored != source->schema()) {
      stored = source->schema();
      ChannelPlan plan(arguments.channels, stream.path, *stored);
      plan.judge_angles(rows, false);
      Schema schema = plan.schema();
      const auto is_chosen = [&](const Channel& channel) {
        return std::ranges::any_of(stream.channel_globs,
                                   [&](const std::string& glob) { return glob_matches(glob, channel.name); });
      };
      if (std::ranges::none_of(schema.channels, is_chosen))
        throw Error(ErrorKind::invalid, "no channel of " + quote(stream.name) + " matches");
      for (Channel& channel : schema.channels) channel.kind = is_chosen(channel) ? channel.kind : Kind::other;
      list.start(stream.name, schema);
    }
    list.add(stream.name, rows);
    progress.add(rows);
  }
}

/// After the first input, a word is another if it exists, and else a pattern.
std::vector<formats::RecordedStream> streams_to_search(const EventsArguments& arguments) {
  const bool has_streams = formats::holds_streams(arguments.input);
  std::vector<std::string> paths{arguments.input};
  std::vector<std::string> patterns;
  for (const std::string& word : arguments.patterns) {
    std::error_code ignored;
    const bool is_input = std::filesystem::exists(word, ignored) &&
                          !(has_streams && formats::is_folder(word) && !formats::holds_streams(word));
    const bool is_no_pattern = word.starts_with('/') || std::ranges::count(word, '/') > 1;
    (is_input || is_no_pattern ? paths : patterns).push_back(word);
  }
  std::vector<formats::RecordedStream> streams;
  for (const std::string& path : paths)
    std::ranges::move(formats::recorded_streams(path, patterns), std::back_inserter(streams));
  for (const std::string& word : patterns) {
    const auto matches = [&](const auto& stream) { return !channel_globs({word}, stream.name).empty(); };
    if (std::ranges::none_of(streams, matches))
      throw Error(ErrorKind::invalid, quote(word) + " is no file, and matches no stream; '*/NAME' picks a channel");
  }
  return streams;
}

int search_recordings(const EventsArguments& arguments) {
  if (arguments.duration || arguments.subscriber.exact)
    throw UsageError("--duration and --exact are for a daemon's address; a recording takes --from and --until");
  const std::vector<formats::RecordedStream> streams = streams_to_search(arguments);
  EventList list(arguments.list);
  Progress progress(true);
  int status = 0;
  for (const formats::RecordedStream& stream : streams) {
    try {
      search_recording(arguments, stream, progress, list);
    } catch (const formats::OutputClosed&) {
      throw;
    } catch (const Error& error) {
      notice(error.what());  // the events before it, and those of the other streams, are still worth having
      status = 1;
    }
    list.end(stream.name);
  }
  list.finish(status == 0);
  return status;
}

void add_threshold_flags(Command& command, events::Thresholds& thresholds) {
  const auto add = [&](const char* name, std::string_view unit, auto& target, const std::string& help) {
    const auto set = [&target, unit](std::string text) {
      if (text.ends_with(unit)) text.resize(text.size() - unit.size());
      assign(target, text);
    };
    const std::optional<double> usual = target;
    command
        .parsed_option(name, unit == "%" ? "PERCENT" : "HZ", set,
                       usual ? fmt::format("{} (default {}{})", help, *usual, unit) : help)
        .group("Thresholds");
  };
  add("--sag", "%", thresholds.sag, "A voltage under this share of its sliding reference");
  add("--swell", "%", thresholds.swell, "A voltage over this share");
  add("--hysteresis", "%", thresholds.hysteresis, "How much further it must come back");
  add("--step", "%", thresholds.step, "A lasting change of a voltage");
  add("--current-step", "%", thresholds.current_step, "And of a current");
  add("--frequency", "Hz", thresholds.frequency, "An excursion from the nominal frequency");
  add("--nominal-hz", "Hz", thresholds.nominal_hz, "That frequency (default: 50 or 60, whichever is nearer)");
  add("--oscillation", "%", thresholds.oscillation, "The amplitude of an oscillation in a voltage");
  add("--current-oscillation", "%", thresholds.current_oscillation, "In a current");
  add("--frequency-oscillation", "Hz", thresholds.frequency_oscillation, "In the frequency");
}

}  // namespace

void add_events(App& app) {
  Command& command = app.add_command(
      "events", "List sags, swells, steps, frequency excursions and oscillations",
      {"lem events recording.lem", "lem events archive 'feeder*' --from yesterday --until today --only sag",
       "lem events tcp://127.0.0.1:7119 feeder1 --from -1h --until now", "lem events tcp://127.0.0.1:7119 --json"});
  auto& arguments = command.state<EventsArguments>();
  command
      .positional("IN", arguments.input,
                  "A file that lem encode reads, a folder from lem record, or the address of a daemon or a broker")
      .required();
  command.positional("PATTERN", arguments.patterns,
                     "STREAM or STREAM/CHANNEL, as for lem sub (default: all); or more files");
  command.flag("--json", arguments.list.as_json, "Print one JSON object a line");
  const auto add_kind = [&arguments](const std::string& text) {
    arguments.list.only.push_back(events::parse_event_kind(text));
  };
  command.parsed_option("--only", "KIND", add_kind, "sag, swell, step, frequency or oscillation; may be repeated")
      .repeatable();
  add_start_flag(command, arguments.subscriber.from);
  add_until_flag(command, arguments.subscriber.until);
  add_duration(command, "--duration", arguments.duration, "Stop watching streams after this long");
  command.flag("--exact", arguments.subscriber.exact, "Search the daemon's originals instead of the compressed stream");
  add_threshold_flags(command, arguments.list.thresholds);
  add_channel_flags(command, arguments.channels);
  add_source_flags(command, arguments.source);
  add_connect_flags(command, arguments.subscriber.connect);
  add_broker_flags(command, arguments.subscriber.fleet);
  command.on_run([&command, &arguments] {
    const SubscriberOptions& wanted = arguments.subscriber;
    if (wanted.from && wanted.until && wanted.from >= wanted.until)
      throw UsageError("the window is empty: --from must be before --until");
    try {
      validate(arguments.list.thresholds);
    } catch (const Error& error) {
      throw UsageError(error.what());
    }
    if (arguments.input.find("://") == std::string::npos) return search_recordings(arguments);
    search_streams(command, arguments);
    return 0;
  });
}

}  // namespace lem::cli
