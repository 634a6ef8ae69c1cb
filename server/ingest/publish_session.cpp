#include "server/ingest/publish_session.hpp"

#include "core/base/text.hpp"

namespace lem::server {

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
    if (batch->first_row > next_row_) {
      throw Error(ErrorKind::corrupt,
                  fmt::format("a batch starts at row {}, but row {} is next", batch->first_row, next_row_));
    }
    native::to_rows(*batch, schema_, rows_);
    lease_->append(rows_, now, batch->first_row);
    next_row_ = std::max(next_row_, batch->first_row + rows_.size());
  } else if (std::holds_alternative<native::Finish>(message)) {
    lease_->finish();
    finished_ = true;
    peer().wake();
  } else {
    throw Error(ErrorKind::corrupt, "a publisher may send only rows after its greeting");
  }
}

Instant PublishSession::pause_input(Instant now) {
  if (!lease_ || !intake_.journal.congested()) return now;
  excuse_silence(now);
  return now + std::chrono::milliseconds(20);
}

bool PublishSession::drained() const {
  return acknowledged_ >= next_row_ || !intake_.journal.works();
}

Instant PublishSession::produce(Bytes& out, Instant /*now*/) {
  if (const std::uint64_t durable = lease_->first_not_durable(acknowledged_); durable > acknowledged_) {
    acknowledged_ = durable;
    native::put_message(out, native::Ack{durable});
  }
  if (finished_ && acknowledged_ >= next_row_) {
    lease_.reset();  // before the publisher hears of it, so that its successor finds the stream free
    say_bye(out, {native::Bye::Reason::complete, ""});
  }
  return never;
}

}  // namespace lem::server
