#include "tests/e2e/nats_servers.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

namespace lem::test {

using namespace std::chrono_literals;

void NatsServer::start(const std::string& settings, const std::vector<std::string>& environment) {
  write_file(
      folder_ / "conf",
      fmt::format(
          "server_name: n{0}\nlisten: 127.0.0.1:{0}\nhttp: 127.0.0.1:{1}\njetstream {{ store_dir: '{2}' }}\n{3}\n",
          port, http_port_, std::string(folder_ / "data"), settings));
  command_ = {"env"};
  command_.insert(command_.end(), environment.begin(), environment.end());
  command_.insert(command_.end(), {"nats-server", "-c", folder_ / "conf"});
  kill();
  start_again();
}

void NatsServer::start_again() {
  if (process_ && process_->running()) return;
  process_.emplace(command_);
  process_->await_err("Listening for client connections");
}

std::string NatsServer::report() const {
  return run({"curl", "-s", "--noproxy", "*", fmt::format("http://127.0.0.1:{}/jsz?streams=1", http_port_)}).out;
}

std::string NatsServer::converse(const std::string& operations, const std::string& awaited,
                                 const std::string& login) const {
  const auto socket = LoopbackSocket::connect(port);
  socket.send(fmt::format("CONNECT {{\"verbose\":false{}}}\r\n{}", login, operations));
  std::string heard;
  while (heard.find(awaited) == std::string::npos) {
    const std::string more = socket.receive(2s).value_or("");
    if (more.empty()) break;
    heard += more;
  }
  return heard;
}

bool NatsServer::call(const std::string& api, const std::string& body) const {
  const std::string answer = converse(
      fmt::format("SUB _INBOX.test 1\r\nPUB $JS.API.{} _INBOX.test {}\r\n{}\r\n", api, body.size(), body), "_response");
  return answer.find("_response") != std::string::npos && answer.find("\"error\"") == std::string::npos;
}

NatsCertificate::NatsCertificate() {
  output_of({"lem", "credentials", folder / "keys", "--host", "localhost"});
}

std::string NatsCertificate::settings(const std::string& more) const {
  return fmt::format("tls {{ cert_file: '{}', key_file: '{}'\n{} }}\n", file, key, more);
}

NatsCluster::NatsCluster(const std::string& settings, bool advertise) {
  std::string routes;
  for (const NatsServer& node : nodes) {
    routes += fmt::format("nats://127.0.0.1:{}\n", node.route_port);
    url += (url.empty() ? "" : ",") + node.url();
  }
  for (NatsServer& node : nodes) {
    node.start(fmt::format("{}\ncluster {{ name: test, listen: 127.0.0.1:{}, no_advertise: {}, routes: [{}] }}",
                           settings, node.route_port, !advertise, routes));
  }
  if (!eventually([this] { return leader("") != nullptr; })) throw std::runtime_error("the cluster did not form");
}

void NatsCluster::start() {
  for (NatsServer& node : nodes) node.start_again();
}

void NatsCluster::kill_stream_leader() {
  NatsServer* node = nullptr;
  ASSERT_TRUE(eventually([&] { return (node = leader("stream_detail")) != nullptr; }));
  EXPECT_EQ(occurrences(node->report(), R"("current")"), 2U + 2 * static_cast<unsigned>(node == leader("")))
      << "replicas";
  node->kill();
}

void NatsCluster::kill_all() {
  for (NatsServer& node : nodes) node.kill();
}

NatsServer* NatsCluster::leader(const std::string& section) {
  for (NatsServer& node : nodes) {
    const std::string text = node.report();
    const std::size_t at = text.find(R"("leader")", text.find(section));
    if (at != std::string::npos && text.substr(at).starts_with(fmt::format(R"("leader": "n{}")", node.port)))
      return &node;
  }
  return nullptr;
}

}  // namespace lem::test
