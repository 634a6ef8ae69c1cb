#include "client/cli/command.hpp"
#include "client/formats/open_source.hpp"
#include "client/formats/row_writer.hpp"

namespace lem::cli {
namespace {

struct DecodeArguments {
  std::string input;
  std::string output = "-";
  bool force = false;
  std::optional<formats::RowFormat> format;
  formats::SourceOptions source{.lem_only = true};
};

int decode(const DecodeArguments& arguments) {
  const formats::RowFormat format = arguments.format.value_or(formats::row_format_of(arguments.output));
  formats::Output output(arguments.output, {arguments.force, {arguments.input}});
  if (output.is_terminal() && (format == formats::RowFormat::f64 || format == formats::RowFormat::f32)) {
    throw UsageError("raw values are not for a terminal; name a file with -o, or use a pipe");
  }
  const auto source = formats::open_source(arguments.input, arguments.source);
  const auto writer = formats::make_row_writer(output, source->schema(), {.format = format, .notify = notice});
  for (Rows rows; source->read(rows);) {
    writer->write(rows);
    output.flush();  // so that a pipe gets every whole row that comes before any damage
  }
  output.commit();
  return 0;
}

}  // namespace

void add_decode(App& app) {
  Command& command =
      app.add_command("decode", "Turn a .lem file back into rows",
                      {"lem decode recording.lem -o recording.csv", "lem decode recording.lem -o - | head",
                       "lem decode recording.lem -o current.f64 --column C1MAG"});
  auto& arguments = command.state<DecodeArguments>();
  command.positional("IN", arguments.input, "A .lem file; - for standard input").required();
  command.option("-o,--output", "OUT", arguments.output, ".csv, .jsonl, .f64 or .f32; - (default) for standard output");
  command.flag("-f,--force", arguments.force, "Replace the output if it exists");
  command.parsed_option(
      "--format", "NAME", [&arguments](const std::string& text) { arguments.format = formats::parse_row_format(text); },
      "csv, jsonl, f64 or f32 (default: by the output's name)");
  command.option("--column", "NAME", arguments.source.columns, "Keep only this channel; may be repeated");
  command.on_run([&arguments] { return decode(arguments); });
}

}  // namespace lem::cli
