#include <fmt/core.h>

#include <filesystem>

#include "client/cli/connect_flags.hpp"
#include "client/cli/delivery_sink.hpp"
#include "client/cli/interrupt.hpp"
#include "client/cli/progress.hpp"
#include "client/cli/reception.hpp"
#include "client/cli/row_flags.hpp"
#include "client/cli/serve_recording.hpp"
#include "common/text/stream_patterns.hpp"

namespace lem::cli {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

struct Sub {
  SubscriberOptions subscriber;
  std::string output = "-";
  formats::OutputOptions output_options;
  RowFlags rows;
  std::optional<std::uint64_t> count;
  std::optional<std::chrono::nanoseconds> duration;
  bool discard = false;
  bool stats = false;
  PmuOptions pmu;
};

void receive(const Sub& options, Reception& reception, DeliverySink& sink, bool to_terminal) {
  const SubscriberOptions& wanted = options.subscriber;
  const bool is_past = wanted.until && *wanted.until <= std::chrono::system_clock::now();
  Progress progress(is_past && (!to_terminal || options.rows.every), {wanted.from, wanted.until});
  const auto end = options.duration ? Clock::now() + *options.duration : Clock::time_point::max();
  while (!reception.has_ended() && !interrupted() && Clock::now() < end) {
    auto delivery = reception.next(0ms);
    if (!delivery) {
      if (!is_past) sink.catch_up();
      sink.flush();
      delivery = reception.next(100ms);
    }
    if (delivery) progress.add(delivery->rows);
    if (delivery && delivery->lost_rows == 0 && !options.discard) sink.write(*delivery);
  }
}

bool is_recording(const std::string& address) {
  std::error_code ignored;
  return address.find("://") == std::string::npos &&
         (formats::extension(address) == ".lem" || std::filesystem::exists(address, ignored));
}

void serve_subscription(const Sub& options) {
  SubscriberOptions wanted = options.subscriber;
  PmuOptions pmu = options.pmu;
  pmu.server.connect = wanted.connect;
  pmu.concentrator.may_be_several =
      may_match_several_streams(wanted.patterns, is_broker_address(wanted.connect.address));
  pmu.concentrator.pace.is_history = wanted.from.has_value();
  pmu.concentrator.pace.is_finite = wanted.until && *wanted.until < std::chrono::system_clock::now();
  PmuOutput output(pmu);
  wanted.on_start = [&output](const std::string& stream, const Bytes&) {
    output.concentrator().expect(stream, Clock::now());
  };
  Reception reception(wanted, options.count, options.stats);
  defer_interrupts();
  defer_hangups();
  const auto read = [&] {
    const std::uint64_t bytes = reception.subscriber.bytes_received();
    const auto delivery = reception.next(0ms);
    if (!delivery && reception.subscriber.bytes_received() != bytes) output.concentrator().note_bytes(Clock::now());
    if (delivery) output.concentrator().add(*delivery, pdc::Now::read());
    return delivery.has_value();
  };
  output.run({read, [&] { return reception.has_ended(); }, [&] { reception.subscriber.keep_alive(); }},
             options.duration);
  reception.report();
}

/// What was received cannot be had again by running the command again.
void finish_after_failure(DeliverySink& sink, const formats::Output& output) {
  const bool output_failed = output.has_failed();
  try {
    sink.finish();
  } catch (const Error& error) {
    if (!output_failed && !output.named_file().empty()) notice(error.what());  // the first failure is told last
  }
  if (output_failed && !output.named_file().empty())
    notice(fmt::format("the rows so far are kept in {}", output.named_file()));
}

void write_subscription(const Sub& options, bool as_frames) {
  formats::Output output(options.output, options.output_options);
  if (as_frames && options.rows.format) throw UsageError("a .lem file holds frames, so it takes no --format");
  const auto sink =
      as_frames ? make_frame_sink(output) : make_row_sink(output, options.rows.for_output(options.output));
  Reception reception(options.subscriber, options.count, options.stats);
  defer_interrupts();
  defer_hangups();
  try {
    receive(options, reception, *sink, output.is_terminal());
    sink->flush();
  } catch (const std::exception&) {
    finish_after_failure(*sink, output);
    throw;
  }
  sink->finish();
  reception.report();
}

int sub(const Sub& options) {
  options.pmu.check();
  const SubscriberOptions& wanted = options.subscriber;
  const bool from_disk = is_recording(wanted.connect.address);
  if (from_disk && !options.pmu.wanted())
    throw UsageError("a recording can only be served as C37.118 here; `lem decode` gives its rows");
  if (!from_disk && wanted.patterns.empty()) throw UsageError("PATTERN is required, such as '*'");
  if (options.pmu.wanted() && (options.output != "-" || options.rows.format))
    throw UsageError("C37.118 output takes no --output or --format; run a second lem sub for those");
  const bool record = formats::extension(options.output) == ".lem";
  if (options.subscriber.live_first && (record || options.pmu.wanted())) {
    throw UsageError(fmt::format("--live-first gives rows out of order, but {} needs them in order",
                                 record ? "a .lem file" : "C37.118 output"));
  }
  if (options.rows.every && (record || options.pmu.wanted() || wanted.live_first))
    throw UsageError("--every goes with neither a .lem file, nor C37.118 output, nor --live-first");
  if (from_disk) {
    const auto from = wanted.from == Timestamp::min() ? std::nullopt : wanted.from;
    serve_recording(
        {wanted.connect.address, {wanted.patterns, {from, wanted.until}, notice}, options.count, options.duration},
        options.pmu);
  } else if (options.pmu.wanted()) {
    serve_subscription(options);
  } else {
    write_subscription(options, record);
  }
  return 0;
}

}  // namespace

