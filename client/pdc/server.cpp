#include "client/pdc/server.hpp"

#include <fmt/core.h>

#include <set>

#include "core/base/text.hpp"

namespace lem::pdc {
namespace {

using namespace std::chrono_literals;
using net::Scheme;

constexpr auto patience = 10s;
constexpr std::size_t largest_id = 65534;

}  // namespace

net::Address parse_address(std::string_view text) {
  auto address =
      net::parse_address(text, text.starts_with("udp:") ? c37118::default_udp_port : c37118::default_tcp_port);
  if (address.scheme != Scheme::tcp && address.scheme != Scheme::udp)
    throw Error(ErrorKind::invalid, "C37.118 needs a tcp:// or udp:// address, not " + quote(text));
  return address;
}

Server::Server(ServerOptions options, std::size_t stations, const std::string& header)
    : options_(std::move(options)), network_(options_.connect) {
  const auto first = static_cast<std::size_t>(options_.first_id);
  if (first < 1 || first + stations - 1 > largest_id)
    throw Error(ErrorKind::invalid, fmt::format("every IDCODE must be from 1 to {}; change --idcode", largest_id));
  if (options_.listen && options_.to && options_.to->scheme != Scheme::udp)
    throw Error(ErrorKind::invalid, "a PMU that waits for commands can send its data elsewhere only to udp://");
  for (std::size_t i = 0; i < stations; ++i) slots_.push_back({Station(id_of(i), header, options_.takes_device_ids)});
  if (options_.listen)
    options_.listen =
        network_.listen(*options_.listen, [this](const PeerConnectionPtr& connection) { accept(connection); });
  if (!options_.to) return;
  for (Slot& slot : slots_) {
    if (options_.to->scheme == Scheme::udp) {
      slot.data_connection = network_.connect(*options_.to);
    } else {
      dial(slot);
    }
  }
  network_.await_connections();
}

c37118::IdCode Server::id_of(std::size_t station) const {
  return static_cast<c37118::IdCode>(static_cast<std::size_t>(options_.first_id) + station);
}

void Server::accept(const PeerConnectionPtr& connection) {
  if (!make_room()) {
    network_.remark(fmt::format("refused {}: {} peers take data already", to_string(connection->peer), peers_.size()));
    connection->drop();
    return;
  }
  const auto peer = peers_.insert(peers_.end(), {connection});
  connection->events.received = [this, peer](ByteView bytes) { receive(*peer, bytes, nullptr); };
  connection->events.closed = [this, peer] {
    for (Slot& slot : slots_)
      std::erase_if(slot.talks, [&](const Talk& talk) { return talk.connection == peer->connection.get(); });
    peers_.erase(peer);
  };
}

bool Server::make_room() {
  const auto open = [](const Peer& peer) { return peer.connection->is_open(); };
  if (static_cast<std::size_t>(std::ranges::count_if(peers_, open)) < slots_.size() + spare_peers) return true;
  std::set<const PeerConnection*> readers;
  for (const Slot& slot : slots_) {
    for (const Talk& talk : slot.talks) {
      if (talk.state.data_on) readers.insert(talk.connection);
    }
  }
  const auto idle = std::ranges::find_if(
      peers_, [&](const Peer& peer) { return open(peer) && !readers.contains(peer.connection.get()); });
  if (idle != peers_.end()) idle->connection->drop();
  return idle != peers_.end();
}

void Server::dial(Slot& slot) {
  Peer& peer = peers_.emplace_back(Peer{network_.connect(*options_.to)});
  peer.connection->events.opened = [this, &slot, &peer] {
    peer.splitter = {};
    slot.talks = {{peer.connection.get(), {.data_on = true}}};
    announce(slot, *peer.connection, slot.talks[0].state);
  };
  peer.connection->events.received = [this, &slot, &peer](ByteView bytes) { receive(peer, bytes, &slot); };
}

void Server::receive(Peer& peer, ByteView bytes, Slot* only) {
  peer.splitter.feed(bytes);
  if (peer.connection->peer.scheme == Scheme::udp) peer.splitter.finish();
  while (const auto frame = peer.splitter.next()) {
    const std::size_t index =
        slots_.size() == 1 ? 0 : static_cast<std::size_t>(frame->id()) - static_cast<std::size_t>(options_.first_id);
    if (index < slots_.size() && (only == nullptr || only == &slots_[index]) &&
        slots_[index].station.may_answer_to(frame->id())) {
      hear(slots_[index], *peer.connection, *frame);
    } else {
      tell_of_stranger(*peer.connection, frame->id());
    }
  }
}

void Server::tell_of_stranger(const PeerConnection& connection, c37118::IdCode id) {
  network_.remark(fmt::format("ignored a frame from {} for IDCODE {}, which is not served here; see --idcode",
                              to_string(connection.peer), static_cast<unsigned>(id)));
}

void Server::hear(Slot& slot, PeerConnection& connection, const c37118::Frame& frame) {
  auto talk = std::ranges::find(slot.talks, &connection, &Talk::connection);
  if (talk == slot.talks.end()) talk = slot.talks.insert(talk, {&connection});
  const bool was_on = talk->state.data_on;
  slot.station.hear(frame, talk->state);
  answer(slot, connection, talk->state);
  if (was_on || !talk->state.data_on) return;
  network_.remark(
      fmt::format("{} takes the data of IDCODE {}", to_string(connection.peer), static_cast<unsigned>(frame.id())));
  // Nothing tells of a UDP reader that has gone, so the latest to ask takes over.
  if (connection.peer.scheme != Scheme::udp) return;
  for (Talk& other : slot.talks) other.state.data_on = other.connection == &connection;
}

void Server::answer(const Slot& slot, PeerConnection& connection, Conversation& talk) {
  slot.station.answer(talk, std::chrono::system_clock::now(), [&](ByteView frame) { write(connection, frame); });
}

void Server::announce(const Slot& slot, PeerConnection& connection, const Conversation& talk) {
  const auto& configuration = slot.station.configuration();
  Conversation unasked{.id = talk.id};
  if (!options_.announce_cfg3) unasked.unanswered.push_back(c37118::Command::cfg2);
  if (options_.announce_cfg3 || talk.reads_cfg3 || (!talk.id && configuration && configuration->has_cfg3))
    unasked.unanswered.push_back(c37118::Command::cfg3);
  answer(slot, connection, unasked);
}

void Server::configure(std::size_t station, Configuration configuration) {
  Slot& slot = slots_[station];
  const bool is_first = !slot.station.configuration();
  slot.station.configure(std::move(configuration));
  slot.next_announcement = {};
  for (Talk& talk : slot.talks) {
    if (is_first && talk.state.id && !slot.station.may_answer_to(*talk.state.id)) {
      tell_of_stranger(*talk.connection, *talk.state.id);
      talk.state = {.data_on = !options_.listen};
    }
    if ((!is_first || !options_.listen) && talk.state.data_on) announce(slot, *talk.connection, talk.state);
    answer(slot, *talk.connection, talk.state);
  }
}

bool Server::has_reader(std::size_t station) const {
  const Slot& slot = slots_[station];
  return (!options_.listen && slot.data_connection) || std::ranges::any_of(slot.talks, [&slot](const Talk& talk) {
           return talk.state.data_on && (slot.data_connection || talk.connection->is_open());
         });
}

bool Server::send(std::size_t station, ByteView frames) {
  Slot& slot = slots_[station];
  if (!options_.listen && slot.data_connection) {
    if (const auto now = Clock::now(); now >= slot.next_announcement) {
      announce(slot, *slot.data_connection, {});
      slot.next_announcement = now + options_.announce_interval;
    }
    return write_data(slot, *slot.data_connection, {}, frames);
  }
  bool taken = false;
  for (const Talk& talk : slot.talks) {
    if (!talk.state.data_on) continue;
    if (slot.data_connection) return write_data(slot, *slot.data_connection, talk.state, frames);
    taken = write_data(slot, *talk.connection, talk.state, frames) || taken;
  }
  return taken;
}

bool Server::write_data(const Slot& slot, PeerConnection& connection, const Conversation& talk, ByteView frames) {
  const c37118::IdCode id = slot.station.id_for(talk);
  const auto& configuration = slot.station.configuration();
  if (!configuration || configuration->cfg2.id == id) return write(connection, frames);
  c37118::Splitter splitter;
  splitter.feed(frames);
  Bytes renamed;
  while (const auto frame = splitter.next())
    put_frame(renamed, frame->type(), id, frame->time(), frame->body(), frame->version());
  return write(connection, renamed);
}

bool Server::write(PeerConnection& connection, ByteView bytes) {
  if (connection.unsent() + bytes.size() > max_unsent) drop_slow(connection);
  if (!connection.is_open()) return false;
  connection.send(bytes);
  bytes_sent_ += bytes.size();
  return true;
}

void Server::drop_slow(PeerConnection& connection) {
  network_.remark(fmt::format("dropped {}, which reads too slowly: {} bytes were waiting for it",
                              to_string(connection.peer), connection.unsent()));
  connection.drop();
}

void Server::await_room(std::size_t station) {
  const std::vector<Talk>& talks = slots_[station].talks;
  const auto reads = [](const Talk& talk) { return talk.state.data_on && talk.connection->is_open(); };
  const auto ready = [&](const Talk& talk) { return reads(talk) && talk.connection->unsent() < max_unsent / 4; };
  const auto room = [&] { return std::ranges::none_of(talks, reads) || std::ranges::any_of(talks, ready); };
  if (room() || network_.run_until(room, Clock::now() + patience)) return;
  for (const Talk& talk : talks) {
    if (reads(talk)) drop_slow(*talk.connection);
  }
}

bool Server::finish() {
  const auto all = [this](auto holds) { return [this, holds] { return std::ranges::all_of(peers_, holds); }; };
  const bool delivered =
      network_.run_until(all([](const Peer& peer) { return peer.connection->unsent() == 0; }), Clock::now() + patience);
  // Closing at once, with a command unread, would reset the connection and discard the last frames.
  for (const Peer& peer : peers_) peer.connection->end();
  network_.run_until(all([](const Peer& peer) { return !peer.connection->is_open(); }), Clock::now() + 2s);
  return delivered;
}

}  // namespace lem::pdc
