#include <fmt/core.h>
#include <unistd.h>

#include "client/cli/codec_flags.hpp"
#include "client/cli/progress.hpp"
#include "client/cli/source_flags.hpp"
#include "client/formats/base/output.hpp"
#include "client/formats/open_source.hpp"
#include "client/formats/provenance_survey.hpp"
#include "core/layout/provenance.hpp"
#include "lem/file.hpp"

namespace lem::cli {
namespace {

struct EncodeArguments {
  std::string input;
  std::string output;
  bool force = false;
  formats::SourceOptions source{.live = false};
  ChannelFlags channels;
  CodecFlags codec;
};

/// A file that release 1.0.0 can read stays as that made it, unless its bound would be wrong.
formats::UnitLine units_to_keep(const CodecOptions& options) {
  if (options.codec_version != CodecVersion::v1 && options.profile != Profile::paper) return formats::UnitLine::all;
  const bool bound_by_kind = options.profile.value_or(Profile::guarded) == Profile::guarded && !options.max_error;
  return bound_by_kind ? formats::UnitLine::radians : formats::UnitLine::none;
}

int encode(const EncodeArguments& arguments) {
  arguments.codec.check();
  formats::Output output(arguments.output,
                         {arguments.force, {arguments.input, arguments.channels.config.value_or(arguments.input)}});
  if (output.is_terminal()) throw UsageError("a .lem file is not for a terminal; name a file with -o, or use a pipe");
  formats::SourceOptions reading = arguments.source;
  reading.csv.unit_line = units_to_keep(arguments.codec.options);
  Progress progress(true);
  progress.follow(reading);
  auto source = formats::open_source(arguments.input, reading);
  ChannelPlan plan(arguments.channels, arguments.input, formats::survey_provenance(source->schema(), arguments.input),
                   arguments.codec.options);
  source = plan.judge_angles(std::move(source), false);
  StreamEncoder encoder(arguments.codec.layout(plan));

  std::uint64_t byte_count = 0;
  FileWriter writer([&](ByteView bytes) {
    byte_count += bytes.size();
    output.write(bytes);
  });
  const FrameSink add_frame = [&writer](Frame&& frame) { writer.add(frame.bytes); };
  writer.start(encoder.layout());
  std::uint64_t row_count = 0;
  for (Rows rows; source->read(rows); row_count += rows.size()) {
    encoder.push(rows, add_frame);
    progress.add(rows);
  }
  encoder.finish(add_frame);
  writer.finish();
  output.commit();

  if (row_count > 0) plan.report();
  if (const std::string remark = remark_on_second_coding(encoder.layout()); !remark.empty()) notice(remark);
  if (row_count == 0) {
    notice("the input has no rows");
  } else if (isatty(STDERR_FILENO) != 0) {
    notice(fmt::format("{} rows in {} bytes; `lem info` shows each channel's error bound", row_count, byte_count));
  }
  return 0;
}

}  // namespace

void add_encode(App& app) {
  Command& command =
      app.add_command("encode", "Compress a recording into a .lem file",
                      {"lem encode recording.csv -o recording.lem",
                       "lem encode recording.csv -o current.lem --column C1MAG --max-error 0.5",
                       "lem encode export.csv -o export.lem --kind 'Magnitude0[4-6]=current_magnitude'",
                       "lem encode angle.f64 -o angle.lem --profile paper --transform residual --range -180:180"});
  auto& arguments = command.state<EncodeArguments>();
  command.positional("IN", arguments.input, "CSV, pcap, µPMU .dat, raw .f64 or .f32, or .lem; - for standard input")
      .required();
  command.option("-o,--output", "OUT.lem", arguments.output, "The file to write; - for standard output").required();
  command.flag("-f,--force", arguments.force, "Replace the output if it exists");
  add_channel_flags(command, arguments.channels);
  add_rules_stream_flag(command, arguments.channels);
  add_codec_flags(command, arguments.codec);
  add_rating_flag(command, arguments.codec);
  add_source_flags(command, arguments.source);
  command.on_run([&arguments] { return encode(arguments); });
}

}  // namespace lem::cli
