#include <fmt/core.h>

#include <filesystem>
#include <thread>

#include "client/cli/channel_plan.hpp"
#include "client/cli/connect_flags.hpp"
#include "client/cli/source_flags.hpp"
#include "client/formats/base/pacer.hpp"
#include "client/formats/open_source.hpp"
#include "client/formats/provenance_survey.hpp"
#include "common/text/quantities.hpp"
#include "lem/publisher.hpp"

namespace lem::cli {
namespace {

using Clock = std::chrono::steady_clock;

struct Push {
  std::string input;
  formats::SourceOptions source;
  ChannelFlags channels;
  PublisherOptions publisher;
  std::optional<double> speed;
};

/// Publishes rows at the pace of their times, in one batch for all that are due together.
class Replay {
 public:
  Replay(Publisher& publisher, double speed) : publisher_(publisher), pacer_(speed) {}

  void publish(const Rows& rows) {
    std::size_t first = 0;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const auto due = start_ + std::chrono::duration_cast<Clock::duration>(pacer_.due(rows.times[row]));
      if (due <= reached_) continue;
      send(rows, first, row);
      first = row;
      std::this_thread::sleep_until(std::max(due, reached_ + std::chrono::milliseconds(1)));
      reached_ = Clock::now();
    }
    send(rows, first, rows.size());
  }

 private:
  void send(const Rows& rows, std::size_t first, std::size_t end) {
    batch_.reset(rows.columns.size());
    batch_.append(rows, first, end - first);
    publisher_.publish(batch_);
  }

  Publisher& publisher_;
  formats::Pacer pacer_;
  Clock::time_point start_ = Clock::now();
  Clock::time_point reached_ = start_;
  Rows batch_;
};

int push(Push& options) {
  auto source = formats::open_source(options.input, options.source);
  options.channels.stream = options.publisher.stream;
  const Schema stored = formats::survey_provenance(source->schema(), options.input);
  ChannelPlan plan(options.channels, options.input, stored);
  std::error_code ignored;
  const bool live = options.input == "-" || !std::filesystem::is_regular_file(options.input, ignored);
  source = plan.judge_angles(std::move(source), live);
  const Schema& schema = options.publisher.schema = plan.schema_to_send(stored);
  const bool udp = options.publisher.connect.address.starts_with("udp://");
  // Nothing holds a sender back over UDP, so a file goes at its own pace there unless told otherwise.
  const bool paced_by_default = udp && schema.has_time && options.input != "-";
  const double speed = options.speed.value_or(paced_by_default ? 1 : std::numeric_limits<double>::infinity());
  if (std::isfinite(speed) && !schema.has_time) throw UsageError("the input has no times to pace by; use --speed max");

  Publisher publisher(options.publisher);
  plan.report();
  if (std::ranges::any_of(schema.channels, &Channel::is_decoded)) {
    notice(
        "these are not the measured values, so the daemon is asked to add no error to them; that takes many more "
        "bytes");
  }
  Replay replay(publisher, speed);
  std::uint64_t count = 0;
  std::exception_ptr bad_input;
  for (Rows rows;; count += rows.size()) {
    try {
      if (!source->read(rows)) break;
    } catch (const Error&) {
      bad_input = std::current_exception();  // the rows before it are still owed their delivery
      break;
    }
    std::isfinite(speed) ? replay.publish(rows) : publisher.publish(rows);
  }
  publisher.finish();
  if (bad_input) std::rethrow_exception(bad_input);
  notice(fmt::format("{} rows {} ({})", count, udp ? "sent" : "acknowledged", format_size(publisher.bytes_sent())));
  return 0;
}

}  // namespace

void add_push(App& app) {
  Command& command = app.add_command("push", "Send a recording, or rows on standard input, to a daemon.",
                                     {"lem push recording.csv --to tcp://127.0.0.1:7118 --stream feeder1",
                                      "lem push recording.csv --to udp://127.0.0.1:7118 --stream feeder1 --speed 10"});
  auto& options = command.state<Push>();
  command.positional("FILE", options.input, "The recording, or - for CSV on standard input").required();
  command.option("--to", "ADDRESS", options.publisher.connect.address, "The daemon's ingest address").required();
  command.option("--stream", "NAME", options.publisher.stream, "The stream's name").required();
  add_speed_flag(command, options.speed, "Pace rows by their times (default: max, but 1 for a file over UDP)");
  add_channel_flags(command, options.channels);
  add_source_flags(command, options.source);
  add_connect_flags(command, options.publisher.connect);
  command.on_run([&options] { return push(options); });
}

}  // namespace lem::cli
