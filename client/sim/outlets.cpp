#include "client/sim/outlets.hpp"

#include <fmt/core.h>

#include "client/formats/row_writer.hpp"
#include "lem/publisher.hpp"

namespace lem::sim {
namespace {

class FileOutlet final : public Outlet {
 public:
  FileOutlet(const std::string& path, const formats::OutputOptions& options)
      : output_(path, options),
        writer_(formats::make_row_writer(output_, Device::schema(), {formats::row_format_of(path)})) {}

  void send(std::size_t /*device*/, const Device& /*state*/, const Rows& rows) override {
    writer_->write(rows);
    output_.flush();
  }

  void finish() override { output_.commit(); }
  [[nodiscard]] std::uint64_t bytes_sent() const override { return 0; }

 private:
  formats::Output output_;
  std::unique_ptr<formats::RowWriter> writer_;
};

class NativeOutlet final : public Outlet {
 public:
  NativeOutlet(const ConnectOptions& connect, const std::string& name, const FleetOptions& fleet) {
    for (std::size_t i = 0; i < fleet.devices; ++i) {
      publishers_.emplace_back(PublisherOptions{connect, device_name(name, i, fleet.devices), Device::schema(),
                                                static_cast<double>(fleet.device.rate)});
    }
  }

  void send(std::size_t device, const Device& /*state*/, const Rows& rows) override {
    publishers_[device].publish(rows);
  }

  void finish() override {
    for (Publisher& publisher : publishers_) publisher.finish();
  }

  [[nodiscard]] std::uint64_t bytes_sent() const override {
    std::uint64_t total = 0;
    for (const Publisher& publisher : publishers_) total += publisher.bytes_sent();
    return total;
  }

 private:
  std::vector<Publisher> publishers_;
};

}  // namespace

std::string device_name(const std::string& name, std::size_t device, std::size_t devices) {
  return devices == 1 ? name : fmt::format("{}-{:0{}}", name, device + 1, std::to_string(devices).size());
}

std::unique_ptr<Outlet> file_outlet(const std::string& path, const formats::OutputOptions& options) {
  if (formats::extension(path) == ".lem")
    throw Error(ErrorKind::invalid, "simulate to a .csv file, and give that to lem encode");
  return std::make_unique<FileOutlet>(path, options);
}

std::unique_ptr<Outlet> native_outlet(const ConnectOptions& connect, const std::string& name,
                                      const FleetOptions& fleet) {
  return std::make_unique<NativeOutlet>(connect, name, fleet);
}

}  // namespace lem::sim
