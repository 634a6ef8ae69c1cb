#pragma once

#include "tests/fuzz/fuzz.hpp"
#include "tests/server/rig.hpp"

namespace lem::fuzz {

/// One channel of each profile, in small blocks.
inline constexpr std::string_view small_rules = R"(
channels = [{match = '*/L1MAG', block_size = 8}, {match = '*/p', profile = 'paper', block_size = 4}]
log = {level = 'error'}
journal = {max_age = '36500d'}
originals = {max_age = '36500d'}
)";

inline Schema small_schema() {
  return {{{"L1MAG", Kind::voltage_magnitude, "V"}, {"p"}, {"x"}}, true, true};
}

inline Rows small_rows(std::size_t first, std::size_t count) {
  Rows rows;
  rows.reset(3);
  for (std::size_t row = first; row < first + count; ++row) {
    rows.times.emplace_back(std::chrono::milliseconds(20 * row));
    rows.status.push_back(row % 16 / 15);
    for (auto& column : rows.columns) column.push_back(7200 + static_cast<double>(row * row % 7) / 8);
  }
  return rows;
}

/// Gives the stream "a" an ended epoch and an open one, each with a gap.
inline server::Lease feed(server::Rig& rig) {
  server::Lease lease = rig.streams.attach("a", {native::SourceId{7}, small_schema(), 50});
  for (std::size_t first = 0; first < 60; first += 10) {
    lease.append(small_rows(first, 10), rig.now, first);
    if (first % 30 == 10) lease.report_gap(3);
    first == 20 ? lease.finish() : lease.flush();
  }
  rig.advance();
  return lease;
}

/// Plays a connection, and returns what the daemon said. The session may throw lem::Error; the daemon's other parts
/// may not, as nothing would catch it.
inline Bytes converse(server::Rig& rig, server::Session& session, const std::vector<ByteView>& pieces) {
  Bytes said;
  bool open = true;
  const auto turn = [&](ByteView piece, server::Duration pause) {
    open = open && !session.done() && accepts([&] {
             if (!piece.empty()) session.receive(piece, rig.now);
             Bytes out;
             session.poll(out, rig.now);
             put_bytes(said, out);
           });
    rig.advance(pause);
    rig.journal.read_step();
  };
  for (const ByteView piece : pieces) turn(piece, std::chrono::milliseconds(30));
  for (int round = 0; open && round < 8; ++round) turn({}, std::chrono::milliseconds(300));
  if (open) session.shut_down();
  turn({}, {});
  accepts([&] { session.end_of_input(); });
  return said;
}

inline Bytes subscribe(server::Rig& rig, const std::vector<ByteView>& pieces) {
  server::SubscribeSession session(rig.fanout(), rig.access, server::quiet_peer(), rig.now);
  return converse(rig, session, pieces);
}

/// Whether the client library takes all that a daemon said.
inline bool subscriber_accepts(const std::vector<ByteView>& pieces, native::Window window = {}) {
  return accepts([&] {
    native::DaemonReader reader;
    client::Receiver receiver(window, max_decoder_bytes);
    std::size_t values = 0;
    for (const ByteView piece : pieces) {
      reader.feed(piece);
      while (const auto message = values < enough_values ? reader.next() : std::nullopt) {
        if (std::holds_alternative<native::Heartbeat>(*message) || std::holds_alternative<native::Bye>(*message) ||
            std::holds_alternative<native::Notice>(*message)) {
          continue;
        }
        if (const auto delivery = receiver.handle(*message)) values += delivery->rows.size() + 1;
      }
    }
    for (const native::Cursor& cursor : receiver.cursors()) static_cast<void>(receiver.bookmark(cursor.stream));
  });
}

inline Bytes ask_for_history(bool exact, const std::string& pattern = "*") {
  return server::greeting({native::Subscribe{{pattern}, exact, {Timestamp::min()}}});
}

}  // namespace lem::fuzz
