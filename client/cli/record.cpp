#include <fmt/core.h>

#include "client/cli/connect_flags.hpp"
#include "client/cli/interrupt.hpp"
#include "client/recorder/recorder.hpp"
#include "common/text/pattern.hpp"

namespace lem::cli {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::milliseconds for_ever = std::chrono::years(100);
/// How long the daemon may be away before a notice says so.
constexpr std::chrono::milliseconds quiet_wait = 3s;

struct Record {
  SubscriberOptions subscriber{.connect = {.connect_timeout = for_ever}};
  std::string folder;
  std::optional<std::chrono::nanoseconds> rotate = 1h;
};

Subscriber wait_for_daemon(const SubscriberOptions& options) {
  if (options.connect.connect_timeout == for_ever) {
    SubscriberOptions briefly = options;
    briefly.connect.connect_timeout = quiet_wait;
    try {
      return Subscriber(std::move(briefly));
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::io) throw;
      notice(fmt::format("{}; trying again", error.what()));
    }
  }
  return Subscriber(options);
}

void finish_on_signals() {
  defer_interrupts();
  defer_hangups();
}

Subscriber subscribe(const SubscriberOptions& options) {
  exit_on_interrupts();
  if (interrupted()) std::exit(0);
  Subscriber subscriber = wait_for_daemon(options);
  finish_on_signals();
  return subscriber;
}

int record(const Record& options) {
  if (*options.rotate < 100ms || *options.rotate > 366 * 24h) throw UsageError("--rotate must be from 100ms to 366d");
  if (options.folder.empty() || options.folder == "-") throw UsageError("--output must name a folder");
  if (Patterns(options.subscriber.patterns).empty()) throw UsageError("give a pattern, such as '*'");
  recorder::Recorder recorder({options.subscriber, options.folder, *options.rotate, subscribe, interrupted});
  finish_on_signals();
  recorder.run();
  return 0;
}

}  // namespace

void add_record(App& app) {
  Command& command = app.add_command("record", "Record streams into a folder, and go on from there after any stop.",
                                     {"lem record tcp://127.0.0.1:7119 '*' -o archive",
                                      "lem record tcp://127.0.0.1:7119 feeder1 -o originals --exact --from start",
                                      "lem record nats://127.0.0.1:4222 'north/*' -o archive --rotate 1d"});
  auto& options = command.state<Record>();
  SubscriberOptions& wanted = options.subscriber;
  command.positional("ADDRESS", wanted.connect.address, "The daemon's address for subscribers, or a fleet's broker")
      .required();
  command
      .positional("PATTERN", wanted.patterns,
                  "STREAM or STREAM/CHANNEL, with * ? and [...]; on a broker, GATEWAY/ comes first")
      .required();
  command.option("-o,--output", "FOLDER", options.folder, "Write FOLDER/STREAM/START.lem").required();
  add_duration(command, "--rotate", options.rotate, "How much of a stream each file holds (default 1h)");
  add_start_flag(command, wanted.from);
  command.flag("--exact", wanted.exact, "Take the originals, bit for bit, instead of the compressed stream");
  add_connect_flags(command, wanted.connect, "for ever");
  add_broker_flags(command, wanted.fleet);
  command.on_run([&options] { return record(options); });
}

}  // namespace lem::cli
