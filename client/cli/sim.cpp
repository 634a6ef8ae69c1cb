#include <fmt/core.h>

#include "client/cli/connect_flags.hpp"
#include "client/cli/interrupt.hpp"
#include "client/io/time_text.hpp"
#include "client/sim/outlets.hpp"
#include "proto/descriptors.hpp"

namespace lem::cli {
namespace {

constexpr std::size_t max_devices = 10'000;

struct Sim {
  sim::FleetOptions fleet;
  ConnectOptions connect;
  std::string stream = "sim";
  std::optional<std::string> output;
  io::OutputOptions output_options;
  std::optional<std::chrono::nanoseconds> duration;
  std::optional<double> speed;
  std::optional<Timestamp> start;
};

int simulate(Sim& options) {
  sim::FleetOptions& fleet = options.fleet;
  const bool to_file = options.connect.address.empty();
  if (fleet.devices < 1 || fleet.devices > max_devices)
    throw UsageError(fmt::format("--devices must be from 1 to {}", max_devices));
  if (to_file && fleet.devices > 1) throw UsageError("a file holds one device; send several with --to");
  if (!to_file && options.output) throw UsageError("give either --to or --output");
  if (options.duration && fleet.rows) throw UsageError("give either --duration or --rows");
  if (to_file && !options.duration && !fleet.rows && !options.speed) options.duration = std::chrono::minutes(1);
  if (options.duration)
    fleet.rows = std::llround(std::chrono::duration<double>(*options.duration).count() * fleet.device.rate);
  fleet.speed = options.speed.value_or(to_file ? std::numeric_limits<double>::infinity() : 1);
  [[maybe_unused]] const sim::Device checked(fleet.device);

  proto::raise_descriptor_limit();
  const auto outlet = to_file ? sim::file_outlet(options.output.value_or("-"), options.output_options)
                              : sim::native_outlet(options.connect, options.stream, fleet);
  // A file starts at a fixed time, so that its seed alone decides its bytes.
  const Timestamp next_second = std::chrono::ceil<std::chrono::seconds>(std::chrono::system_clock::now());
  fleet.device.start = options.start.value_or(to_file ? io::parse_time("2025-01-01T00:00:00Z") : next_second);
  fleet.live = !options.start && !to_file && fleet.speed == 1;
  defer_interrupts();
  const std::uint64_t rows = sim::run_fleet(fleet, *outlet, interrupted);
  if (!to_file)
    notice(fmt::format("{} devices sent {} rows each, {} bytes in all", fleet.devices, rows, outlet->bytes_sent()));
  return 0;
}

}  // namespace

void add_sim(App& app) {
  Command& command = app.add_command(
      "sim", "Simulate µPMUs, with load steps, tap changes, sags and inrushes.",
      {"lem sim --duration 10min -o simulated.csv", "lem sim --to tcp://127.0.0.1:7118 --devices 3 --duration 30s"});
  auto& options = command.state<Sim>();
  sim::Device::Options& device = options.fleet.device;
  command.option("--to", "ADDRESS", options.connect.address, "Send to a daemon's ingest address");
  command.option("-o,--output", "FILE", options.output, "Write a file instead (default: CSV on standard output)");
  command.flag("-f,--force", options.output_options.force, "Replace the file if it exists");
  command.option("--stream", "NAME", options.stream, "The stream's name; a fleet is NAME-1 and so on (default sim)");
  command.option("--devices", "COUNT", options.fleet.devices, "How many devices (default 1)");
  add_duration(command, "--duration", options.duration,
               "Simulated time (default: 1min for a file, else until stopped)");
  command.option("--rows", "COUNT", options.fleet.rows, "Rows of each device, instead of a duration");
  add_speed_flag(command, options.speed, "Against real time (default: max for a file, else 1)");
  command.option("--seed", "NUMBER", device.seed, "Decides every value (default 1)");
  command.option("--rate", "ROWS", device.rate, "Rows a second (default 120)");
  command.option("--nominal-hz", "HZ", device.nominal_hz, "The grid's frequency (default 60)");
  command.option("--events-per-minute", "RATE", device.events_per_minute, "Of each device, on average (default 2)");
  command.parsed_option(
      "--start", "TIME", [&options](const std::string& text) { options.start = io::parse_time(text); },
      "The first timestamp (default: 2025-01-01 for a file, else now)");
  add_connect_flags(command, options.connect);
  command.on_run([&options] { return simulate(options); });
}

}  // namespace lem::cli
