// Real recordings, and real captures against Wireshark's reading of them. Their addresses are never contacted.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>
#include <ctime>
#include <map>
#include <numbers>
#include <numeric>

#include "client/formats/open_source.hpp"
#include "tests/e2e/served.hpp"
#include "tests/e2e/tshark.hpp"

namespace lem::test {
namespace {

using testing::HasSubstr;

struct Reading {
  double value = 0;
  double tolerance = 0;
};

/// A data frame as tshark prints it.
struct Dissected {
  std::int64_t time_ns = 0;
  Status status = 0;
  std::vector<Reading> values;                       ///< in the order of our channels, without the time quality
  std::vector<std::pair<double, double>> cartesian;  ///< of each phasor, which pins its angle more finely
  unsigned quality = 0;
};

struct Device {
  std::int64_t time_base = 0;
  std::vector<Dissected> frames;
  std::vector<std::string> payloads;
  Transport transport = Transport::tcp;
};

/// Half of the last digit that tshark prints, and a little for the rounding of doubles.
constexpr double printed = 0.000501;

/// Reads the text of `tshark -O synphasor`.
class Dissection {
 public:
  void add(const std::string& text) {
    line_ = text;
    if (has("Synchrophasor Protocol")) data_ = has("Data Frame [correct]");
    if (has("(Stream source ID): ")) {
      device_ = &devices[std::stoi(rest_)];
      if (data_) device_->frames.emplace_back();
    }
    if (has("Resolution of fractional second time stamp: ")) device_->time_base = std::stoll(rest_);
    if (has("Measurement data") || has("Time quality flags")) bits_ = 0;
    if (data_ && device_ != nullptr && !device_->frames.empty()) add_to(device_->frames.back());
  }

  std::map<int, Device> devices;

 private:
  bool has(std::string_view label) {
    const std::size_t at = line_.find(label);
    if (at != std::string::npos) rest_ = line_.substr(at + label.size());
    return at != std::string::npos;
  }
  double after(std::string_view label) { return has(label) ? std::stod(rest_) : std::nan(""); }

  void add_to(Dissected& frame) {
    if (has("SOC time stamp: ")) {
      std::tm time{};
      ASSERT_NE(strptime(rest_.c_str(), "%b %d, %Y %H:%M:%S", &time), nullptr) << line_;
      frame.time_ns = timegm(&time) * 1'000'000'000;
    } else if (has("Fraction of second (raw): ")) {
      frame.time_ns += std::llround(std::stold(rest_) * 1e9L / device_->time_base);
      frame.quality = bits_;
    } else if (has("Phasor #")) {
      frame.status = bits_;
      frame.values.push_back({after("\", "), printed});
      frame.values.push_back({after("∠"), printed});
      frame.cartesian.emplace_back(after(" alt "), after("+j"));
    } else if (has("actual frequency: ") || has("Rate of change of frequency: ")) {
      frame.values.push_back({std::stod(rest_), printed});
    } else if (has("Digital status word #")) {
      frame.values.push_back({after(": "), 0});
    } else if (has(" = ")) {  // a field of bits, such as ".... 1... = Trigger detected"
      unsigned field = 0;
      for (const char bit : line_.substr(0, line_.find(" = ")))
        field = bit == ' ' ? field : field * 2 + (bit == '1' ? 1 : 0);
      bits_ |= field;
    }
  }

