#include "tests/support/gateway.hpp"

#include <fmt/core.h>

#include <csignal>

namespace lem::test {

Gateway::Gateway(const std::string& settings, std::string program) : program_(std::move(program)) {
  configure(settings);
  start();
}

Gateway::~Gateway() {
  try {
    if (process_) {
      EXPECT_EQ(stop(SIGTERM), 0) << "lemd did not stop cleanly";
    }
  } catch (const std::exception& error) {
    ADD_FAILURE() << error.what();
  }
}

void Gateway::configure(const std::string& settings) const {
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

void Gateway::start() {
  process_ = std::make_unique<Process>(std::vector<std::string>{program_, "--config", config_file()});
  process_->await_err("is ready");
}

int Gateway::stop(int signal) {
  process_->signal(signal);
  const int status = process_->wait();
  if (testing::Test::HasFailure() || (status != 0 && status != 128 + SIGKILL)) fmt::print("{}", process_->err());
  process_.reset();
  return status;
}

std::unique_ptr<Process> Gateway::subscribe(std::vector<std::string> arguments) {
  const std::size_t before = occurrences(process_->err(), " subscribes to ");
  arguments.insert(arguments.begin(), {"lem", "sub", subscribers});
  auto subscriber = std::make_unique<Process>(std::move(arguments));
  process_->await_err(" subscribes to ", before + 1);
  return subscriber;
}

}  // namespace lem::test
