#include <fmt/core.h>

#include <cmath>

#include "client/pdc/presenter.hpp"
#include "client/sim/device_outlets.hpp"
#include "core/base/text.hpp"
#include "proto/c37118/data.hpp"

namespace lem::sim {
namespace {

constexpr std::size_t phasor_values = 4 * phase_count;

c37118::Pmu describe(c37118::Format format, double nominal_hz) {
  c37118::Pmu pmu{.format = format, .nominal_hz = nominal_hz};
  for (const char* name : {"L1", "L2", "L3", "C1", "C2", "C3"}) {
    c37118::Phasor& phasor = pmu.phasors.emplace_back(c37118::Phasor{name, name[0] == 'C'});
    if (!format.float_phasors) phasor.scale = phasor.current ? 0.0625 : 0.5;  // room for 2 kA and 16 kV
  }
  return pmu;
}

class C37118Outlet final : public Outlet {
 public:
  C37118Outlet(const C37118Options& options, const std::string& name, const FleetOptions& fleet)
      : frames_per_write_(options.frames_per_write),
        paced_(std::isfinite(fleet.speed)),
        config_{.pmus = {describe(options.format, fleet.device.nominal_hz)},
                .data_rate = pdc::data_rate_of(fleet.device.rate)},
        senders_(fleet.devices),
        server_(options.server, fleet.devices, "A PMU simulated by lemstream") {
    for (std::size_t i = 0; i < fleet.devices; ++i) {
      config_.id = config_.pmus[0].id = server_.id_of(i);
      config_.pmus[0].station = device_name(name, i, fleet.devices);
      server_.configure(i, pdc::Configuration::of(config_));
    }
    const auto& notify = options.server.connect.notify;
    if (server_.address() && notify) notify("waiting for commands on " + to_string(*server_.address()));
  }

  void send(std::size_t device, const Device& state, const Rows& rows) override {
    Sender& sender = senders_[device];
    std::array<double, phasor_values + 2> values{};
    for (std::size_t row = 0; row < rows.size(); ++row) {
      for (std::size_t channel = 0; channel < phasor_values; ++channel) values[channel] = rows.columns[channel][row];
      values[phasor_values] = state.frequencies()[row];
      values[phasor_values + 1] = state.rocofs()[row];
      body_.clear();
      put_block(body_, config_.pmus[0], 0, values);
      put_frame(sender.frames, c37118::FrameType::data, server_.id_of(device),
                c37118::FrameTime::of(rows.times[row], config_.time_base), body_);
      if (++sender.count == frames_per_write_) write(device);
    }
  }

  void idle(pdc::Clock::time_point until) override { server_.run(until); }

  void finish() override {
    for (std::size_t device = 0; device < senders_.size(); ++device) write(device);
    if (!server_.finish()) throw Error(ErrorKind::io, "a receiver did not take the last frames within 10 s");
  }

  [[nodiscard]] std::uint64_t bytes_sent() const override { return server_.bytes_sent(); }
  [[nodiscard]] std::optional<std::uint64_t> rows_sent() const override { return rows_sent_; }

 private:
  struct Sender {
    Bytes frames;
    std::size_t count = 0;
  };

  void write(std::size_t device) {
    Sender& sender = senders_[device];
    if (sender.count == 0) return;
    if (!paced_) server_.await_room(device);
    if (server_.send(device, sender.frames)) rows_sent_ += sender.count;
    sender.frames.clear();
    sender.count = 0;
  }

  std::size_t frames_per_write_;
  bool paced_;
  c37118::Config config_;
  std::vector<Sender> senders_;
  pdc::Server server_;
  Bytes body_;
  std::uint64_t rows_sent_ = 0;
};

}  // namespace

std::unique_ptr<Outlet> c37118_outlet(const C37118Options& options, const std::string& name,
                                      const FleetOptions& fleet) {
  constexpr std::size_t frames_in_a_datagram = 800;
  if (options.frames_per_write < 1 || options.frames_per_write > frames_in_a_datagram)
    throw Error(ErrorKind::invalid, fmt::format("--frames-per-write must be from 1 to {}", frames_in_a_datagram));
  if (fleet.device.nominal_hz != 50 && fleet.device.nominal_hz != 60)
    throw Error(ErrorKind::invalid, "C37.118 needs a --nominal-hz of 50 or 60");
  if (const std::string station = device_name(name, 0, fleet.devices); station.size() > 16)
    throw Error(ErrorKind::invalid, "the station name " + quote(station) + " is over 16 bytes; shorten --stream");
  return std::make_unique<C37118Outlet>(options, name, fleet);
}

}  // namespace lem::sim
