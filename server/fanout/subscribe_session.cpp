#include "server/fanout/subscribe_session.hpp"

#include <utility>

#include "core/base/text.hpp"

namespace lem::server {

native::Welcome SubscribeSession::greet(native::Hello hello) {
  const auto* subscribe = std::get_if<native::Subscribe>(&hello.role);
  if (subscribe == nullptr) {
    throw Error(ErrorKind::refused, "this port takes subscribers; publish to an address in the daemon's [[ingest]]");
  }
  subscription_.emplace(fanout_, *subscribe, rights(), link_, peer().wake,
                        [this](const std::string& stream, std::string_view reason) { note_recoding(stream, reason); });
  listing_ = fanout_.subscribers.roster().add(
      {subscription_->reader(), to_string(peer().address), rights().name, subscribe->patterns, subscribe->exact});
  if (subscribe->live_first) link_.expect_receipts();
  log::info("{} subscribes to {}{}", to_string(peer().address), quote(subscribe->patterns.front()),
            subscribe->patterns.size() > 1 ? " and more" : "");
  return {.next_epoch = subscription_->since(), .live_first = subscribe->live_first};
}

void SubscribeSession::note_recoding(const std::string& stream, std::string_view reason) {
  if (std::exchange(recoded_, true)) return;
  listing_->update([&](SubscriberStatus& status) { status.recoded = reason; });
  log::warning("{} gets {} recoded as lossless, which takes many more bytes, because {}", to_string(peer().address),
               quote(stream), reason);
}

void SubscribeSession::handle(native::Message message, Instant /*now*/) {
  const auto* receipt = std::get_if<native::Received>(&message);
  if (receipt == nullptr)
    throw Error(ErrorKind::corrupt, "a subscriber may send only heartbeats and receipts after its greeting");
  link_.note_receipt(receipt->bytes);
  if (subscription_->feeds().waits_for_link()) peer().wake();
}

Instant SubscribeSession::produce(Bytes& out, Instant now) {
  link_.update(bytes_sent(), peer().unconfirmed(), now);
  review(now);
  const Instant next = subscription_->produce({out, bytes_sent(), write_budget}, now);
  if (const auto bye = subscription_->farewell(now)) say_bye(out, *bye);
  if (!out.empty()) {
    link_.note_sent(bytes_sent() + out.size(), now);
    listing_->update([&](SubscriberStatus& status) { status.bytes_sent += out.size(); });
  }
  return next;
}

Instant SubscribeSession::review(Instant now) {
  constexpr std::chrono::seconds interval{1};
  if (!subscription_) return now + interval;
  if (now < next_review_) return next_review_;
  link_.update(bytes_sent(), peer().unconfirmed(), now);
  subscription_->review(now);
  link_.set_relaxed(subscription_->feeds().all_are_behind(now));
  watch_link(now);
  return next_review_ = now + interval;
}

void SubscribeSession::watch_link(Instant now) {
  if (!subscription_->feeds().is_behind() && link_.wait(now) < 2 * LinkWindow::queue_time) {
    watch_.reset();
  } else if (watch_.is_due(now)) {
    watch_.sample(now, link_.delivered(), subscription_->feeds().take_bytes_made());
  }
  std::string warning;
  if (const auto rates = watch_.shortfall()) {
    const auto kilobits = [](double bytes) { return bytes * 8 / 1000; };
    warning = fmt::format("the link takes {:.1f} kbit/s, but its streams make {:.1f} kbit/s, so the lag grows",
                          kilobits(rates->link), kilobits(rates->streams));
  }
  listing_->update([&](SubscriberStatus& status) { status.warning = warning; });
  if (warning.empty() || now < next_warning_) return;
  next_warning_ = now + std::chrono::hours(1);
  log::warning("subscriber {}: {}", to_string(peer().address), warning);
  subscription_->notify(warning + "; take fewer channels, or allow more error or latency");
}

}  // namespace lem::server
