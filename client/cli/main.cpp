#include <csignal>

#include "client/cli/command.hpp"
#include "client/formats/base/output.hpp"

namespace lem::cli {

// Each command is a file of its own.
void add_encode(App& app);
void add_decode(App& app);
void add_info(App& app);
void add_events(App& app);
void add_compare(App& app);
void add_tune(App& app);
void add_push(App& app);
void add_sub(App& app);
void add_record(App& app);
void add_sim(App& app);
void add_status(App& app);
void add_credentials(App& app);

}  // namespace lem::cli

namespace {

void clean_up_and_die(int signal) {
  lem::formats::remove_unfinished_outputs();
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void handle_signals() {
  // Both then arrive as errors of the write that caused them.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    if (std::signal(signal, clean_up_and_die) == SIG_IGN) std::signal(signal, SIG_IGN);  // as under nohup
  }
}

}  // namespace

int main(int argc, char** argv) {
  using namespace lem::cli;
  handle_signals();
  App app("Compresses synchrophasor recordings, and sends and receives live streams.",
          {"lem encode recording.csv -o recording.lem", "lem info recording.lem", "lem decode recording.lem -o -",
           "lem encode --help"});
  add_encode(app);
  add_decode(app);
  add_info(app);
  add_events(app);
  add_compare(app);
  add_tune(app);
  add_push(app);
  add_sub(app);
  add_record(app);
  add_sim(app);
  add_status(app);
  add_credentials(app);
  return app.run(argc, argv);
}
