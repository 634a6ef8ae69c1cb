#include "server/ingest/publish_session.hpp"

#include "core/base/text.hpp"

namespace lem::server {
namespace {

/// How often to look at the disk while rows depend on it. One that fails or hangs wakes nobody.
constexpr std::chrono::seconds disk_check{1};

void put_notice(Bytes& out, std::optional<std::string> text) {
  if (text) native::put_message(out, native::Notice{std::move(*text)});
}

}  // namespace

native::Welcome PublishSession::greet(native::Hello hello) {
  auto* publish = std::get_if<native::Publish>(&hello.role);
  if (publish == nullptr) {
    throw Error(ErrorKind::refused, "this port takes publishers; subscribe at the address in the daemon's [subscribe]");
  }
  if (!rights().publish.matches(publish->stream)) {
    throw Error(ErrorKind::refused,
                fmt::format("the token {} may not publish to {}", quote(rights().name), quote(publish->stream)));
  }
  schema_ = publish->schema;
  const std::string address = to_string(peer().address);
  lease_.emplace(intake_.streams.attach(
      publish->stream, {publish->source, schema_, publish->rate, "native", address, peer().wake,
                        fmt::format("{} {}", rights().name, static_cast<std::uint64_t>(publish->source))}));
  acknowledged_ = publish->first_row;
  next_row_ = lease_->first_missing(publish->first_row);
  log::info("stream {}: {} publishes {} channels, from row {}", quote(publish->stream), address,
            schema_.channels.size(), next_row_);
  return {.next_row = next_row_};
}

void PublishSession::handle(native::Message message, Instant now) {
  if (finished_) throw Error(ErrorKind::corrupt, "a message came after the publisher had finished");
  if (const auto* batch = std::get_if<native::Batch>(&message)) {
    take(*batch, now);
  } else if (std::holds_alternative<native::Waiting>(message)) {
    answer_waiting();
  } else if (std::holds_alternative<native::Finish>(message)) {
    lease_->finish();
    finished_ = true;
    peer().wake();
  } else {
    throw Error(ErrorKind::corrupt, "a publisher may send only rows after its greeting");
  }
}

void PublishSession::take(const native::Batch& batch, Instant now) {
  if (batch.first_row > next_row_) {
    throw Error(ErrorKind::corrupt,
                fmt::format("a batch starts at row {}, but row {} is next", batch.first_row, next_row_));
  }
  native::to_rows(batch, schema_, rows_);
  lease_->append(rows_, now, batch.first_row);
  next_row_ = std::max(next_row_, batch.first_row + rows_.size());
  unhurried_bytes_ += rows_.size() * schema_.channels.size() * sizeof(double);
  if (unhurried_bytes_ >= bulk_bytes) hurry();
  seems_to_wait_ = false;
  detector_.sent(now);
  wake_by(std::min(detector_.waits_from(), now + disk_check));
}

void PublishSession::answer_waiting() {
  if (acknowledged_ >= next_row_) return;
  // Cutting blocks short costs compression, so it is done only if a sync alone would free too little.
  if (2 * lease_->held_rows() > next_row_ - acknowledged_) lease_->flush();
  says_it_waits_ = true;
  hurry();
}

void PublishSession::hurry() {
  unhurried_bytes_ = 0;
  lease_->hurry();
}

void PublishSession::wake_by(Instant instant) {
  if (instant >= next_poll_) return;
  next_poll_ = instant;
  peer().wake();
}

Instant PublishSession::watch_silence(Instant now) {
  if (seems_to_wait_ || finished_ || acknowledged_ >= next_row_) return never;
  if (now < detector_.waits_from()) return detector_.waits_from();
  seems_to_wait_ = true;
  hurry();
  return never;
}

Instant PublishSession::pause_input(Instant now) {
  if (!lease_ || !intake_.journal.congested()) return now;
  excuse_silence(now);
  notices_.held_back(now);
  if (!notices_.in_trouble()) wake_by(now);
  return now + std::chrono::milliseconds(20);
}

bool PublishSession::drained() const {
  return acknowledged_ >= next_row_ || !intake_.journal.works();
}

Instant PublishSession::produce(Bytes& out, Instant now) {
  if (const std::uint64_t durable = lease_->first_not_durable(acknowledged_); durable > acknowledged_) {
    acknowledged_ = durable;
    native::put_message(out, native::Ack{durable});
    detector_.acknowledged();
    notices_.set_awaited(false, now);
    unhurried_bytes_ = 0;
    says_it_waits_ = false;
  }
  if (finished_ && acknowledged_ >= next_row_) {
    lease_.reset();  // before the publisher hears of it, so that its successor finds the stream free
    put_notice(out, notices_.last_news(true));
    say_bye(out, {native::Bye::Reason::complete, ""});
    return never;
  }
  next_poll_ = watch_silence(now);
  const bool waits = finished_ || says_it_waits_ || seems_to_wait_;
  notices_.set_awaited(waits && acknowledged_ + lease_->held_rows() < next_row_, now);
  put_notice(out, notices_.news(now));
  if (acknowledged_ < next_row_ || notices_.in_trouble()) next_poll_ = std::min(next_poll_, now + disk_check);
  return next_poll_;
}

void PublishSession::explain(const Error& error, Bytes& out) {
  // A disk that has recovered ends the connection, so that the publisher resends.
  if (lease_) {
    begin_output(out);
    put_notice(out, notices_.last_news(false));
  }
  NativeSession::explain(error, out);
}

}  // namespace lem::server
