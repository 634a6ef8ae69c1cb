#pragma once

#include <map>
#include <utility>

#include "client/lib/receiver.hpp"
#include "client/sim/device.hpp"
#include "proto/native/daemon_reader.hpp"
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
  Listener(Rig& rig, native::Subscribe request, std::string token = "", const std::vector<Bytes>& bookmarks = {})
      : request_(std::move(request)),
        token_(std::move(token)),
        receiver_(request_.window, 1U << 30U, [this](const std::string& text) { notices.push_back(text); }) {
    for (const Bytes& bookmark : bookmarks) receiver_.restore(bookmark);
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
    request_.since = receiver_.since();
    request_.takes_parts = request_.codec_version != CodecVersion::v1;
    on_the_way_.clear();
    read_ = last_receipt_ = 0;
    reader_ = {};
    session = std::make_unique<SubscribeSession>(
        rig.fanout(), rig.access,
        Peer{quiet_peer().address, [this] { woken_ = true; }, [this] { return hides_queue ? 0 : on_the_way_.size(); }},
        rig.now);
    session->receive(greeting({request_, token_}), rig.now);
    poll();
  }

  /// Takes one write, and says whether more may follow.
  bool poll() {
    Bytes out;
    if (!session->done()) session->poll(out, rig_->now);
    largest_write = std::max(largest_write, out.size());
    bytes += out.size();
    put_bytes(on_the_way_, out);
    const bool arrived = !slow && carry(on_the_way_.size());
    return rig_->journal.read_step() || !out.empty() || arrived || std::exchange(woken_, false);
  }

  /// Lets up to `count` bytes arrive, and says whether any did.
  bool carry(std::size_t count) {
    count = std::min(count, on_the_way_.size());
    reader_.feed(ByteView(on_the_way_).first(count));
    while (const auto message = reader_.next()) take(*message);
    on_the_way_.erase(on_the_way_.begin(), on_the_way_.begin() + static_cast<std::ptrdiff_t>(count));
    read_ += count;
    if (request_.live_first && read_ >= last_receipt_ + native::receipt_bytes) {
      Bytes receipt;
      native::put_message(receipt, native::Received{last_receipt_ = read_});
      session->receive(receipt, rig_->now);
    }
    return count != 0;
  }

  [[nodiscard]] Bytes bookmark(const std::string& stream = "feeder") const { return receiver_.bookmark(stream); }

  const Rows& received(const std::string& stream) { return rows_[stream]; }

  /// All rows of `stream`, after taking all that the daemon has.
  const Rows& rows(const std::string& stream = "feeder") {
    while (poll()) {
    }
    return rows_[stream];
  }

  std::unique_ptr<SubscribeSession> session;
  Delivery last_delivery;
  bool slow = false;         ///< bytes arrive only through `carry`
  bool hides_queue = false;  ///< they wait in a tunnel, where the daemon's socket does not see them
  std::uint64_t lost = 0;
  std::vector<std::size_t> rows_before_gaps;
  std::size_t snapshots = 0;
  CodecVersion newest_version = CodecVersion::v1;  ///< of the layouts that it was sent
  std::size_t largest_write = 0;
  std::size_t bytes = 0;
  std::vector<std::string> notices;
  std::optional<native::Bye> bye;

 private:
  void take(const native::Message& message) {
    if (const auto* start = std::get_if<native::Start>(&message)) snapshots += start->snapshot.empty() ? 0 : 1;
    if (const auto* notice = std::get_if<native::Notice>(&message)) {
      notices.push_back(notice->text);
    } else if (const auto* last = std::get_if<native::Bye>(&message)) {
      bye = *last;
    } else if (!std::holds_alternative<native::Heartbeat>(message)) {
      const auto delivery = receiver_.handle(message);
      if (delivery && delivery->layout) newest_version = std::max(newest_version, codec_version(*delivery->layout));
      if (delivery) lost += delivery->lost_rows;
      if (delivery && delivery->lost_rows != 0) rows_before_gaps.push_back(rows_[delivery->stream].size());
      if (delivery) rows_[delivery->stream].append(delivery->rows);
      if (delivery) last_delivery = *delivery;
    }
  }

  Rig* rig_ = nullptr;
  bool woken_ = false;
  native::Subscribe request_;
  std::string token_;
  client::Receiver receiver_;
  native::DaemonReader reader_;
  Bytes on_the_way_;
  std::uint64_t read_ = 0;
  std::uint64_t last_receipt_ = 0;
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
