#include <fmt/core.h>

#include "client/cli/connect_flags.hpp"
#include "client/cli/delivery_sink.hpp"
#include "client/cli/interrupt.hpp"
#include "client/cli/pmu_sink.hpp"
#include "client/cli/traffic.hpp"
#include "client/formats/base/time_text.hpp"

namespace lem::cli {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

struct Sub {
  SubscriberOptions subscriber;
  std::string output = "-";
  formats::OutputOptions output_options;
  std::optional<formats::RowFormat> format;
  std::optional<std::uint64_t> count;
  std::optional<std::chrono::nanoseconds> duration;
  bool discard = false;
  bool stats = false;
  PmuOptions pmu;
};

/// Keeps the first `count` rows of `delivery`.
void trim(Delivery& delivery, std::size_t count) {
  Rows rows;
  rows.append(delivery.rows, 0, count);
  delivery.rows = std::move(rows);
  delivery.whole = false;
  for (RowSpan& span : delivery.kept) {
    span.count = std::min(span.count, count);
    count -= span.count;
  }
  std::erase_if(delivery.kept, [](RowSpan span) { return span.count == 0; });
}

void receive(const Sub& options, Subscriber& subscriber, DeliverySink& sink, Traffic& traffic) {
  const auto end = options.duration ? Clock::now() + *options.duration : Clock::time_point::max();
  std::uint64_t wanted = options.count.value_or(std::numeric_limits<std::uint64_t>::max());
  while (wanted > 0 && !subscriber.finished() && !interrupted() && Clock::now() < end) {
    auto delivery = subscriber.next(0ms);
    if (!delivery) {
      sink.flush();
      delivery = subscriber.next(100ms);
      if (!delivery) continue;
    }
    if (delivery->rows.size() > wanted) trim(*delivery, wanted);
    wanted -= delivery->rows.size();
    if (options.stats) traffic.add(*delivery, std::chrono::system_clock::now());
    if (delivery->lost_rows != 0) {
      notice(fmt::format("gap in {}: {} rows are missing", quote(delivery->stream), delivery->lost_rows));
    } else if (!options.discard) {
      sink.write(*delivery);
    }
  }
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

int sub(const Sub& options) {
  if (options.pmu.tuned && !options.pmu.wanted())
    throw UsageError("--idcode, --rate, --nominal-hz and --status need --serve-c37118 or --send-c37118");
  if (options.pmu.wanted() && (options.output != "-" || options.format))
    throw UsageError("C37.118 output takes no --output or --format; run a second lem sub for those");
  const bool record = formats::extension(options.output) == ".lem";
  if (options.subscriber.live_first && (record || options.pmu.wanted())) {
    throw UsageError(fmt::format("--live-first gives rows out of order, but {} needs them in order",
                                 record ? "a .lem file" : "C37.118 output"));
  }
  formats::Output output(options.output, options.output_options);
  if (record && options.format) throw UsageError("a .lem file holds frames, so it takes no --format");
  const auto sink = options.pmu.wanted() ? make_pmu_sink(options.pmu, options.subscriber.connect)
                    : record             ? make_frame_sink(output)
                             : make_row_sink(output, options.format.value_or(formats::row_format_of(options.output)));
  Subscriber subscriber(options.subscriber);
  defer_interrupts();
  defer_hangups();
  Traffic traffic;
  try {
    receive(options, subscriber, *sink, traffic);
    sink->flush();
  } catch (const std::exception&) {
    finish_after_failure(*sink, output);
    throw;
  }
  sink->finish();
  if (options.stats) notice(traffic.summary(subscriber.bytes_received()));
  return 0;
}

}  // namespace

void add_sub(App& app) {
  Command& command = app.add_command(
      "sub", "Receive frames from a daemon and decode them.",
      {"lem sub tcp://127.0.0.1:7119 feeder1", "lem sub tcp://127.0.0.1:7119 '*/L?MAG' --format jsonl --count 1200",
       "lem sub tcp://127.0.0.1:7119 feeder1 --exact --from 2026-03-01T12:00:00Z --until 2026-03-01T12:00:10Z",
       "lem sub tcp://127.0.0.1:7119 feeder1 --from start -o feeder1.lem",
       "lem sub nats://127.0.0.1:4222 'north/feeder1/L?MAG'",
       "lem sub tcp://127.0.0.1:7119 feeder1 --serve-c37118 tcp://127.0.0.1:4712 --idcode 7"});
  auto& options = command.state<Sub>();
  command
      .positional("ADDRESS", options.subscriber.connect.address,
                  "The daemon's address for subscribers, or a fleet's broker")
      .required();
  command
      .positional("PATTERN", options.subscriber.patterns,
                  "STREAM or STREAM/CHANNEL, with * ? and [...]; on a broker, GATEWAY/ comes first")
      .required();
  command.parsed_option(
      "--format", "csv|jsonl|none",
      [&options](const std::string& text) {
        options.discard = text == "none";
        options.format = options.discard ? formats::RowFormat::csv : formats::parse_row_format(text);
      },
      "CSV holds one stream, JSON lines any number; none is for --stats alone (default: by the output's name, or csv)");
  command.option("-o,--output", "FILE", options.output, "Write to a file; a .lem file keeps the frames as they are");
  command.flag("-f,--force", options.output_options.force, "Replace the file if it exists");
  SubscriberOptions& wanted = options.subscriber;
  add_start_flag(command, wanted.from);
  command.parsed_option(
      "--until", "TIME", [&wanted](const std::string& text) { wanted.until = formats::parse_time(text); },
      "Take rows before this time, and then stop");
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
