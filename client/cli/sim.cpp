#include <fmt/core.h>

#include "client/cli/connect_flags.hpp"
#include "client/cli/interrupt.hpp"
#include "client/formats/base/time_text.hpp"
#include "client/sim/device_outlets.hpp"
#include "common/net/descriptors.hpp"

namespace lem::cli {
namespace {

constexpr std::size_t max_devices = 10'000;

enum class Protocol { native, c37118, upmu };

struct Sim {
  std::optional<Protocol> protocol;
  sim::C37118Options c37118;
  sim::UpmuOptions upmu;
  std::optional<std::string> listen;
  std::optional<std::uint16_t> idcode;
  std::optional<std::uint16_t> format;
  std::optional<std::size_t> frames_per_write;
  std::optional<std::chrono::nanoseconds> file_length;
  std::optional<unsigned> rate;
  std::vector<std::string> replay;
  sim::FleetOptions fleet;
  ConnectOptions connect;
  std::string stream = "sim";
  std::optional<std::string> output;
  formats::OutputOptions output_options;
  std::optional<std::chrono::nanoseconds> duration;
  std::optional<double> speed;
  std::optional<Timestamp> start;
};

Protocol parse_protocol(const std::string& text) {
  if (text == "native") return Protocol::native;
  if (text == "c37118") return Protocol::c37118;
  if (text == "upmu") return Protocol::upmu;
  throw UsageError(quote(text) + " is not native, c37118 or upmu");
}

void check_protocol_flags(const Sim& options, bool to_file) {
  const bool c37118_flags = options.listen || options.idcode || options.format || options.frames_per_write ||
                            options.c37118.server.announce_cfg3;
  if (c37118_flags && options.protocol != Protocol::c37118)
    throw UsageError("--listen, --idcode, --format-word, --cfg3 and --frames-per-write need --protocol c37118");
  if ((options.upmu.extended || options.file_length) && options.protocol != Protocol::upmu)
    throw UsageError("--extended and --file-length need --protocol upmu");
  if (options.protocol == Protocol::c37118 && to_file) throw UsageError("--protocol c37118 needs --to or --listen");
  if (options.format > 15) throw UsageError("--format-word must be from 0 to 15");
  if (options.protocol == Protocol::upmu && options.start &&
      *options.start != std::chrono::floor<std::chrono::seconds>(*options.start))
    throw UsageError("a µPMU's records begin on the second, so --start must too");
}

/// Checks the flags, and fills in what follows from them.
void settle(Sim& options, bool to_file) {
  sim::FleetOptions& fleet = options.fleet;
  if (!options.protocol)
    options.protocol = formats::extension(options.output.value_or("")) == ".dat" ? Protocol::upmu : Protocol::native;
  check_protocol_flags(options, to_file);
  if (fleet.devices < 1 || fleet.devices > max_devices)
    throw UsageError(fmt::format("--devices must be from 1 to {}", max_devices));
  if (to_file && fleet.devices > 1) throw UsageError("a file holds one device; send several with --to");
  if (!to_file && options.output) throw UsageError("give either an address or --output");
  if (options.duration && fleet.rows) throw UsageError("give either --duration or --rows");
  const bool real_50_hz = options.protocol != Protocol::native && fleet.device.nominal_hz == 50;
  auto& tapes = fleet.device.tapes;
  for (const std::string& path : options.replay) tapes.push_back(sim::Tape::load(path, notice));
  if (!tapes.empty() && !fleet.device.oscillations.empty())
    throw UsageError("--oscillation cannot be added to --replay");
  const unsigned rate = fleet.device.rate = options.rate.value_or(!tapes.empty() ? tapes[0]->rate
                                                                  : real_50_hz   ? 100
                                                                                 : 120);
  [[maybe_unused]] const sim::Device checked(fleet.device);
  if (to_file && !options.duration && !fleet.rows && !options.speed) options.duration = std::chrono::minutes(1);
  if (options.duration) fleet.rows = std::llround(std::chrono::duration<double>(*options.duration).count() * rate);
  if (options.protocol == Protocol::upmu && fleet.rows && *fleet.rows % rate != 0)
    throw UsageError(fmt::format("a µPMU's records are whole seconds of {} rows; change --duration or --rows", rate));
  fleet.speed = options.speed.value_or(to_file ? std::numeric_limits<double>::infinity() : 1);
}

std::unique_ptr<sim::Outlet> make_outlet(Sim& options, bool to_file) {
  if (options.protocol == Protocol::c37118) {
    pdc::ServerOptions& server = options.c37118.server;
    if (options.listen) server.listen = pdc::parse_address(*options.listen);
    if (!options.connect.address.empty()) server.to = pdc::parse_address(options.connect.address);
    server.first_id = c37118::IdCode{options.idcode.value_or(1)};
    server.connect = options.connect;
    if (options.format) options.c37118.format = c37118::Format::of(*options.format);
    options.c37118.frames_per_write = options.frames_per_write.value_or(1);
    return sim::c37118_outlet(options.c37118, options.stream, options.fleet);
  }
  const std::string path = options.output.value_or("-");
  if (options.protocol == Protocol::native) {
    return to_file ? sim::file_outlet(path, options.output_options)
                   : sim::native_outlet(options.connect, options.stream, options.fleet);
  }
  if (to_file) return sim::dat_outlet(path, options.output_options, options.upmu.extended, options.fleet);
  if (options.file_length) options.upmu.file_length = std::chrono::ceil<std::chrono::seconds>(*options.file_length);
  return sim::upmu_outlet(options.connect, options.upmu, options.stream, options.fleet);
}

int simulate(Sim& options) {
  sim::FleetOptions& fleet = options.fleet;
  const bool to_file = options.connect.address.empty() && !options.listen;
  settle(options, to_file);
  net::raise_descriptor_limit();
  const auto outlet = make_outlet(options, to_file);
  // A file starts at a fixed time, so that its seed alone decides its bytes.
  const Timestamp next_second = std::chrono::ceil<std::chrono::seconds>(std::chrono::system_clock::now());
  fleet.device.start = options.start.value_or(to_file ? formats::parse_time("2025-01-01T00:00:00Z") : next_second);
  fleet.live = !options.start && !to_file && fleet.speed == 1;
  to_file ? defer_interrupts() : defer_interrupts(std::chrono::seconds(5));
  const std::uint64_t rows = sim::run_fleet(fleet, *outlet, interrupted);
  if (const auto sent = outlet->rows_sent()) {
    notice(fmt::format("{} devices made {} rows each and sent {} rows, {} bytes in all", fleet.devices, rows, *sent,
                       outlet->bytes_sent()));
  } else if (!to_file) {
    notice(fmt::format("{} devices sent {} rows each, {} bytes in all", fleet.devices, rows, outlet->bytes_sent()));
  }
  return 0;
}

void add_protocol_flags(Command& command, Sim& options) {
  command.parsed_option(
      "--protocol", "native|c37118|upmu",
      [&options](const std::string& text) { options.protocol = parse_protocol(text); },
      "What the devices speak (default: upmu for a .dat file, else native)");
  command.option("--listen", "ADDRESS", options.listen, "Wait to be dialled; with --to udp://, data goes there")
      .group("C37.118");
  command.option("--idcode", "NUMBER", options.idcode, "Of the first device; the others count upward (default 1)")
      .group("C37.118");
  command.option("--format-word", "0..15", options.format, "FORMAT (default 15: polar, all floats)").group("C37.118");
  command.flag("--cfg3", options.c37118.server.announce_cfg3, "Send CFG-3 unasked, instead of CFG-2").group("C37.118");
  command.option("--frames-per-write", "COUNT", options.frames_per_write, "In one write or datagram (default 1)")
      .group("C37.118");
  add_duration(command, "--file-length", options.file_length, "Of each pushed file (default 120s)").group("µPMU");
  command.flag("--extended", options.upmu.extended, "Add power and frequency to the records").group("µPMU");
}

}  // namespace

void add_sim(App& app) {
  Command& command = app.add_command(
      "sim", "Simulate µPMUs, with load steps, tap changes, sags and inrushes.",
      {"lem sim --duration 10min -o simulated.csv", "lem sim --to tcp://127.0.0.1:7118 --devices 3 --duration 30s",
       "lem sim --protocol c37118 --listen tcp://127.0.0.1:4712 --idcode 7"});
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
  command.option("--replay", "FILE", options.replay,
                 "Play this recording of a three-phase device in a loop, instead of simulating; may be repeated");
  command.option("--seed", "NUMBER", device.seed, "Decides every value (default 1)");
  command.option("--rate", "ROWS", options.rate, "Rows a second (default 120; 100 for c37118 and upmu at 50 Hz)");
  command.option("--nominal-hz", "HZ", device.nominal_hz, "The grid's frequency (default 60)");
  command.option("--events-per-minute", "RATE", device.events_per_minute, "Of each device, on average (default 2)");
  command
      .parsed_option(
          "--oscillation", "HZ[,KEY=VALUE...]",
          [&device](const std::string& text) { device.oscillations.push_back(sim::parse_oscillation(text)); },
          "Add one, such as 1.2 or 13.7,size=0.02%,start=20s,length=1min,damping=3%")
      .repeatable();
  command.parsed_option(
      "--start", "TIME", [&options](const std::string& text) { options.start = formats::parse_time(text); },
      "The first timestamp (default: 2025-01-01 for a file, else now)");
  add_protocol_flags(command, options);
  add_connect_flags(command, options.connect);
  command.on_run([&options] { return simulate(options); });
}

}  // namespace lem::cli
