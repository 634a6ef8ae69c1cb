#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>
#include <csignal>
#include <numeric>

#include "client/sim/device.hpp"
#include "proto/c37118/frame.hpp"
#include "proto/upmu/record.hpp"
#include "tests/e2e/tshark.hpp"
#include "tests/support/gateway_process.hpp"

namespace lem::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using Words = std::vector<std::string>;

constexpr auto start = 1'700'000'000s;
const std::string quick = "\n[[streams]]\nmax_latency = '200ms'\n";
const std::string lossless = quick + "[[channels]]\nprofile = 'lossless'\n";

std::string free_address(const char* scheme) {
  return fmt::format("{}://127.0.0.1:{}", scheme, reserve_port());
}

Words sim(const char* protocol, Words flags) {
  flags.insert(flags.begin(), {"lem", "sim", "--protocol", protocol, "--start", std::to_string(start.count())});
  return flags;
}

std::string c37118_ingest(const std::string& keys) {
  return "[[ingest]]\nprotocol = 'c37118'\n" + keys + "\n";
}

/// What a simulated device measures, with its frequency as a last column.
Rows truth(std::size_t count, const sim::Device::Options& options = {}) {
  sim::Device device(options);
  Rows rows;
  device.generate(count, rows);
  rows.columns.push_back(device.frequencies());
  return rows;
}

/// The subscriber must end well, with `count` consecutive rows whose phasors are the device's. Returns its header.
std::string expect_rows(Process& subscriber, std::size_t count, const sim::Device::Options& device = {}) {
  EXPECT_EQ(subscriber.wait(), 0) << subscriber.err();
  const Words csv = lines(subscriber.out());
  EXPECT_EQ(csv.size(), count + 1);
  const auto seconds = [&](std::size_t line) {
    return std::chrono::duration<double>(std::stoll(csv.at(line)) * 1ns - start).count();
  };
  const auto first = static_cast<std::size_t>(std::llround(seconds(1) * device.rate));
  const Rows expected = truth(first + count, device);
  for (std::size_t i = 0; i < count && !testing::Test::HasFailure(); ++i) {
    EXPECT_NEAR(seconds(i + 1), static_cast<double>(first + i) / device.rate, 1e-6);
    std::size_t at = 0;
    for (std::size_t channel = 0; channel < 12; ++channel) {
      at = csv[i + 1].find(',', at) + 1;
      EXPECT_NEAR(std::stod(csv[i + 1].substr(at)), expected.columns[channel][first + i], channel % 2 == 0 ? 0 : 2e-5);
    }
  }
  return csv.at(0);
}

TEST(Devices, AFleetOnOnePortIsDialledOverTcpAndOverUdp) {
  for (const char* scheme : {"tcp", "udp"}) {
    const std::string address = free_address(scheme);
    Process fleet(sim("c37118", {"--listen", address, "--devices", "2", "--idcode", "7"}));
    GatewayProcess gateway(c37118_ingest(fmt::format("connect = '{}'\nidcode = 7", address)) +
                           c37118_ingest(fmt::format("connect = '{}'\nidcode = 8", address)) + lossless);
    const auto first = gateway.subscribe({"sim-1", "--count", "60"});
    const auto second = gateway.subscribe({"sim-2", "--count", "60"});
    EXPECT_THAT(expect_rows(*first, 60), testing::EndsWith("C3MAG,C3ANG,FREQ,DFREQ,TIME_QUALITY,status"));
    expect_rows(*second, 60, {.index = 1});
  }
}

TEST(Devices, CommandsGoOverTcpAndDataOverUdp) {
  const std::string commands = free_address("tcp");
  const std::string data = free_address("udp");
  Process device(sim("c37118", {"--listen", commands, "--to", data}));
  GatewayProcess gateway(c37118_ingest(fmt::format("connect = '{}'\nlisten = '{}'\nidcode = 1", commands, data)) +
                         lossless);
  expect_rows(*gateway.subscribe({"sim", "--count", "60"}), 60);
}

