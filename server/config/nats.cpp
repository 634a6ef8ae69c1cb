#include "server/config/nats.hpp"

#include <algorithm>

#include "common/config/values.hpp"
#include "common/text/small_file.hpp"
#include "common/text/token.hpp"
#include "proto/fleet/subjects.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;

void read_credentials(Table& table, broker::Settings& settings) {
  const auto readable = [&table](std::string_view key) {
    const auto path = table.path(key);
    if (path) table.checked(key, [&] { return read_small_file(*path); });
    return path.value_or("").string();
  };
  settings.files = {readable("certificate"), readable("key"), readable("ca")};
  if (settings.files.certificate.empty() != settings.files.key.empty())
    table.fail("", "certificate and key go together");
  assign(settings.server_name, table.text("server_name"));
  assign(settings.user, table.text("user"));
  settings.credentials_file = readable("credentials");
  const std::string secret_file = readable("secret_file");
  if (!settings.user.empty() && secret_file.empty())
    table.fail("user", "user needs secret_file, which holds the password");
  if (secret_file.empty()) return;
  if (!settings.credentials_file.empty()) table.fail("credentials", "give either credentials or secret_file");
  settings.secret = trimmed_token(read_small_file(secret_file));
}

}  // namespace

NatsConfig read_nats(Table& table, std::vector<std::string>& warnings) {
  NatsConfig config;
  broker::Settings& settings = config.broker;
  for (const std::string& url : table.texts("url")) table.checked("url", [&] { broker::add_servers(settings, url); });
  assign(config.gateway, table.text("gateway"));
  settings.store = table.text("stream").value_or(std::string(fleet::default_store));
  table.checked("stream", [&] { fleet::check_store_name(settings.store); });
  std::vector<std::string> match = table.texts("match");
  if (match.empty()) match = {"*"};
  config.match = table.checked("match", [&] { return Patterns(match); });
  assign(config.batch, read_duration(table, "batch", 10ms, 10min));
  assign(config.snapshot_interval, read_duration(table, "snapshot_interval", 1s, std::chrono::days(30)));
  config.store.replicas = static_cast<int>(table.count("replicas", 1, 5).value_or(0));
  assign(config.store.max_age, read_duration(table, "max_age", 1s, std::chrono::days(36'500)));
  assign(config.store.max_size, table.parsed("max_size", parse_size));
  read_credentials(table, settings);
  table.reject_unknown_keys();
  if (settings.servers.empty() || config.gateway.empty()) table.fail("", "[nats] needs both url and gateway");
  table.checked("gateway", [&] { check_name("gateway name", config.gateway); });
  if (config.gateway.find('/') != std::string::npos) table.fail("gateway", "a gateway's name cannot have a slash");
  const auto is_local = [](const net::Address& server) { return net::is_loopback(server.host); };
  if (!settings.wants_tls() && !std::ranges::all_of(settings.servers, is_local)) {
    warnings.emplace_back("[nats] does not insist on TLS; use nats+tls://");
  }
  return config;
}

}  // namespace lem::server
