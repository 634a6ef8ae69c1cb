// A broker's messages, each after its size, to the client library.
#include "client/lib/fleet_stream.hpp"
#include "server/fleet/publisher.hpp"
#include "tests/fuzz/daemon.hpp"
#include "tests/server/memory_broker.hpp"

namespace lem::fuzz {

std::vector<Bytes> seeds() {
  server::MemoryStore store{.max_message = 256};
  server::Rig rig(std::string(small_rules) + "\n[nats]\nurl = 'nats://127.0.0.1'\ngateway = 'g'");
  const server::Lease lease = feed(rig);
  server::FleetPublisher publisher(
      rig.fanout(), *rig.disk, *rig.config.nats, [&] { return std::make_unique<server::MemoryBroker>(store); }, [] {});
  for (int round = 0; round < 100; ++round) {
    publisher.step(rig.now, true);
    rig.journal.read_step();
  }
  require(!store.messages.empty(), "the seed has messages");
  Bytes all;
  for (const broker::Incoming& message : store.messages) put_sized(all, message.payload);
  return {all};
}

void run(ByteView input, std::uint8_t choice) {
  const std::vector<std::string> patterns{choice % 2 == 0 ? "*" : "*/x"};
  client::FleetStream stream({"g", "a"}, Patterns(patterns), native::Handle{1});
  fleet::Assembler assembler;
  std::deque<client::Queued> out;
  accepts([&] {
    for (ByteReader in(input, "the input"); in.remaining() != 0;) {
      const auto batch = assembler.add(fleet::parse_part(in.sized()));
      if (batch && stream.fits(*batch)) stream.take(*batch, &out);
    }
  });
  require(out.empty() || std::holds_alternative<native::Start>(out.front().message),
          "a stream is named before its frames");
}

}  // namespace lem::fuzz
