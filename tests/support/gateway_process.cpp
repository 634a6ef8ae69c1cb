#include "tests/support/gateway_process.hpp"

#include <fmt/core.h>

#include <csignal>

namespace lem::test {

GatewayProcess::GatewayProcess(const std::string& settings, std::vector<std::string> command)
    : command_(std::move(command)) {
  command_.insert(command_.end(), {"--config", config_file()});
  configure(settings);
  start();
}

GatewayProcess::~GatewayProcess() {
  try {
    if (process_) {
      EXPECT_EQ(stop(SIGTERM), 0) << "lemd did not stop cleanly";
    }
  } catch (const std::exception& error) {
    ADD_FAILURE() << error.what();
  }
}

void GatewayProcess::configure(const std::string& settings) const {
  write_file(config_file(), fmt::format(R"(data_dir = "{}"
threads = 2
[[ingest]]
listen = "{}"
[[ingest]]
listen = "{}"
[subscribe]
listen = "{}"
[http]
listen = "{}"
{}
)",
                                        data_dir(), tcp, udp, subscribers, http, settings));
}

void GatewayProcess::start() {
  process_ = std::make_unique<Process>(command_);
  process_->await_err("is ready");
}

int GatewayProcess::stop(int signal) {
  process_->signal(signal);
  const int status = process_->wait();
  if (testing::Test::HasFailure() || (status != 0 && status != 128 + SIGKILL)) fmt::print("{}", process_->err());
  earlier_logs_ += process_->err();
  process_.reset();
  return status;
}

std::string GatewayProcess::get(const std::string& path) const {
  const auto socket = LoopbackSocket::connect(port_of(http));
  socket.send("GET " + path + " HTTP/1.0\r\n\r\n");
  return socket.receive_all();
}

std::unique_ptr<Process> GatewayProcess::subscribe(std::vector<std::string> arguments) {
  const std::size_t before = occurrences(process_->err(), " subscribes to ");
  arguments.insert(arguments.begin(), {"lem", "sub", subscribers});
  auto subscriber = std::make_unique<Process>(std::move(arguments));
  process_->await_err(" subscribes to ", before + 1);
  return subscriber;
}

}  // namespace lem::test
