#include "server/fanout/subscribe_session.hpp"

#include <utility>

#include "core/base/text.hpp"

namespace lem::server {

native::Welcome SubscribeSession::greet(native::Hello hello) {
  const auto* subscribe = std::get_if<native::Subscribe>(&hello.role);
  if (subscribe == nullptr) {
    throw Error(ErrorKind::refused, "this port takes subscribers; publish to an address in the daemon's [[ingest]]");
  }
  subscription_.emplace(fanout_, *subscribe, rights(), peer().wake,
                        [this](const std::string& stream, std::string_view reason) { note_recoding(stream, reason); });
  listing_ = fanout_.subscribers.roster().add(
      {subscription_->reader(), to_string(peer().address), rights().name, subscribe->patterns, subscribe->exact});
  wants_history_ = subscribe->window.from && !subscribe->since;
  log::info("{} subscribes to {}{}", to_string(peer().address), quote(subscribe->patterns.front()),
            subscribe->patterns.size() > 1 ? " and more" : "");
  return {.next_epoch = subscription_->since()};
}

void SubscribeSession::note_recoding(const std::string& stream, std::string_view reason) {
  if (std::exchange(recoded_, true)) return;
  listing_->update([&](SubscriberStatus& status) { status.recoded = reason; });
  log::warning("{} gets {} recoded as lossless, which takes many more bytes, because {}", to_string(peer().address),
               quote(stream), reason);
}

void SubscribeSession::handle(native::Message /*message*/, Instant /*now*/) {
  throw Error(ErrorKind::corrupt, "a subscriber may send only heartbeats after its greeting");
}

Instant SubscribeSession::produce(Bytes& out, Instant now) {
  if (std::exchange(wants_history_, false) && !subscription_->matches_any()) {
    native::put_message(out, native::Notice{"no stream matches yet; waiting for one"});
  }
  const Instant next = subscription_->produce(out, write_budget, now);
  if (subscription_->complete()) say_bye(out, {native::Bye::Reason::complete, ""});
  if (!out.empty()) listing_->update([&](SubscriberStatus& status) { status.bytes_sent += out.size(); });
  return next;
}

}  // namespace lem::server