void expect_unasked_arrival(const std::string& address, const std::string& keys, Words flags) {
  GatewayProcess gateway(c37118_ingest(fmt::format("listen = '{}'\n{}", address, keys)) + lossless);
  const auto subscriber = gateway.subscribe({"sim-3", "--count", "100"});
  flags.insert(flags.end(), {"--to", address, "--devices", "3", "--rows", "100"});
  EXPECT_THAT(run(sim("c37118", flags)).err, HasSubstr("sent 300 rows"));
  expect_rows(*subscriber, 100, {.index = 2});
}

TEST(Devices, TheyConnectOrSendUnasked) {
  expect_unasked_arrival(free_address("tcp"), "", {"--speed", "max"});
  expect_unasked_arrival(free_address("udp"), "", {"--speed", "5", "--cfg3", "--frames-per-write", "7"});
}

TEST(Devices, MulticastArrivesInsideANetworkNamespace) {
  const std::string here = std::filesystem::read_symlink("/proc/self/ns/net");
  const char* outer = std::getenv("LEM_OUTER_NAMESPACE");
  if (outer == nullptr) {
    if (run({"unshare", "-rn", "ip", "link", "set", "lo", "up"}).status != 0)
      GTEST_SKIP() << "network namespaces are not permitted here";
    const Finished inner = run({"unshare", "-rn", "env", "LEM_OUTER_NAMESPACE=" + here, program("e2e_tests"),
                                "--gtest_filter=Devices.MulticastArrivesInsideANetworkNamespace"});
    EXPECT_THAT(inner.out, HasSubstr("[  PASSED  ] 1 test")) << inner.err;
    return;
  }
  ASSERT_NE(here, outer);
  output_of({"ip", "link", "set", "lo", "up", "multicast", "on"});
  output_of({"ip", "route", "add", "239.0.0.0/8", "dev", "lo", "src", "127.0.0.1"});
  for (const char* keys : {"", "interface = 'lo'", "interface = '127.0.0.1'"})
    expect_unasked_arrival("udp://239.1.2.3:4713", keys, {"--speed", "5"});
}

void expect_redial(const char* scheme, int signal, const char* reason) {
  const std::string address = free_address(scheme);
  const Words command = sim("c37118", {"--listen", address});
  auto device = std::make_unique<Process>(command);
  GatewayProcess gateway(c37118_ingest(fmt::format("connect = '{}'\nidcode = 1\ntimeout = '2s'", address)) + lossless);
  expect_rows(*gateway.subscribe({"sim", "--count", "30"}), 30);
  device->signal(signal);
  gateway.process().await_err(reason);
  device.reset();
  Words other = command;
  other.insert(other.end(), {"--seed", "2"});
  device = std::make_unique<Process>(other);
  gateway.process().await_err("sends 15 channels", 2);
  ASSERT_EQ(gateway.subscribe({"sim", "--count", "60"})->wait(), 0);  // lets the first device's last rows pass
  expect_rows(*gateway.subscribe({"sim", "--count", "30"}), 30, {.seed = 2});
}

TEST(Devices, ADeadOneIsDialledAgain) {
  expect_redial("tcp", SIGKILL, "cannot reach");
}

TEST(Devices, ASilentOneIsDialledAgain) {
  expect_redial("tcp", SIGSTOP, "no data for 2 s");
  expect_redial("udp", SIGSTOP, "no data for 2 s");
}

std::string take(const LoopbackSocket& socket, std::size_t size) {
  std::string bytes;
  while (bytes.size() < size) {
    const std::string more = socket.receive(patience).value();
    if (more.empty()) throw std::runtime_error("the peer closed the connection early");
    bytes += more;
  }
  return bytes;
}

