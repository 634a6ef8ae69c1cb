#include <CLI/CLI.hpp>
#include <csignal>

#include "common/net/descriptors.hpp"
#include "core/base/text.hpp"
#include "server/app/daemon.hpp"

namespace lem::server {
namespace {

constexpr const char* examples = R"(Examples:
  lemd                              listen on loopback: ingest on 7118, subscribers on 7119
  lemd --config lemd.toml           open the listeners that the file names
  lemd --config lemd.toml --check   only report what is wrong with the file)";

}  // namespace

int daemon_main(int argc, char** argv, const StorageOpener& open) {
  try {
    CLI::App app("Compresses live synchrophasors and forwards the frames to subscribers.", "lemd");
    std::optional<std::string> path;
    bool check = false;
    app.add_option("-c,--config", path, "The TOML configuration")->type_name("FILE");
    app.add_flag("--check", check, "Validate the configuration and exit");
    app.set_version_flag("--version", "lemd " + std::string(version()));
    app.footer(examples);
    try {
      app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      if (error.get_exit_code() == 0) return app.exit(error);
      fmt::print(stderr, "lemd: {}; see lemd --help\n", printable(error.what()));
      return 2;
    }
    const auto load = [&path] { return path ? load_config(*path) : default_config(); };
    const Config config = load();
    if (check) {
      for (const std::string& warning : config.warnings) fmt::print(stderr, "lemd: warning: {}\n", printable(warning));
      fmt::print("{}: valid\n", printable(path.value_or("the default configuration")));
      return 0;
    }
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGHUP, SIG_IGN);   // until the daemon is ready to reload
    std::signal(SIGXFSZ, SIG_IGN);  // a limit on file size then shows as a failing disk
    net::raise_descriptor_limit();
    log::configure(config.log);
    Daemon(config, *open(config.data_dir), load).run();
    return 0;
  } catch (const std::exception& error) {
    fmt::print(stderr, "lemd: {}\n", printable(error.what()));
    return 1;
  }
}

}  // namespace lem::server
