#include "client/cli/command.hpp"
#include "client/cli/source_flags.hpp"
#include "client/formats/base/output.hpp"
#include "client/formats/stream_list.hpp"
#include "client/formats/summary.hpp"

namespace lem::cli {
namespace {

struct InfoArguments {
  std::string input;
  formats::TimeWindow window;
  bool json = false;
};

int info(const InfoArguments& arguments) {
  formats::Output output("-");
  bool damaged = false;
  if (formats::holds_streams(arguments.input)) {
    const formats::StreamList list = formats::summarize_streams(arguments.input, arguments.window, notice);
    output.write(arguments.json ? formats::to_json(list) : formats::to_table(list));
    damaged = list.has_damage;
  } else {
    const formats::Summary summary = formats::summarize(arguments.input, arguments.window, notice);
    output.write(arguments.json ? formats::to_json(summary) : formats::to_table(summary));
  }
  output.commit();
  return damaged ? 1 : 0;
}

}  // namespace

void add_info(App& app) {
  Command& command =
      app.add_command("info", "Check a .lem file or a recorded folder, and show its channels, settings and sizes",
                      {"lem info recording.lem", "lem info recording.lem --json", "lem info archive",
                       "lem info archive/feeder1 --from 2026-03-01T12:00:00Z"});
  auto& arguments = command.state<InfoArguments>();
  command
      .positional("FILE", arguments.input,
                  "A .lem file, or a folder from lem record or a stream's in it; - for standard input")
      .required();
  command.flag("--json", arguments.json, "Print one JSON object");
  add_window_flags(command, arguments.window);
  command.on_run([&arguments] { return info(arguments); });
}

}  // namespace lem::cli
