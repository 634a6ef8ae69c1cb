#include "lem/subscriber.hpp"

#include "client/lib/link.hpp"
#include "client/lib/receiver.hpp"
#include "proto/pattern.hpp"

namespace lem {

struct Subscriber::State {
  explicit State(SubscriberOptions options)
      : request{.patterns = std::move(options.patterns),
                .exact = options.exact,
                .window = {options.from, options.until}},
        receiver(request.window, options.max_decoder_bytes),
        link(std::move(options.connect), [this] {
          request.cursors = receiver.cursors();
          return proto::Hello{request};
        }) {}

  std::optional<Delivery> step(client::Instant deadline) {
    const auto message = link.next(deadline);
    progressed = message.has_value();
    if (!message) return std::nullopt;
    if (const auto* welcome = std::get_if<proto::Welcome>(&*message)) request.since = welcome->next_epoch;
    finished = std::holds_alternative<proto::Bye>(*message);
    return finished ? std::nullopt : receiver.handle(*message);
  }

  proto::Subscribe request;
  client::Receiver receiver;
  client::Link link;
  bool progressed = false;
  bool finished = false;
};

Subscriber::Subscriber(SubscriberOptions options) {
  if (proto::Patterns(options.patterns).empty()) throw Error(ErrorKind::invalid, "a subscription needs a pattern");
  if (options.from && options.until && *options.from >= *options.until) {
    throw Error(ErrorKind::invalid, "the window is empty: from must be before until");
  }
  state_ = std::make_unique<State>(std::move(options));
  while (!state_->link.ready()) state_->step(client::Clock::now() + std::chrono::seconds(1));
}

Subscriber::Subscriber(Subscriber&&) noexcept = default;
Subscriber& Subscriber::operator=(Subscriber&&) noexcept = default;
Subscriber::~Subscriber() = default;

std::optional<Delivery> Subscriber::next(std::chrono::milliseconds timeout) {
  constexpr std::chrono::milliseconds longest = std::chrono::years(100);
  const client::Instant deadline = client::Clock::now() + std::clamp(timeout, {}, longest);
  while (!state_->finished) {
    if (auto delivery = state_->step(deadline)) return delivery;
    if (!state_->progressed && client::Clock::now() >= deadline) break;
  }
  return std::nullopt;
}

bool Subscriber::finished() const {
  return state_->finished;
}

std::uint64_t Subscriber::bytes_received() const {
  return state_->link.bytes_received();
}

}  // namespace lem
