#include "server/config/listeners.hpp"

#include "server/config/values.hpp"

namespace lem::server {
namespace {

using proto::Scheme;

proto::Address read_listen(Table& table, bool udp_too) {
  const auto address = table.parsed("listen", [](std::string_view text) { return proto::parse_address(text); });
  table.reject_unknown_keys();
  if (!address) table.fail("listen", R"(this section needs an address, such as listen = "tcp://127.0.0.1:7118")");
  if (address->scheme != Scheme::tcp && !(udp_too && address->scheme == Scheme::udp)) {
    table.fail("listen", udp_too ? "listen must be a tcp:// or udp:// address" : "listen must be a tcp:// address");
  }
  return *address;
}

IngestConfig read_ingest(Table& table) {
  IngestConfig ingest;
  assign(ingest.protocol, read_choice<IngestProtocol>(table, "protocol", {{"native", IngestProtocol::native}}));
  ingest.address = read_listen(table, true);
  return ingest;
}

}  // namespace

void read_listeners(Table& root, Config& config) {
  root.tables("ingest", [&](Table& table) { config.ingest.push_back(read_ingest(table)); });
  root.table("subscribe", [&](Table& table) { config.subscribe = {read_listen(table, false)}; });
  root.table("http", [&](Table& table) { config.http = {read_listen(table, false)}; });
}

}  // namespace lem::server