void add_sub(App& app) {
  Command& command = app.add_command(
      "sub", "Receive frames from a daemon and decode them.",
      {"lem sub tcp://127.0.0.1:7119 feeder1", "lem sub tcp://127.0.0.1:7119 '*/L?MAG' --format jsonl --count 1200",
       "lem sub tcp://127.0.0.1:7119 feeder1 --exact --from 2026-03-01T12:00:00Z --until 2026-03-01T12:00:10Z",
       "lem sub tcp://127.0.0.1:7119 feeder1 --from start -o feeder1.lem",
       "lem sub tcp://127.0.0.1:7119 feeder1 --from yesterday --until today --every 1min",
       "lem sub nats://127.0.0.1:4222 'north/feeder1/L?MAG'",
       "lem sub tcp://127.0.0.1:7119 '*' --serve-c37118 tcp://127.0.0.1:4712",
       "lem sub event.lem --serve-c37118 tcp://127.0.0.1:4712 --speed 1"});
  auto& options = command.state<Sub>();
  command
      .positional("ADDRESS", options.subscriber.connect.address,
                  "The daemon's address for subscribers, or a fleet's broker; for C37.118, also a .lem file or a "
                  "recorder's folder")
      .required();
  command.positional("PATTERN", options.subscriber.patterns,
                     "STREAM or STREAM/CHANNEL, with * ? and [...]; on a broker, GATEWAY/ comes first");
  command.parsed_option(
      "--format", "csv|jsonl|none",
      [&options](const std::string& text) {
        options.discard = text == "none";
        options.rows.format = options.discard ? formats::RowFormat::csv : formats::parse_row_format(text);
      },
      "CSV holds one stream, JSON lines any number; none is for --stats alone (default: by the output's name, or csv)");
  command.option("-o,--output", "FILE", options.output, "Write to a file; a .lem file keeps the frames as they are");
  command.flag("-f,--force", options.output_options.force, "Replace the file if it exists");
  SubscriberOptions& wanted = options.subscriber;
  add_start_flag(command, wanted.from);
  add_until_flag(command, wanted.until);
  add_every_flag(command, options.rows);
  command.flag("--exact", wanted.exact, "Take the originals, bit for bit, instead of the compressed stream");
  command.flag("--live-first", wanted.live_first, "Current rows come at once, and older ones fill in behind them");
  command.option("--count", "ROWS", options.count, "Stop after this many rows");
  add_duration(command, "--duration", options.duration, "Stop after this long");
  command.flag("--stats", options.stats, "At the end, report bytes and latency");
  add_pmu_flags(command, options.pmu);
  add_connect_flags(command, options.subscriber.connect);
  add_broker_flags(command, wanted.fleet);
  command.on_run([&options] { return sub(options); });
}

}  // namespace lem::cli
