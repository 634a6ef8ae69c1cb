#include "client/cli/source_flags.hpp"

#include "client/formats/base/time_text.hpp"
#include "client/formats/base/time_zone.hpp"

namespace lem::cli {
namespace {

template <class T>
Parser one_of(std::optional<T>& target, std::vector<std::pair<std::string, T>> choices) {
  return [&target, choices = std::move(choices)](const std::string& text) {
    std::string names;
    for (const auto& [name, value] : choices) {
      if (name == text) {
        target = value;
        return;
      }
      names += " " + quote(name);
    }
    throw UsageError(quote(text) + " is not one of" + names);
  };
}

void add_capture_flags(Command& command, formats::capture::Choice& choice) {
  const auto pattern = [](formats::capture::EndpointPattern& target) {
    return [&target](const std::string& text) { target = formats::capture::parse_endpoint_pattern(text); };
  };
  for (Option option : {
           command.option("--idcode", "N", choice.idcode, "The PMU with this IDCODE, or in the stream with it"),
           command.option("--station", "NAME", choice.station, "The PMU with this station name"),
           command.parsed_option("--sender", "ADDRESS", pattern(choice.sender), "From this HOST, HOST:PORT or :PORT"),
           command.parsed_option("--receiver", "ADDRESS", pattern(choice.receiver), "To this one"),
       }) {
    option.group("C37.118 with several PMUs");
  }
}

Parser time_unit_parser(std::optional<formats::TimeUnit>& target) {
  std::vector<std::pair<std::string, formats::TimeUnit>> choices;
  choices.reserve(formats::time_unit_names.size());
  for (const auto& each : formats::time_unit_names) choices.emplace_back(each.name, each.unit);
  return one_of(target, std::move(choices));
}

}  // namespace

void add_source_flags(Command& command, formats::SourceOptions& options) {
  using enum formats::DateOrder;
  options.notify = notice;
  formats::CsvOptions& csv = options.csv;
  const auto require_one_zone = [&csv] {
    if (csv.utc_offset && csv.time_zone) throw UsageError("give either --time-zone or --utc-offset");
  };
  const auto set_offset = [&csv, require_one_zone](const std::string& text) {
    csv.utc_offset = formats::parse_utc_offset(text);
    require_one_zone();
  };
  const auto set_zone = [&csv, require_one_zone](const std::string& text) {
    csv.time_zone = formats::TimeZone::named(text).name();
    require_one_zone();
  };
  const auto set_base = [&csv](const std::string& text) {
    assign(csv.time_base, text);
    if (csv.time_base == 0U) throw UsageError("a second has at least 1 part");
  };
  const Parser set_delimiter =
      one_of(csv.delimiter, {{",", ','}, {";", ';'}, {"|", '|'}, {"tab", '\t'}, {"space", ' '}});

  command.option("--column", "NAME", options.columns, "Keep only this channel; may be repeated");
  add_capture_flags(command, options.pmu);
  for (Option option : {
           command.option("--time-column", "NAME", csv.time_column, "The column of times, by name or number, or none"),
           command.parsed_option("--time-unit", "UNIT", time_unit_parser(csv.time_unit),
                                 "s, ms, us or ns since 1970; or ticks, filetime, excel, matlab, labview, ntp or gps"),
           command.parsed_option("--time-base", "N", set_base, "What a column such as FRACSEC counts in a second"),
           command.parsed_option("--date-order", "ORDER",
                                 one_of(csv.date_order, {{"dmy", dmy}, {"mdy", mdy}, {"ymd", ymd}}),
                                 "dmy, mdy or ymd, for dates such as 01/02/2024"),
           command.parsed_option("--time-zone", "NAME", set_zone,
                                 "The zone of dates that name none, such as America/Chicago (default UTC)"),
           command.parsed_option("--utc-offset", "+HH:MM", set_offset, "The same as one offset for the whole year"),
           command.option("--hex", "NAME", csv.hex, "These columns are hexadecimal; a glob, may be repeated"),
           command.option("--no-hex", "NAME", csv.no_hex, "These are decimal"),
           command.option("--label-column", "NAME", csv.label_columns,
                          "With one measurement a line, what names its signal, or none; may be repeated"),
           command.option("--value-column", "NAME", csv.value_columns, "And what holds its value; may be repeated"),
           command.parsed_option("--delimiter", "CHAR", set_delimiter, "',', ';', '|', tab or space"),
           command.parsed_option("--decimal", "CHAR", one_of(csv.decimal, {{".", '.'}, {",", ','}}), "'.' or ','"),
           command.option("--encoding", "NAME", csv.encoding, "A name from `iconv -l`, such as windows-1251"),
           command.option("--skip-lines", "N", csv.skip_lines, "Lines above the header, or above the first row"),
           command.parsed_option("--header", "yes|no", one_of(csv.header, {{"yes", true}, {"no", false}}),
                                 "Whether the table begins with names"),
       }) {
    option.group("CSV input, where detection is not enough");
  }
}

void add_window_flags(Command& command, formats::TimeWindow& window) {
  const auto set = [&window](std::optional<Timestamp>& edge) {
    return [&window, &edge](const std::string& text) {
      edge = text == "start" && &edge == &window.from ? std::nullopt : std::optional(formats::parse_time(text));
      if (window.from && window.until && *window.from >= *window.until)
        throw UsageError("the window is empty: --from must be before --until");
    };
  };
  command.parsed_option("--from", "TIME", set(window.from), "Take rows of this time or later");
  command.parsed_option("--until", "TIME", set(window.until), "Take rows before this time");
}

}  // namespace lem::cli