TEST(Devices, APushedFileIsResentAfterALostAcknowledgementAndNoRowIsDoubled) {
  const std::string address = free_address("tcp");
  GatewayProcess gateway(fmt::format("[[ingest]]\nprotocol = 'upmu'\nlisten = '{}'", address) + lossless);
  const auto subscriber = gateway.subscribe({"P300", "--count", "500"});
  const auto relay = LoopbackSocket::listen();
  Process device(sim("upmu", {"--to", fmt::format("tcp://127.0.0.1:{}", relay.port()), "--stream", "P300", "--extended",
                              "--nominal-hz", "50", "--file-length", "2s", "--duration", "5s", "--speed", "max"}));
  const auto pass = [&](const LoopbackSocket& from, std::size_t records) {
    const auto to = LoopbackSocket::connect(port_of(address));
    to.send(take(from, 16 + 24 + 4 + records * upmu::extended_record_size));
    return take(to, 4);
  };
  EXPECT_EQ(pass(relay.accept(patience).value(), 2), std::string("\1\0\0\0", 4));
  const auto again = relay.accept(patience).value();
  for (const std::size_t records : {2, 2, 1}) again.send(pass(again, records));
  EXPECT_EQ(device.wait(), 0);
  EXPECT_THAT(device.err(), HasSubstr("sent 500 rows"));
  EXPECT_THAT(expect_rows(*subscriber, 500, {.rate = 100, .nominal_hz = 50}), HasSubstr("FUND_W"));
}

TEST(Devices, TheSimulatorWritesADatFile) {
  const TempDir folder;
  output_of({"lem", "sim", "--duration", "2s", "-o", folder / "x.dat"});
  const std::string file = read_file(folder / "x.dat");
  ASSERT_EQ(file.size(), 2 * upmu::base_record_size);
  upmu::Record record;
  upmu::parse_record(as_bytes(file).last(upmu::base_record_size), record);
  EXPECT_EQ(record.rows.columns[11].back(), truth(240).columns[11].back());
}

TEST(Devices, ASecondDaemonReadsTheFirstAsAPmu) {
  const std::string in = free_address("tcp");
  const std::string out = free_address("tcp");
  GatewayProcess near(c37118_ingest(fmt::format("listen = '{}'", in)) + lossless);
  const auto relay = near.subscribe({"sim", "--serve-c37118", out, "--idcode", "9"});
  GatewayProcess far(c37118_ingest(fmt::format("connect = '{}'\nidcode = 9", out)) + lossless);
  const auto subscriber = far.subscribe({"sim", "--count", "120"});
  const Process device(sim("c37118", {"--to", in}));
  EXPECT_THAT(expect_rows(*subscriber, 120), testing::EndsWith("C3ANG,FREQ,DFREQ,TIME_QUALITY,status"));
  EXPECT_THAT(lines(subscriber->out()).back(), testing::EndsWith(",0,0"));
}

/// What tshark says of each data frame in `bytes`.
Words dissect(const std::string& bytes) {
  const std::string text = dissection_of(bytes);
  Words data;
  for (std::size_t at = 0; (at = text.find("Data Frame [", at + 1)) != std::string::npos;)
    data.push_back(text.substr(at, text.find("Checksum Status", at) - at));
  return data;
}

/// The number that follows the last of `marks`, each of which is looked for after the one before.
double number_after(const std::string& text, const Words& marks) {
  std::size_t at = 0;
  for (const std::string& mark : marks) {
    at = text.find(mark, at);
    if (at == std::string::npos) throw std::runtime_error(fmt::format("no {} in {}", mark, text));
    at += mark.size();
  }
  return std::stod(text.substr(at));
}

/// `error` gives the tolerance for a phasor's magnitude and angle, apart from tshark's three decimals.
void expect_frame(const std::string& text, const Rows& rows, std::size_t row,
                  const std::function<std::pair<double, double>(bool current, double magnitude)>& error) {
  SCOPED_TRACE(text);
  EXPECT_THAT(text, HasSubstr("Nov 14, 2023 22:13:20"));
  EXPECT_EQ(number_after(text, {"Fraction of second (raw): "}), std::round(static_cast<double>(row) * 1e6 / 120));
  for (std::size_t i = 0; i < 6; ++i) {
    const std::string name = fmt::format("Phasor #{}: \"{}{}", i + 1, i < 3 ? 'L' : 'C', i % 3 + 1);
    const double magnitude = rows.columns[2 * i][row];
    const auto [size, angle] = error(i >= 3, magnitude);
    EXPECT_NEAR(number_after(text, {name, "\","}), magnitude, size + 0.001);
    const double degrees = number_after(text, {name, i < 3 ? "V ∠" : "A ∠"});
    EXPECT_NEAR(std::remainder(degrees - rows.columns[2 * i + 1][row], 360), 0, angle + 0.001);
  }
}

