#include "server/ingest/native_datagrams.hpp"

#include "core/base/crc32c.hpp"
#include "core/base/text.hpp"

namespace lem::server {

NativeDatagrams::Sender::Sender(const native::Publish& publish, const std::shared_ptr<Stream>& fed)
    : schema(publish.schema),
      stream(fed),
      reorder(std::min<Duration>(fed->max_latency() / 2, std::chrono::milliseconds(200)),
              {.rows = [this](const Rows& rows, Instant arrival) { lease->append(rows, arrival); },
               .lost =
                   [this](std::uint64_t count) {
                     log::warning("stream {}: gap: {} rows were lost in transit", quote(stream->name()), count);
                     lease->report_gap(count);
                   },
               .duplicate = [this](std::uint64_t count) { stream->count_drop(Drop::duplicate, count); }}) {}

DatagramPart NativeDatagrams::sort(const net::Address& /*sender*/, ByteView datagram) {
  return {datagram.size(), crc32c(native::stream_of_datagram(datagram))};
}

void NativeDatagrams::receive(const net::Address& address, ByteView bytes, Instant now) {
  Drop reason = Drop::bad_datagram;
  try {
    const native::Datagram datagram = native::parse_datagram(bytes);
    Rows rows;
    native::to_rows(datagram.batch, datagram.publish.schema, rows);
    reason = Drop::refused;
    accept(address, datagram, std::move(rows), now);
  } catch (const Error& error) {
    intake_.drops.add(reason, 1);
    log::warning("dropped a datagram from {}: {}", to_string(address), error.what());
  }
}

void NativeDatagrams::accept(const net::Address& address, const native::Datagram& datagram, Rows rows, Instant now) {
  const native::Publish& publish = datagram.publish;
  const std::uint64_t end_row = datagram.batch.first_row + rows.size();
  const std::pair key{publish.stream, publish.source};
  auto found = senders_.find(key);
  const bool known = found != senders_.end();
  if (known && found->second.schema != publish.schema) {
    throw Error(ErrorKind::invalid, "its channels differ from those that its source sent before");
  }
  if (known && !found->second.lease && end_row <= found->second.reorder.next_row()) {
    found->second.stream->count_drop(Drop::duplicate, rows.size());
    return;
  }
  if (!known && senders_.size() >= 2 * intake_.limits.max_streams) {
    std::erase_if(senders_, [](const auto& entry) { return !entry.second.lease; });
  }
  if (!known || !found->second.lease) {
    Lease lease = intake_.streams.attach(
        publish.stream, {SourceId::unnumbered, publish.schema, publish.rate, "native", to_string(address), nullptr});
    log::info("stream {}: {} sends {} channels", quote(publish.stream), to_string(address),
              publish.schema.channels.size());
    found = senders_.try_emplace(key, publish, lease.stream().shared_from_this()).first;
    found->second.lease.emplace(std::move(lease));
  }
  Sender& sender = found->second;
  sender.last_heard = now;
  if (datagram.last) sender.end_row = end_row;
  sender.reorder.add(datagram.batch.first_row, std::move(rows), now);
  next_tick_ = std::min(next_tick_, settle(sender, now));
}

Instant NativeDatagrams::settle(Sender& sender, Instant now) {
  sender.reorder.expire(now);
  if (sender.lease && sender.end_row && sender.reorder.next_row() >= *sender.end_row) {
    sender.reorder.expire(never);
    sender.lease->finish();
    sender.lease.reset();
  }
  if (now >= sender.last_heard + lease_time) sender.lease.reset();
  return sender.lease ? std::min(sender.reorder.deadline(), sender.last_heard + lease_time)
                      : sender.last_heard + memory_time;
}

Instant NativeDatagrams::tick(Instant now) {
  if (now < next_tick_) return next_tick_;
  next_tick_ = never;
  for (auto entry = senders_.begin(); entry != senders_.end();) {
    const Instant next = settle(entry->second, now);
    if (next > now) next_tick_ = std::min(next_tick_, next);
    entry = next > now ? std::next(entry) : senders_.erase(entry);
  }
  return next_tick_;
}

void NativeDatagrams::shut_down() {
  for (auto& [key, sender] : senders_) sender.reorder.expire(never);
  senders_.clear();
}

}  // namespace lem::server
