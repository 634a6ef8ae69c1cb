#include "client/cli/pmu_output.hpp"

#include <fmt/core.h>

#include <utility>

#include "client/cli/connect_flags.hpp"
#include "client/cli/interrupt.hpp"

namespace lem::cli {
namespace {

using namespace std::chrono_literals;

/// How often it looks for rows.
constexpr auto poll_interval = 10ms;

template <class T>
T number(const std::string& text) {
  T value{};
  assign(value, text);
  return value;
}

std::string describe(const c37118::Config& config, c37118::IdCode id) {
  const c37118::Pmu& pmu = config.pmus[0];
  if (config.pmus.size() > 1) {
    return fmt::format("IDCODE {} has {} PMUs, {:g} times a second", static_cast<unsigned>(id), config.pmus.size(),
                       config.rate());
  }
  return fmt::format("{} is IDCODE {}: {} phasors, {} analogs and {} digital words, {:g} times a second at {:g} Hz",
                     quote(pmu.station), static_cast<unsigned>(id), pmu.phasors.size(), pmu.analogs.size(),
                     pmu.digital_words, config.rate(), pmu.nominal_hz);
}

}  // namespace

void PmuOptions::check() const {
  if (tuned && !wanted())
    throw UsageError(
        "--idcode, --rate, --nominal-hz, --status, --delay and --speed need --serve-c37118 or --send-c37118");
}

void add_pmu_flags(Command& command, PmuOptions& options) {
  const auto add = [&](const char* name, const char* value, const char* help, const Parser& parse) {
    const auto note = [&options, parse](const std::string& text) {
      options.tuned = true;
      parse(text);
    };
    command.parsed_option(name, value, note, help).group("As a PMU");
  };
  add("--serve-c37118", "ADDRESS", "Wait for a PDC's commands at this tcp:// or udp:// address",
      [&options](const std::string& text) { options.server.listen = pdc::parse_address(text); });
  add("--send-c37118", "ADDRESS", "Send there unasked; with --serve-c37118, the udp:// address for data",
      [&options](const std::string& text) { options.server.to = pdc::parse_address(text); });
  add("--idcode", "NUMBER", "The stream's IDCODE (default: the device's, and 1)", [&options](const std::string& text) {
    options.server.first_id = options.concentrator.first_id = c37118::IdCode{number<std::uint16_t>(text)};
    options.server.takes_device_ids = false;
  });
  add("--rate", "ROWS", "The rows a second to declare (default: the device's, or from the timestamps)",
      [&options](const std::string& text) {
        options.concentrator.presenter.data_rate = pdc::data_rate_of(number<double>(text));
      });
  add("--nominal-hz", "50|60", "The grid's frequency (default: the device's, or from the data)",
      [&options](const std::string& text) {
        if (text != "50" && text != "60") throw UsageError(quote(text) + " is neither 50 nor 60");
        options.concentrator.presenter.nominal_hz = number<double>(text);
      });
  add("--status", "stat|lock", "Whether the status word is STAT or a µPMU's lock state (default: by the channels)",
      [&options](const std::string& text) {
        if (text != "stat" && text != "lock") throw UsageError(quote(text) + " is neither stat nor lock");
        options.concentrator.presenter.status = text == "stat" ? pdc::StatusMeaning::stat : pdc::StatusMeaning::lock;
      });
  add("--delay", "DURATION", "How long after its timestamp a frame leaves (default: max_latency and 0.2s)",
      [&options](const std::string& text) {
        options.concentrator.pace.delay = parse_seconds_or_duration(text);
        if (*options.concentrator.pace.delay > 1h) throw UsageError(quote(text) + " is more than 1h");
      });
  add("--speed", "FACTOR|max", "The pace of old rows, by their times (default: 8 times the rate)",
      [&options](const std::string& text) { options.concentrator.pace.speed = parse_speed(text); });
}

PmuOutput::PmuOutput(const PmuOptions& options)
    : server_(options.server, 1, "A stream decoded by lemstream"),
      concentrator_(options.concentrator,
                    {.configuration = [this](const pdc::Configuration& configuration) { configure(configuration); },
                     .frame =
                         [this](ByteView frame) {
                           server_.send(0, frame);
                           server_.await_room(0);
                         },
                     .has_reader = [this] { return server_.has_reader(0); },
                     .notify = notice}) {
  if (server_.address()) notice("waiting for commands on " + to_string(*server_.address()));
}

void PmuOutput::configure(const pdc::Configuration& configuration) {
  server_.configure(0, configuration);
  const c37118::Config config = meaning_of(configuration.has_cfg3 ? configuration.cfg3 : configuration.cfg2);
  notice(describe(config, server_.station(0).id_for({})));
  std::set<c37118::IdCode> ids;
  for (const c37118::Pmu& pmu : config.pmus) {
    if (ids.insert(pmu.id).second || std::exchange(told_of_twins_, true)) continue;
    notice(fmt::format("several PMUs have the IDCODE {}, so a PDC may not tell them apart; give each device its own",
                       static_cast<unsigned>(pmu.id)));
  }
}

void PmuOutput::send_and_wait(Clock::duration longest) {
  const Clock::time_point now = Clock::now();
  const pdc::Seconds wait = std::clamp<pdc::Seconds>(concentrator_.step(now) - pdc::Moment(now), {}, longest);
  server_.run(now + std::chrono::ceil<Clock::duration>(wait));
}

void PmuOutput::serve(const Input& input, Clock::time_point end) {
  while (!interrupted() && !input.has_ended() && Clock::now() < end) {
    const bool wants_rows = concentrator_.wants_rows(Clock::now());
    if (!wants_rows) input.pause();
    send_and_wait(wants_rows && input.read() ? 0ms : poll_interval);
  }
  concentrator_.end_all(pdc::Now::read());
  const auto is_over = [&] {
    return end != Clock::time_point::max() && pdc::Moment(Clock::now()) > end + concentrator_.delay();
  };
  while (!concentrator_.empty() && !interrupted() && !is_over()) send_and_wait(poll_interval);
}

void PmuOutput::run(const Input& input, std::optional<std::chrono::nanoseconds> duration) {
  std::exception_ptr failure;
  try {
    serve(input, duration ? Clock::now() + *duration : Clock::time_point::max());
  } catch (const Error&) {
    failure = std::current_exception();
  }
  if (!server_.finish()) notice("a reader did not take the last frames within 10 s");
  if (failure) std::rethrow_exception(failure);
}

}  // namespace lem::cli
