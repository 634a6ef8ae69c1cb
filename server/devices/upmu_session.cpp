#include "server/devices/upmu_session.hpp"

#include <utility>

#include "common/text/quantities.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::server {
namespace {

using upmu::MessageHead;

/// FNV-1a. Journals hold these numbers, so it must never change.
SourceId source_of(std::string_view serial, ByteView more) {
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const ByteView part : {as_bytes(serial), more}) {
    for (const std::uint8_t byte : part) hash = (hash ^ byte) * 0x100000001B3;
  }
  return SourceId{hash | 1U};
}

}  // namespace

void UpmuSession::receive(ByteView bytes, Instant now) {
  if (between_files() || (stage_ == Stage::records && progress_.add(bytes.size()))) last_progress_ = now;
  put_bytes(input_, bytes);
  parse(now);
}

Instant UpmuSession::pause_input(Instant now) {
  const bool ahead = stage_ == Stage::saving && !input_.empty();
  const bool congested = intake_.journal.congested();
  if (congested) last_progress_ = now;  // the silence is not the device's doing
  return ahead || congested ? now + std::chrono::milliseconds(20) : now;
}

void UpmuSession::parse(Instant now) {
  std::size_t used = 0;
  while (stage_ != Stage::saving && !stopping_) {
    if (stage_ == Stage::records && file_.remaining == 0) {
      if (!file_.rows.empty()) {
        lease_->flush();
        lease_->hurry();
      }
      stage_ = Stage::saving;
      peer_.wake();
      break;
    }
    const std::size_t size = step(ByteView(input_).subspan(used), now);
    if (size == 0) break;
    used += size;
  }
  input_.erase(input_.begin(), stopping_ ? input_.end() : input_.begin() + static_cast<std::ptrdiff_t>(used));
}

std::size_t UpmuSession::step(ByteView input, Instant now) {
  if (stage_ == Stage::records) {
    const std::size_t size = take_record(input.first(std::min(input.size(), file_.remaining)), now);
    file_.remaining -= size;
    return size;
  }
  if (stage_ == Stage::head) {
    if (input.size() < MessageHead::size) return 0;
    file_ = {.head = upmu::parse_message_head(input)};
    if (file_.head.serial_size == 0) throw Error(ErrorKind::corrupt, "a µPMU's message has no serial number");
    stage_ = Stage::names;
    return MessageHead::size;
  }
  const std::size_t serial_at = MessageHead::padded(file_.head.path_size);
  const std::size_t size = serial_at + MessageHead::padded(file_.head.serial_size);
  if (input.size() < size) return 0;
  file_.path = as_text(input.first(file_.head.path_size));
  const std::string_view serial = as_text(input.subspan(serial_at, file_.head.serial_size));
  file_.serial = printable(serial.substr(0, serial.find('\0')));
  std::ranges::replace(file_.serial, '/', '_');
  file_.remaining = file_.head.payload_size;
  stage_ = Stage::records;
  last_progress_ = now;
  return size;
}

std::size_t UpmuSession::take_record(ByteView input, Instant now) {
  const std::size_t size = input.size() < upmu::base_record_size ? upmu::base_record_size : upmu::record_size(input);
  if (input.size() < size) {
    if (input.size() < file_.remaining) return 0;
    file_.fault = fmt::format("it ends {} bytes into a record", input.size());
    return input.size();
  }
  try {
    upmu::parse_record(input.first(size), record_);
  } catch (const Error& error) {
    file_.fault = error.what();
    return size;
  }
  const auto [source, first] = number(input.first(size));
  if (!lease_ || attached_ != std::tuple(source, record_.extended)) attach(source);
  lease_->append(record_.rows, now, first);
  if (file_.rows.empty() || file_.rows.back().first != source || file_.rows.back().second.end != first) {
    file_.rows.push_back({source, {first, first}});
  }
  file_.rows.back().second.end += record_.rows.size();
  return size;
}

