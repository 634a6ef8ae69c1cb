#pragma once

#include "tests/golden/golden.hpp"
#include "tests/server/rig.hpp"

// Reads golden journals and transcripts as the daemon and the client library do.
namespace lem::golden {

/// Keeps segments whatever their age.
inline constexpr std::string_view keep_all = "[journal]\nmax_age = '36500d'\n[originals]\nmax_age = '36500d'\n";

inline std::shared_ptr<server::MemoryStorage> load_data_dir(const Folder& files) {
  auto storage = std::make_shared<server::MemoryStorage>();
  const std::filesystem::path folder = files.path_of("data_dir");
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    const std::string name = entry.path().lexically_relative(folder);
    if (entry.is_regular_file()) storage->append(name, files.load("data_dir/" + name));
  }
  return storage;
}

/// Sends a subscriber's opening bytes to the daemon, and returns all that it has to say.
inline Bytes answer_to(server::Rig& rig, ByteView request) {
  bool woken = true;
  server::SubscribeSession session(rig.fanout(), rig.access, {server::quiet_peer().address, [&] { woken = true; }},
                                   rig.now);
  session.receive(request, rig.now);
  Bytes answer;
  for (Bytes out; !session.done() && (rig.journal.read_step() || !out.empty() || std::exchange(woken, false));) {
    out.clear();
    session.poll(out, rig.now);
    put_bytes(answer, out);
  }
  return answer;
}

struct Received : Decoded {
  std::uint64_t lost_rows = 0;
  std::size_t snapshots = 0;
};

/// What a subscriber makes of a daemon's bytes, which are of one stream.
inline Received receive(ByteView transcript) {
  native::MessageReader reader(native::max_daemon_message);
  client::Receiver receiver({}, max_decoder_bytes);
  Received received;
  reader.feed(transcript);
  while (const auto message = reader.next()) {
    if (std::holds_alternative<native::Heartbeat>(*message) || std::holds_alternative<native::Bye>(*message) ||
        std::holds_alternative<native::Notice>(*message))
      continue;
    const auto delivery = receiver.handle(*message);
    if (!delivery) continue;
    received.lost_rows += delivery->lost_rows;
    if (delivery->lost_rows != 0) continue;
    received.snapshots += delivery->snapshot && !delivery->snapshot->empty() ? 1 : 0;
    received.layout = *delivery->layout;
    received.rows.append(delivery->rows);
  }
  return received;
}

}  // namespace lem::golden
