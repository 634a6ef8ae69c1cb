#pragma once

#include <map>
#include <utility>

#include "client/lib/receiver.hpp"
#include "client/sim/device.hpp"
#include "server/app/gateway.hpp"
#include "server/fanout/subscribe_session.hpp"
#include "tests/server/memory_storage.hpp"
#include "tests/support/errors.hpp"

// The daemon's logic without sockets, on a clock that tests move.
namespace lem::server {

using namespace std::chrono_literals;

/// What must be there before a Rig's gateway starts.
struct Surroundings {
  std::shared_ptr<MemoryStorage> disk;
  Config config;
};

class Rig : public Surroundings, public Gateway {
 public:
  /// Like a daemon that starts on `storage`.
  explicit Rig(std::string_view settings = "",
               std::shared_ptr<MemoryStorage> storage = std::make_shared<MemoryStorage>())
      : Surroundings{std::move(storage), parse_config(settings, "test")},
        Gateway(config, *disk, [this](std::shared_ptr<Stream> stream, Instant instant) {
          alarms_.emplace(instant, std::move(stream));
        }) {}

  /// Rings the alarms on the way, and gives the journal's writer one round.
  void advance(Duration duration = {}) {
    const Instant end = now + duration;
    while (!alarms_.empty() && alarms_.begin()->first <= end) {
      const auto alarm = alarms_.extract(alarms_.begin());
      now = std::max(now, alarm.key());
      alarm.mapped()->tick(now);
    }
    now = end;
    wall += duration;
    journal.write_step(now, wall);
  }

  Lease attach(const std::string& name, SourceId id = SourceId::unnumbered, double rate = 120) {
    return streams.attach(name, {id, sim::Device::schema(), rate});
  }

  /// The simulated device's next rows.
  Rows generate(std::size_t count) {
    Rows rows;
    device_.generate(count, rows);
    sent.append(rows);
    return rows;
  }

  Instant now = Instant(1h);
  Timestamp wall = wall_time();
  Rows sent;

 private:
  std::multimap<Instant, std::shared_ptr<Stream>> alarms_;
  sim::Device device_{{.events_per_minute = 30}};
};

inline Peer quiet_peer() {
  return {{net::Scheme::tcp, "127.0.0.1", 1}, [] {}};
}

inline Bytes greeting(const native::Hello& hello) {
  Bytes bytes;
  native::put_magic(bytes);
  native::put_message(bytes, hello);
  return bytes;
}

/// A subscriber's session, wired straight to the client library's decoding.
class Listener {
 public:
  Listener(Rig& rig, native::Subscribe request, std::string token = "")
      : request_(std::move(request)), token_(std::move(token)), receiver_(request_.window, 1U << 30U) {
    connect(rig);
  }
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener() { disconnect(); }
  Listener(Rig& rig, const std::string& pattern) : Listener(rig, native::Subscribe{{pattern}}) {}

  void disconnect() { session.reset(); }

  void connect(Rig& rig) {
    rig_ = &rig;
    request_.cursors = receiver_.cursors();
    reader_ = native::MessageReader(native::max_daemon_message);
    session = std::make_unique<SubscribeSession>(rig.fanout(), rig.access,
                                                 Peer{quiet_peer().address, [this] { woken_ = true; }}, rig.now);
    session->receive(greeting({request_, token_}), rig.now);
    poll();
  }

  /// Takes one write, and says whether more may follow.
  bool poll() {
    Bytes out;
    if (!session->done()) session->poll(out, rig_->now);
    largest_write = std::max(largest_write, out.size());
    bytes += out.size();
    reader_.feed(out);
    while (const auto message = reader_.next()) take(*message);
    return rig_->journal.read_step() || !out.empty() || std::exchange(woken_, false);
  }

  const Rows& received(const std::string& stream) { return rows_[stream]; }

  /// All rows of `stream`, after taking all that the daemon has.
  const Rows& rows(const std::string& stream = "feeder") {
    while (poll()) {
    }
    return rows_[stream];
  }

  std::unique_ptr<SubscribeSession> session;
  std::uint64_t lost = 0;
  std::size_t snapshots = 0;
  CodecVersion newest_version = CodecVersion::v1;  ///< of the layouts that it was sent
  std::size_t largest_write = 0;
  std::size_t bytes = 0;
  std::vector<std::string> notices;
  std::optional<native::Bye> bye;

 private:
  void take(const native::Message& message) {
    if (const auto* welcome = std::get_if<native::Welcome>(&message)) request_.since = welcome->next_epoch;
    if (const auto* start = std::get_if<native::Start>(&message)) snapshots += start->snapshot.empty() ? 0 : 1;
    if (const auto* notice = std::get_if<native::Notice>(&message)) {
      notices.push_back(notice->text);
    } else if (const auto* last = std::get_if<native::Bye>(&message)) {
      bye = *last;
    } else if (!std::holds_alternative<native::Heartbeat>(message)) {
      const auto delivery = receiver_.handle(message);
      if (delivery && delivery->layout) newest_version = std::max(newest_version, codec_version(*delivery->layout));
      if (delivery) lost += delivery->lost_rows;
      if (delivery) rows_[delivery->stream].append(delivery->rows);
    }
  }

  Rig* rig_ = nullptr;
  bool woken_ = false;
  native::Subscribe request_;
  std::string token_;
  client::Receiver receiver_;
  native::MessageReader reader_{0};
  std::map<std::string, Rows> rows_;
};

inline Rows part(const Rows& rows, std::size_t first, std::size_t count) {
  Rows result;
  result.append(rows, first, count);
  return result;
}

inline bool same(const Rows& a, const Rows& b) {
  return a.times == b.times && a.status == b.status && a.columns == b.columns;
}

}  // namespace lem::server