// The protocol's ids start again with each sender, so a resend is known by its serial number and its seconds. Where a
// second may be used twice, by a clock that is unset, leaps or steps back, it is known by its content instead.
std::pair<SourceId, std::uint64_t> UpmuSession::number(ByteView bytes) {
  using namespace std::chrono;
  const std::size_t count = record_.rows.size();
  const auto rate = static_cast<std::uint8_t>(count);
  const SourceId by_second = source_of(file_.serial, {&rate, 1});
  if (file_.rows.empty()) attach(by_second);
  const bool doubtful = record_.leap || record_.second < sys_days(2010y / January / 1) ||
                        (file_.last_second && record_.second <= *file_.last_second) ||
                        !digests_.claim(lease_->stream(), record_.second, crc32c(bytes));
  if (!record_.leap) file_.last_second = std::max(record_.second, file_.last_second.value_or(record_.second));
  const bool continues = std::exchange(file_.by_content, doubtful);
  if (!doubtful) return {by_second, record_.second.time_since_epoch().count() * count};
  if (continues) return {file_.rows.back().first, file_.rows.back().second.end};
  return {source_of(file_.serial, bytes), 0};
}

void UpmuSession::attach(SourceId source) {
  const std::string name = ingest_->stream.empty() ? file_.serial : ingest_->stream;
  const bool fresh = !lease_ || lease_->stream().name() != name;
  lease_.emplace(intake_.streams.attach(name, {.id = source,
                                               .schema = upmu::schema(record_.extended),
                                               .rate = static_cast<double>(record_.rows.size()),
                                               .protocol = "upmu",
                                               .peer = to_string(peer_.address),
                                               .wake = peer_.wake,
                                               .identity = peer_.address.host + " " + file_.serial}));
  attached_ = {source, record_.extended};
  if (fresh)
    log::info("stream {}: the µPMU {} at {} pushes files", quote(name), quote(file_.serial), to_string(peer_.address));
}

void UpmuSession::end_of_input() {
  if (stage_ != Stage::saving && !between_files()) {
    throw Error(ErrorKind::corrupt, "the input is truncated: it ended inside a file");
  }
}

Instant UpmuSession::poll(Bytes& out, Instant now) {
  const auto durable = [this](const auto& part) { return lease_->is_durable(part.first, part.second); };
  if (stage_ == Stage::saving && std::ranges::all_of(file_.rows, durable)) {
    if (!file_.fault.empty()) {
      log::warning("the µPMU {} must keep {}, of which only the readable records were taken: {}", quote(file_.serial),
                   quote(file_.path), file_.fault);
      intake_.drops.add(Drop::bad_file, 1);
    }
    // Where the id is itself 0, zeros would read as success, so the connection closes without an answer.
    if (!file_.fault.empty() && file_.head.id == 0) throw Error(ErrorKind::corrupt, file_.fault);
    put_fixed(out, file_.fault.empty() ? file_.head.id : std::uint32_t{0});
    stage_ = Stage::head;
    last_progress_ = now;
    parse(now);
  }
  done_ = stopping_ && (stage_ != Stage::saving || !intake_.journal.works());
  return never;
}

Instant UpmuSession::check_timeouts(Instant now) {
  const Limits& limits = intake_.limits;
  const auto [limit, missing] = [&]() -> std::pair<Duration, std::string_view> {
    if (between_files()) return {silence, "nothing arrived"};
    if (stage_ == Stage::saving) return {silence, "a file could not be stored"};
    if (stage_ == Stage::records) return {limits.idle_timeout, "no more of a file arrived"};
    return {limits.handshake_timeout, "the head of a file did not arrive"};
  }();
  if (now >= last_progress_ + limit)
    throw Error(ErrorKind::io, fmt::format("{} within {}", missing, format_duration(limit)));
  // A message may begin at any moment, and then has less time.
  return std::min(last_progress_ + limit, now + std::min(limits.handshake_timeout, limits.idle_timeout));
}

}  // namespace lem::server
