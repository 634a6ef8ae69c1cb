#include "client/cli/command.hpp"
#include "client/cli/progress.hpp"
#include "client/cli/row_flags.hpp"
#include "client/cli/serve_recording.hpp"
#include "client/cli/source_flags.hpp"
#include "client/formats/base/input.hpp"
#include "client/formats/folder/reader.hpp"
#include "client/formats/open_source.hpp"
#include "client/formats/row_writer.hpp"

namespace lem::cli {
namespace {

struct DecodeArguments {
  std::string input;
  std::string output = "-";
  bool force = false;
  RowFlags rows;
  formats::SourceOptions source{.notify = notice, .lem_only = true};
  PmuOptions pmu;
};

std::vector<std::string> input_files(const std::string& input) {
  if (!formats::is_folder(input)) return {input};
  const auto stream = formats::naming_input(input, [&input] { return formats::folder::only_stream(input); });
  std::vector<std::string> files = formats::folder::list_files(stream).files;
  for (std::string& file : files) file = formats::folder::file_path(stream, file);
  return files;
}

int serve(const DecodeArguments& arguments) {
  if (arguments.output != "-" || arguments.rows.format || arguments.rows.every)
    throw UsageError("C37.118 output takes no --output, --format or --every");
  RecordingToServe recording{arguments.input, {.window = arguments.source.window, .notify = notice}};
  for (const std::string& column : arguments.source.columns) recording.playback.patterns.push_back("*/" + column);
  serve_recording(recording, arguments.pmu);
  return 0;
}

int decode(const DecodeArguments& arguments) {
  arguments.pmu.check();
  if (arguments.pmu.wanted()) return serve(arguments);
  const formats::RowWriterOptions writing = arguments.rows.for_output(arguments.output);
  const formats::RowFormat format = writing.format;
  formats::Output output(arguments.output, {arguments.force, input_files(arguments.input)});
  if (output.is_terminal() && (format == formats::RowFormat::f64 || format == formats::RowFormat::f32)) {
    throw UsageError("raw values are not for a terminal; name a file with -o, or use a pipe");
  }
  formats::SourceOptions reading = arguments.source;
  reading.follow_changes = format == formats::RowFormat::jsonl;
  Progress progress(!output.is_terminal() || writing.every, reading.window);
  progress.follow(reading);
  const auto source = formats::open_source(arguments.input, reading);
  Schema schema = source->schema();
  auto writer = formats::make_row_writer(output, schema, writing);
  const auto read = [&](Rows& rows) {
    try {
      return source->read(rows);
    } catch (const Error& error) {
      Progress::erase();
      writer->finish();
      if (writing.every) output.flush();
      // A folder tells of damaged files only after all other rows, and those are worth keeping.
      if (error.kind() == ErrorKind::corrupt && formats::is_folder(arguments.input)) output.commit();
      throw;
    }
  };
  for (Rows rows; read(rows);) {
    if (reading.follow_changes && source->schema() != schema) {
      schema = source->schema();
      writer->finish();
      writer = formats::make_row_writer(output, schema, writing);
    }
    writer->write(rows);
    progress.add(rows);
    output.flush();  // so that a pipe gets every whole row that comes before any damage
  }
  Progress::erase();
  writer->finish();
  output.commit();
  return 0;
}

}  // namespace

void add_decode(App& app) {
  Command& command =
      app.add_command("decode", "Turn a .lem file or a recorded folder back into rows",
                      {"lem decode recording.lem -o recording.csv", "lem decode recording.lem -o - | head",
                       "lem decode recording.lem -o current.f64 --column C1MAG",
                       "lem decode archive/feeder1 --from yesterday --until today --every 1min",
                       "lem decode archive/feeder1 --from 2026-03-01T12:00:00Z --until 2026-03-01T12:05:00Z"});
  auto& arguments = command.state<DecodeArguments>();
  command.positional("IN", arguments.input, "A .lem file, or a stream's folder from lem record; - for standard input")
      .required();
  command.option("-o,--output", "OUT", arguments.output, ".csv, .jsonl, .f64 or .f32; - (default) for standard output");
  command.flag("-f,--force", arguments.force, "Replace the output if it exists");
  command.parsed_option(
      "--format", "NAME",
      [&arguments](const std::string& text) { arguments.rows.format = formats::parse_row_format(text); },
      "csv, jsonl, f64 or f32 (default: by the output's name)");
  command.option("--column", "NAME", arguments.source.columns, "Keep only this channel; may be repeated");
  add_window_flags(command, arguments.source.window);
  add_every_flag(command, arguments.rows);
  add_pmu_flags(command, arguments.pmu);
  command.on_run([&arguments] { return decode(arguments); });
}

}  // namespace lem::cli