  std::string line_;
  std::string rest_;
  Device* device_ = nullptr;
  bool data_ = false;
  unsigned bits_ = 0;
};

/// The devices of a capture, by their streams' IDCODE.
std::map<int, Device> ask_tshark(const std::string& file) {
  Dissection dissection;
  for (const auto& line : lines(output_of({"tshark", "-n", "-r", file, "-Y", "synphasor", "-O", "synphasor"}))) {
    dissection.add(line);
  }
  for (const auto& line : lines(output_of({"tshark", "-n", "-r", file, "-Y", "synphasor.frtype != 4", "-T", "fields",
                                           "-E", "occurrence=f", "-e", "synphasor.idcode_stream_source", "-e",
                                           "ip.proto", "-e", "tcp.payload", "-e", "udp.payload"}))) {
    int id = 0;
    int protocol = 0;
    std::string hex;
    std::istringstream(line) >> id >> protocol >> hex;
    Device& device = dissection.devices.at(id);
    device.transport = protocol == 6 ? Transport::tcp : Transport::udp;
    std::string& payload = device.payloads.emplace_back();
    for (std::size_t at = 0; at < hex.size(); at += 2)
      payload += static_cast<char>(std::stoi(hex.substr(at, 2), {}, 16));
  }
  return dissection.devices;
}

Rows read_all(const std::string& path) {
  Rows all;
  const auto source = formats::open_source(path, {});
  for (Rows rows; source->read(rows);) all.append(rows);
  return all;
}

void expect_row(const Rows& rows, std::size_t row, const Dissected& frame) {
  ASSERT_EQ(rows.times[row].time_since_epoch().count(), frame.time_ns);
  ASSERT_EQ(rows.status[row], frame.status);
  ASSERT_EQ(rows.columns.size(), frame.values.size() + 1);
  ASSERT_EQ(rows.columns.back()[row], frame.quality);
  for (std::size_t i = 0; i < frame.values.size(); ++i) {
    ASSERT_NEAR(rows.columns[i][row], frame.values[i].value, frame.values[i].tolerance) << "channel " << i;
  }
  for (std::size_t i = 0; i < frame.cartesian.size(); ++i) {
    const double angle = rows.columns[2 * i + 1][row] * std::numbers::pi / 180;
    ASSERT_NEAR(rows.columns[2 * i][row] * std::cos(angle), frame.cartesian[i].first, printed);
    ASSERT_NEAR(rows.columns[2 * i][row] * std::sin(angle), frame.cartesian[i].second, printed);
  }
}

void expect_frames(const Rows& rows, const Device& device) {
  ASSERT_GT(device.frames.size(), 100);
  ASSERT_EQ(rows.size(), device.frames.size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    ASSERT_NO_FATAL_FAILURE(expect_row(rows, row, device.frames[row])) << "row " << row;
  }
}

/// A PDC must get the device's own bytes from `command`, and tshark must read the same in them.
void expect_served(const std::vector<std::string>& command, int id, const Device& device) {
  const std::string own = essence_of(std::accumulate(device.payloads.begin(), device.payloads.end(), std::string()));
  const std::string served = essence_of(served_by(command, id));
  EXPECT_TRUE(served == own) << served.size() << " bytes for " << own.size();
  EXPECT_EQ(occurrences(dissection_of(served), "Measurement data"), device.frames.size());
}

/// The rows that a subscriber gets when the device's bytes are played to a daemon, which must also serve them.
Rows through_lemd(int id, const Device& device) {
  const bool tcp = device.transport == Transport::tcp;
  const std::uint16_t port = reserve_port();
  const auto listener = tcp ? std::optional(LoopbackSocket::listen(port)) : std::nullopt;
  GatewayProcess gateway(
      fmt::format("[[ingest]]\nprotocol = 'c37118'\nidcode = {}\ntimeout = '60s'\n{}://127.0.0.1:{}'\n"
                  "[[streams]]\nmatch = '*'\nmax_latency = '50ms'",
                  id, tcp ? "connect = 'tcp" : "listen = 'udp", port));
  const auto subscriber = gateway.subscribe({"*", "--exact", "--count", std::to_string(device.frames.size())});
  const auto link = listener ? listener->accept(patience) : LoopbackSocket::connect(port, Transport::udp);
  if (!link) throw std::runtime_error("lemd did not dial");
  for (std::size_t sent = 0; sent < device.payloads.size(); ++sent) {
    link->send(device.payloads[sent]);
    // UDP has no flow control, and a busy machine would overrun the daemon's socket.
    if (!tcp && sent % 64 == 63) eventually([&] { return occurrences(subscriber->out(), "\n") + 8 >= sent; });
  }
  EXPECT_EQ(subscriber->wait(), 0) << subscriber->err();
  expect_served({"lem", "sub", gateway.subscribers, "*", "--exact", "--from", "start", "--count",
                 std::to_string(device.frames.size())},
                id, device);
  write_file(gateway.folder / "rows.csv", subscriber->out());
  return read_all(gateway.folder / "rows.csv");
}

TEST(Recordings, CapturesGiveWhatTsharkGivesFromTheFileAndThroughLemd) {
  LEM_NEEDS_RECORDINGS();
  std::size_t compared = 0;
  for (const auto& entry : std::filesystem::directory_iterator(recording("c37118"))) {
    if (!entry.path().extension().string().starts_with(".pcap")) continue;
    const auto devices = ask_tshark(entry.path());
    EXPECT_FALSE(devices.empty()) << entry.path();
    for (const auto& [id, device] : devices) {
      SCOPED_TRACE(fmt::format("{}, IDCODE {}", entry.path().string(), id));
      const TempDir folder;
      const Finished encoded = run({"lem", "encode", entry.path(), "--idcode", std::to_string(id), "--profile",
                                    "lossless", "-o", folder / "a.lem"});
      ASSERT_EQ(encoded.err, "");
      const Rows from_file = read_all(folder / "a.lem");
      expect_served({"lem", "sub", folder / "a.lem"}, id, device);
      const Rows played = through_lemd(id, device);
      expect_frames(from_file, device);
      expect_frames(played, device);
      EXPECT_TRUE(played.columns == from_file.columns);
      ++compared;
    }
  }
  EXPECT_GE(compared, 4);
}

TEST(Recordings, ACaptureOnAPipe) {
  LEM_NEEDS_RECORDINGS();
  const std::string one = recording("c37118/C37.118_1PMU_UDP.pcap");
  const auto piped = [](const std::string& file) {
    return run({"sh", "-c", R"(cat "$1" | "$0" encode - -o -)", program("lem"), file});
  };
  EXPECT_TRUE(piped(one).out == output_of({"lem", "encode", one, "-o", "-"}));
  EXPECT_THAT(piped(recording("c37118/C37.118_2PMUsInSync_TCP.pcap")).err, HasSubstr("has several PMUs"));
}

TEST(Recordings, EachEncodesAndDecodesWithoutFlags) {
  LEM_NEEDS_RECORDINGS();
  std::size_t count = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(recording(""))) {
    const std::string path = entry.path();
    if (!entry.is_regular_file() || path.ends_with("LICENSE") || path.ends_with(".md")) continue;
    ++count;
#ifdef LEM_SANITIZED
    // These take minutes here, and the client's tests read and encode them under the sanitizers too.
    if (entry.path().parent_path().parent_path().filename() == "grid") continue;
#endif
    SCOPED_TRACE(path);
    const TempDir folder;
    const Finished encoded = run({"lem", "encode", path, "-o", folder / "a.lem"});
    if (path.ends_with("2PMUsInSync_TCP.pcap")) {
      EXPECT_EQ(encoded.status, 1);
      EXPECT_THAT(encoded.err, testing::ContainsRegex("--idcode: IDCODE 61 .* 1501 rows; IDCODE 241 .* 1501 rows"));
      continue;
    }
    ASSERT_EQ(encoded.status, 0) << encoded.err;
    output_of({"lem", "decode", folder / "a.lem", "-o", folder / "a.csv"});
    const Rows original = read_all(path);
    const Rows decoded = read_all(folder / "a.csv");
    EXPECT_GT(original.size(), 100);
    EXPECT_EQ(decoded.size(), original.size());
    EXPECT_EQ(decoded.columns.size(), original.columns.size());
    EXPECT_TRUE(decoded.times == original.times && decoded.status == original.status);
    EXPECT_EQ(run({"lem", "compare", path, folder / "a.lem"}).status, 0) << "a value is outside its bound";
  }
  EXPECT_GE(count, 31);
}

}  // namespace
}  // namespace lem::test
