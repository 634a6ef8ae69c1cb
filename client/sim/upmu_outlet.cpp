#include <fmt/core.h>

#include <cmath>
#include <deque>
#include <numbers>

#include "client/sim/device_outlets.hpp"
#include "core/base/text.hpp"
#include "proto/upmu/record.hpp"

namespace lem::sim {
namespace {

/// Gathers one device's rows into one-second records.
class Recorder {
 public:
  Recorder(const Device::Options& device, bool extended)
      : rate_(device.rate), extended_(extended), last_second_hz_(device.nominal_hz) {
    if (rate_ > upmu::slots) throw Error(ErrorKind::invalid, "a µPMU's --rate is at most 120");
    second_.reset(upmu::schema(extended).channels.size());
  }

  /// Appends a record to `file` if this row completes a second, and says whether it did.
  bool add(const Device& state, const Rows& rows, std::size_t row, Bytes& file) {
    second_.times.push_back(rows.times[row]);
    second_.status.push_back(0);
    for (std::size_t i = 0; i < rows.columns.size(); ++i) second_.columns[i].push_back(rows.columns[i][row]);
    if (extended_) extend(rows, row, state.frequencies()[row]);
    if (second_.size() < rate_) return false;
    upmu::put_record(file, second_);
    second_.reset(second_.columns.size());
    last_second_hz_ = sum_hz_ / static_cast<double>(rate_);
    sum_hz_ = 0;
    return true;
  }

 private:
  void extend(const Rows& rows, std::size_t row, double hz) {
    const auto at = [&](std::size_t channel) { return rows.columns[channel][row]; };
    double watts = 0;
    double vars = 0;
    for (std::size_t voltage = 0; voltage < 2 * phase_count; voltage += 2) {
      const std::size_t current = voltage + 2 * phase_count;
      const double lag = (at(voltage + 1) - at(current + 1)) * std::numbers::pi / 180;
      watts += at(voltage) * at(current) * std::cos(lag);
      vars += at(voltage) * at(current) * std::sin(lag);
    }
    const double apparent = std::hypot(watts, vars);
    std::size_t column = rows.columns.size();
    for (const double value : {watts, vars, apparent, watts / apparent, last_second_hz_, hz})
      second_.columns[column++].push_back(value);
    sum_hz_ += hz;
  }

  std::size_t rate_;
  bool extended_;
  Rows second_;
  double last_second_hz_;
  double sum_hz_ = 0;
};

class DatOutlet final : public Outlet {
 public:
  DatOutlet(const std::string& path, const formats::OutputOptions& options, bool extended, const FleetOptions& fleet)
      : recorder_(fleet.device, extended), output_(path, options) {
    if (output_.is_terminal()) throw Error(ErrorKind::invalid, "µPMU records are binary; give -o FILE.dat or --to");
  }

  void send(std::size_t /*device*/, const Device& state, const Rows& rows) override {
    Bytes records;
    for (std::size_t row = 0; row < rows.size(); ++row) recorder_.add(state, rows, row, records);
    output_.write(records);
    output_.flush();
  }

  void finish() override { output_.commit(); }
  [[nodiscard]] std::uint64_t bytes_sent() const override { return 0; }

 private:
  Recorder recorder_;
  formats::Output output_;
};

class UpmuOutlet final : public Outlet {
 public:
  UpmuOutlet(const ConnectOptions& connect, const UpmuOptions& options, const std::string& name,
             const FleetOptions& fleet)
      : file_rows_(options.file_length.count() * fleet.device.rate), rate_(fleet.device.rate), network_(connect) {
    const net::Address address = net::parse_address(connect.address, upmu::default_port);
    if (address.scheme != net::Scheme::tcp) throw Error(ErrorKind::invalid, "a µPMU pushes only to a tcp:// address");
    for (std::size_t i = 0; i < fleet.devices; ++i) {
      Sender& sender = senders_.emplace_back(
          Sender{device_name(name, i, fleet.devices), {fleet.device, options.extended}, network_.connect(address)});
      sender.connection->events.opened = [this, &sender] { offer(sender); };
      sender.connection->events.received = [this, &sender](ByteView bytes) { receive(sender, bytes); };
    }
    network_.await_connections();
  }