TEST(Tshark, ReadsTheSimulatorInEveryFormatWithBothConfigurations) {
  const auto receiver = LoopbackSocket::listen();
  std::string bytes;
  for (unsigned variant = 0; variant < 32; ++variant) {
    Words flags{"--to",          fmt::format("tcp://127.0.0.1:{}", receiver.port()),
                "--rows",        "2",
                "--speed",       "max",
                "--format-word", std::to_string(variant % 16),
                "--idcode",      std::to_string(variant + 1)};
    if (variant >= 16) flags.emplace_back("--cfg3");
    Process device(sim("c37118", flags));
    bytes += receiver.accept(patience).value().receive_all();
    ASSERT_EQ(device.wait(), 0) << device.err();
  }
  const Words frames = dissect(bytes);
  ASSERT_EQ(frames.size(), 64U);
  EXPECT_THAT(frames[30], HasSubstr("Framesize: 74"));
  const Rows rows = truth(2);
  const std::vector<double>& hz = rows.columns.back();
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const bool float_phasors = (i / 2 & 2U) != 0;
    const bool float_frequency = (i / 2 & 8U) != 0;
    expect_frame(frames[i], rows, i % 2, [&](bool current, double magnitude) {
      const double rounding = float_phasors ? magnitude * 1e-7 : (current ? 0.0625 : 0.5) / std::sqrt(2);
      return std::pair(rounding, rounding / magnitude * 57.3 + (float_phasors ? 0 : 0.003));
    });
    EXPECT_NEAR(number_after(frames[i], {float_frequency ? "Actual frequency value: " : "actual frequency: "}),
                hz[i % 2], float_frequency ? 1e-4 : 5.1e-4);
    EXPECT_NEAR(number_after(frames[i], {"Rate of change of frequency: "}), (hz[i % 2] - hz[0]) * 120,
                float_frequency ? 1e-5 : 0.005);
  }
}

TEST(Tshark, ReadsAServedStreamThatWasAskedForBeforeItsFirstFrame) {
  GatewayProcess gateway;
  std::vector<std::unique_ptr<Process>> servers;
  std::vector<LoopbackSocket> readers;
  for (const bool exact : {false, true}) {
    const std::string address = free_address("tcp");
    Words flags{"sim", "--serve-c37118", address, "--count", "100"};
    if (exact) flags.emplace_back("--exact");
    servers.push_back(gateway.subscribe(flags));
    Bytes commands;
    for (const auto code : {c37118::Command::cfg2, c37118::Command::header, c37118::Command::data_on})
      put_command(commands, c37118::IdCode{1}, code, {});
    readers.emplace_back(LoopbackSocket::connect(port_of(address))).send(as_text(commands));
    servers.back()->await_err("takes the data");
  }
  output_of(sim("native", {"--to", gateway.tcp, "--rows", "120", "--speed", "max"}));
  std::string bytes;
  for (const LoopbackSocket& reader : readers) bytes += reader.receive_all();
  const Words frames = dissect(bytes);
  ASSERT_EQ(frames.size(), 200U);
  const Rows rows = truth(100);
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const bool exact = i >= 100;
    expect_frame(frames[i], rows, i % 100, [&](bool current, double magnitude) {
      if (exact) return std::pair(0.0, 0.0);
      return current ? std::pair(magnitude * 0.03, 1.0) : std::pair(magnitude * 0.001, 0.05);
    });
    EXPECT_THAT(frames[i], HasSubstr(exact ? "..0. .... .... = Data modified" : "..1. .... .... = Data modified"));
  }
  const double mean_hz = std::accumulate(rows.columns.back().begin(), rows.columns.back().end(), 0.0) / 100;
  EXPECT_NEAR(number_after(frames.back(), {"Actual frequency value: "}), mean_hz, 0.001);
}

}  // namespace
}  // namespace lem::test
