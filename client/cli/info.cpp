#include "client/cli/command.hpp"
#include "client/formats/base/output.hpp"
#include "client/formats/summary.hpp"

namespace lem::cli {

void add_info(App& app) {
  struct Arguments {
    std::string input;
    bool json = false;
  };
  Command& command = app.add_command("info", "Check a .lem file, and show its channels, settings and sizes",
                                     {"lem info recording.lem", "lem info recording.lem --json"});
  auto& arguments = command.state<Arguments>();
  command.positional("FILE", arguments.input, "A .lem file; - for standard input").required();
  command.flag("--json", arguments.json, "Print one JSON object");
  command.on_run([&arguments] {
    const formats::Summary summary = formats::summarize(arguments.input);
    formats::Output output("-");
    output.write(arguments.json ? formats::to_json(summary) : formats::to_table(summary));
    output.commit();
    return 0;
  });
}

}  // namespace lem::cli