  void send(std::size_t device, const Device& state, const Rows& rows) override {
    Sender& sender = senders_[device];
    for (std::size_t row = 0; row < rows.size(); ++row) {
      if (sender.recorder.add(state, rows, row, sender.records)) sender.rows += rate_;
      if (sender.rows == file_rows_) close_file(sender);
    }
  }

  void idle(pdc::Clock::time_point until) override { network_.run(until); }

  void finish() override {
    for (Sender& sender : senders_) close_file(sender);
    for (const Sender& sender : senders_) network_.run_until([&] { return sender.files.empty(); });
    if (refused_ != 0)
      throw Error(ErrorKind::refused, fmt::format("the receiver refused {} files; its log says why", refused_));
  }

  [[nodiscard]] std::uint64_t bytes_sent() const override { return bytes_sent_; }
  [[nodiscard]] std::optional<std::uint64_t> rows_sent() const override { return rows_sent_; }

 private:
  struct File {
    std::uint32_t id;
    std::uint64_t rows;
    Bytes message;
  };
  struct Sender {
    std::string serial;
    Recorder recorder;
    pdc::PeerConnectionPtr connection;
    Bytes records;
    std::uint64_t rows = 0;  ///< in `records`
    std::uint32_t last_id = 0;
    std::deque<File> files;  ///< the first is on its way
    Bytes answer;
  };

  void close_file(Sender& sender) {
    if (sender.rows == 0) return;
    network_.run_until([&] { return sender.files.size() < 2; });
    File& file = sender.files.emplace_back(File{++sender.last_id, sender.rows});
    upmu::put_message(file.message, file.id, fmt::format("/simulated/{:06}.dat", file.id), sender.serial,
                      sender.records);
    sender.records = Bytes();
    sender.rows = 0;
    if (sender.files.size() == 1) offer(sender);
  }

  void offer(Sender& sender) {
    sender.answer.clear();
    if (sender.files.empty() || !sender.connection->is_open()) return;
    sender.connection->send(sender.files.front().message);
    bytes_sent_ += sender.files.front().message.size();
  }

  void receive(Sender& sender, ByteView bytes) {
    if (sender.files.empty()) return;
    put_bytes(sender.answer, bytes);
    if (sender.answer.size() < sizeof(std::uint32_t)) return;
    const File& file = sender.files.front();
    if (ByteReader(sender.answer, "an acknowledgement").fixed<std::uint32_t>() == file.id) {
      rows_sent_ += file.rows;
    } else {
      network_.remark(fmt::format("the receiver refused file {} of {}", file.id, quote(sender.serial)));
      ++refused_;
    }
    sender.files.pop_front();
    offer(sender);
  }

  std::uint64_t file_rows_;
  std::uint64_t rate_;
  pdc::PeerNetwork network_;
  std::deque<Sender> senders_;
  std::uint64_t bytes_sent_ = 0;
  std::uint64_t rows_sent_ = 0;
  std::uint64_t refused_ = 0;
};

}  // namespace

std::unique_ptr<Outlet> upmu_outlet(const ConnectOptions& connect, const UpmuOptions& options, const std::string& name,
                                    const FleetOptions& fleet) {
  constexpr std::int64_t longest = upmu::MessageHead::max_payload / upmu::extended_record_size;
  if (options.file_length.count() < 1 || options.file_length.count() > longest)
    throw Error(ErrorKind::invalid, fmt::format("--file-length must be from 1s to {}s", longest));
  if (const std::string serial = device_name(name, 0, fleet.devices);
      serial.empty() || serial.size() > upmu::MessageHead::max_serial)
    throw Error(ErrorKind::invalid, "the serial number " + quote(serial) + " is not 1 to 32 bytes; change --stream");
  return std::make_unique<UpmuOutlet>(connect, options, name, fleet);
}

std::unique_ptr<Outlet> dat_outlet(const std::string& path, const formats::OutputOptions& output, bool extended,
                                   const FleetOptions& fleet) {
  return std::make_unique<DatOutlet>(path, output, extended, fleet);
}

}  // namespace lem::sim
