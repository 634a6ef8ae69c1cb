#include "lem/subscriber.hpp"

#include "client/lib/daemon_connection.hpp"
#include "client/lib/fleet_source.hpp"
#include "client/lib/receiver.hpp"
#include "client/lib/stop_check.hpp"
#include "common/text/stream_patterns.hpp"

namespace lem {
namespace {

class DaemonSource final : public client::MessageSource {
 public:
  DaemonSource(SubscriberOptions options, const client::Receiver& receiver)
      : request_{.patterns = std::move(options.patterns),
                 .exact = options.exact,
                 .window = {options.from, options.until},
                 .live_first = options.live_first,
                 .takes_parts = true,
                 .waits_for_streams = options.waits_for_streams},
        notify_(options.connect.notify),
        connection_(std::move(options.connect), [this, &receiver] {
          request_.cursors = receiver.cursors();
          request_.since = receiver.since();
          return native::Hello{request_};
        }) {}

  std::optional<native::Message> next(client::Instant deadline) override {
    auto message = connection_.next(deadline);
    const auto* welcome = message ? std::get_if<native::Welcome>(&*message) : nullptr;
    if (welcome != nullptr && request_.live_first && !welcome->live_first && notify_) {
      notify_("this daemon cannot send live rows first, which needs release 1.1 or later; rows come in order");
    }
    return message;
  }
  void keep_alive() override { connection_.keep_alive(); }
  [[nodiscard]] bool ready() const override { return connection_.ready(); }
  [[nodiscard]] std::uint64_t bytes_received() const override { return connection_.bytes_received(); }

 private:
  native::Subscribe request_;
  client::Receiver::Notify notify_;
  client::DaemonConnection connection_;
};

std::unique_ptr<client::MessageSource> open_fleet(const SubscriberOptions& options, const client::Receiver& receiver) {
  if (options.live_first)
    throw Error(ErrorKind::invalid, "a broker sends rows in order; only a gateway can send live rows first");
  if (options.exact)
    throw Error(ErrorKind::invalid, "originals stay on their gateway, so ask it for them instead of the broker");
  const TlsOptions& tls = options.connect.tls;
  if (tls.certificate_file.empty() != tls.key_file.empty())
    throw Error(ErrorKind::invalid, "a certificate and its key go together");
  broker::Settings settings{.store = options.fleet.stream,
                            .files = {tls.certificate_file, tls.key_file, tls.ca_file},
                            .server_name = tls.server_name,
                            .user = options.fleet.user,
                            .secret = options.connect.token,
                            .credentials_file = options.fleet.credentials_file};
  fleet::check_store_name(settings.store);
  broker::add_servers(settings, options.connect.address);
  auto source = std::make_unique<client::FleetSource>(options.connect, settings.store, options.patterns,
                                                      native::Window{options.from, options.until},
                                                      broker::connector(settings, options.connect.should_stop));
  if (!options.waits_for_streams) source->wait_for_no_stream();
  if (!options.bookmarks.empty()) source->resume(receiver.cursors());
  return source;
}

}  // namespace

struct Subscriber::State {
  explicit State(SubscriberOptions options)
      : receiver({options.from, options.until}, options.max_decoder_bytes, options.connect.notify),
        notify(options.connect.notify),
        on_start(options.on_start),
        stop_check(options.connect.should_stop) {
    for (const Bytes& bookmark : options.bookmarks) receiver.restore(bookmark);
    const bool is_fleet = is_broker_address(options.connect.address);
    source = is_fleet ? open_fleet(options, receiver) : std::make_unique<DaemonSource>(std::move(options), receiver);
  }

  std::optional<Delivery> step(client::Instant deadline) {
    const auto message = source->next(deadline);
    progressed = message.has_value();
    if (!message) return std::nullopt;
    finished = std::holds_alternative<native::Bye>(*message);
    if (finished && !has_rows && notify) notify("no rows lie in the window that was asked for");
    auto delivery = finished ? std::nullopt : receiver.handle(*message);
    if (const auto* start = std::get_if<native::Start>(&*message); start != nullptr && !start->resumed && on_start)
      on_start(start->stream, receiver.bookmark(start->stream));
    has_rows = has_rows || (delivery && !delivery->rows.empty());
    return delivery;
  }

  client::Receiver receiver;
  client::Receiver::Notify notify;
  decltype(SubscriberOptions::on_start) on_start;
  client::StopCheck stop_check;
  std::unique_ptr<client::MessageSource> source;
  bool progressed = false;
  bool finished = false;
  bool has_rows = false;
};

Subscriber::Subscriber(SubscriberOptions options) {
  if (Patterns(options.patterns).empty()) throw Error(ErrorKind::invalid, "a subscription needs a pattern");
  if (options.from && options.until && *options.from >= *options.until) {
    throw Error(ErrorKind::invalid, "the window is empty: from must be before until");
  }
  state_ = std::make_unique<State>(std::move(options));
  while (!state_->source->ready()) {
    state_->stop_check.throw_if_wanted();
    state_->step(client::Clock::now() + state_->stop_check.interval());
  }
}

Subscriber::Subscriber(Subscriber&&) noexcept = default;
Subscriber& Subscriber::operator=(Subscriber&&) noexcept = default;
Subscriber::~Subscriber() = default;

std::optional<Delivery> Subscriber::next(std::chrono::milliseconds timeout) {
  constexpr std::chrono::milliseconds longest = std::chrono::years(100);
  const client::Instant deadline = client::Clock::now() + std::clamp(timeout, {}, longest);
  while (!state_->finished && !state_->stop_check.is_wanted()) {
    const client::Instant next_check = client::Clock::now() + state_->stop_check.interval();
    if (auto delivery = state_->step(std::min(deadline, next_check))) return delivery;
    if (!state_->progressed && client::Clock::now() >= deadline) break;
  }
  return std::nullopt;
}

void Subscriber::keep_alive() {
  state_->source->keep_alive();
}

bool Subscriber::finished() const {
  return state_->finished;
}

Bytes Subscriber::bookmark(const std::string& stream) const {
  return state_->receiver.bookmark(stream);
}

std::uint64_t Subscriber::bytes_received() const {
  return state_->source->bytes_received();
}

}  // namespace lem
