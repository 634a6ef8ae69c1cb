#include <fmt/core.h>

#include <filesystem>

#include "client/cli/connect_flags.hpp"
#include "client/cli/delivery_sink.hpp"
#include "client/cli/interrupt.hpp"
#include "client/cli/serve_recording.hpp"
#include "client/cli/traffic.hpp"
#include "client/formats/base/time_text.hpp"
#include "common/text/stream_patterns.hpp"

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

/// A subscription, up to --count.
class Reception {
 public:
  Reception(const Sub& options, const SubscriberOptions& wanted)
      : subscriber(wanted),
        left_(options.count.value_or(std::numeric_limits<std::uint64_t>::max())),
        counts_(options.stats) {}

  /// Tells of a gap itself, and then gives a delivery with `lost_rows`.
  std::optional<Delivery> next(std::chrono::milliseconds timeout) {
    auto delivery = subscriber.next(timeout);
    if (!delivery) return delivery;
    if (delivery->rows.size() > left_) trim(*delivery, left_);
    left_ -= delivery->rows.size();
    if (counts_) traffic_.add(*delivery, std::chrono::system_clock::now());
    if (delivery->lost_rows != 0)
      notice(fmt::format("gap in {}: {} rows are missing", quote(delivery->stream), delivery->lost_rows));
    return delivery;
  }

  [[nodiscard]] bool has_ended() const { return left_ == 0 || subscriber.finished(); }

  void report() {
    if (counts_) notice(traffic_.summary(subscriber.bytes_received()));
  }

  Subscriber subscriber;

 private:
  std::uint64_t left_;
  bool counts_;
  Traffic traffic_;
};

void receive(const Sub& options, Reception& reception, DeliverySink& sink) {
  const auto end = options.duration ? Clock::now() + *options.duration : Clock::time_point::max();
  while (!reception.has_ended() && !interrupted() && Clock::now() < end) {
    auto delivery = reception.next(0ms);
    if (!delivery) {
      sink.flush();
      delivery = reception.next(100ms);
    }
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
  Reception reception(options, wanted);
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
  if (as_frames && options.format) throw UsageError("a .lem file holds frames, so it takes no --format");
  const auto sink = as_frames ? make_frame_sink(output)
                              : make_row_sink(output, options.format.value_or(formats::row_format_of(options.output)));
  Reception reception(options, options.subscriber);
  defer_interrupts();
  defer_hangups();
  try {
    receive(options, reception, *sink);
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
  if (options.pmu.wanted() && (options.output != "-" || options.format))
    throw UsageError("C37.118 output takes no --output or --format; run a second lem sub for those");
  const bool record = formats::extension(options.output) == ".lem";
  if (options.subscriber.live_first && (record || options.pmu.wanted())) {
    throw UsageError(fmt::format("--live-first gives rows out of order, but {} needs them in order",
                                 record ? "a .lem file" : "C37.118 output"));
  }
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
