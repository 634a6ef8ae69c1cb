#include "proto/native/messages.hpp"

#include <fmt/core.h>
#include <google/protobuf/stubs/logging.h>

#include <cmath>

#include "core/base/bytes.hpp"
#include "core/layout/kind.hpp"
#include "core/layout/provenance.hpp"
#include "lemstream.pb.h"
#include "proto/native/framing.hpp"
#include "proto/native/stream_name.hpp"

namespace lem::native {
namespace {

template <class Enum>
auto number(Enum value) {
  return static_cast<std::underlying_type_t<Enum>>(value);
}

Timestamp to_time(std::int64_t nanoseconds) {
  return Timestamp(std::chrono::nanoseconds(nanoseconds));
}

Bytes to_bytes(const std::string& text) {
  return {text.begin(), text.end()};
}

std::uint64_t checked_row(std::uint64_t row) {
  if (row > max_row_number) throw Error(ErrorKind::corrupt, fmt::format("the row number {} is above 2^62", row));
  return row;
}

void check_version(std::uint32_t version) {
  if (version == protocol_version) return;
  throw Error(
      ErrorKind::unsupported,
      fmt::format("protocol version {} is not supported; this release speaks version {}", version, protocol_version));
}

void append(Bytes& out, const google::protobuf::MessageLite& message) {
  const std::size_t start = out.size();
  out.resize(start + message.ByteSizeLong());
  message.SerializeWithCachedSizesToArray(out.data() + start);
}

void parse(ByteView bytes, google::protobuf::MessageLite& message) {
  const google::protobuf::LogSilencer quiet;  // it would report bad UTF-8 on standard error
  if (!message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    throw Error(ErrorKind::corrupt, fmt::format("a message of {} bytes is malformed", bytes.size()));
  }
}

void fill(pb::Publish& to, const Publish& from) {
  to.set_stream(from.stream);
  for (const Channel& channel : from.schema.channels) {
    pb::Channel& added = *to.add_channels();
    added.set_name(channel.name);
    added.set_kind(number(channel.kind));
    added.set_unit(channel.unit);
    added.set_kind_is_final(channel.origin == KindOrigin::user);
    added.set_is_decoded(channel.is_decoded);
    added.set_device(std::string(as_text(channel.device)));
  }
  to.set_device(std::string(as_text(from.schema.device)));
  to.set_untimed(!from.schema.has_time);
  to.set_has_status(from.schema.has_status);
  to.set_rate(from.rate);
  to.set_source(number(from.source));
  to.set_first_row(from.first_row);
}

Publish read(const pb::Publish& from) {
  Publish to{
      .stream = from.stream(),
      .schema = {.has_time = !from.untimed(), .has_status = from.has_status(), .device = to_bytes(from.device())},
      .rate = from.rate(),
      .source = SourceId{from.source()},
      .first_row = checked_row(from.first_row())};
  check_stream_name(to.stream);
  for (const pb::Channel& channel : from.channels()) {
    const bool known = (channel.kind() != 0 || channel.kind_is_final()) && channel.kind() <= number(Kind::rocof);
    const KindOrigin origin = channel.kind_is_final() ? KindOrigin::user : KindOrigin::source;
    Channel& added = to.schema.channels.emplace_back(
        known ? Channel{channel.name(), static_cast<Kind>(channel.kind()), channel.unit(), origin}
              : channel_by_name(channel.name(), channel.unit()));
    added.is_decoded = channel.is_decoded();
    added.device = to_bytes(channel.device());
  }
  validate(to.schema);
  if (!std::isfinite(to.rate) || to.rate < 0) throw Error(ErrorKind::invalid, "the rate is negative or not finite");
  if (to.source == SourceId::unnumbered) throw Error(ErrorKind::invalid, "a publisher's source number must not be 0");
  return to;
}

void fill(pb::Position& to, Position from) {
  to.set_epoch(number(from.epoch));
  to.set_sequence(from.sequence);
}

Position read(const pb::Position& from) {
  return {EpochId{from.epoch()}, from.sequence()};
}

template <class WithBacklog>
std::optional<Position> read_backlog(const WithBacklog& from) {
  return from.has_backlog() ? std::optional(read(from.backlog())) : std::nullopt;
}

void fill(pb::Cursor& to, const Cursor& from) {
  to.set_stream(from.stream);
  to.set_epoch(number(from.position.epoch));
  to.set_sequence(from.position.sequence);
  to.set_row(from.row);
  to.set_source(number(from.source));
  to.set_source_row(from.source_row);
  to.set_layout_checksum(from.layout_checksum);
  to.set_lacks_state(from.lacks_state);
  if (from.backlog) fill(*to.mutable_backlog(), *from.backlog);
  to.set_end_row(from.end_row);
}

Cursor read(const pb::Cursor& from) {
  return {.stream = from.stream(),
          .position = {EpochId{from.epoch()}, from.sequence()},
          .row = checked_row(from.row()),
          .source = SourceId{from.source()},
          .source_row = checked_row(from.source_row()),
          .layout_checksum = from.layout_checksum(),
          .lacks_state = from.lacks_state(),
          .backlog = read_backlog(from),
          .end_row = checked_row(from.end_row())};
}

void fill(pb::Subscribe& to, const Subscribe& from) {
  for (const std::string& pattern : from.patterns) to.add_patterns(pattern);
  to.set_exact(from.exact);
  if (from.window.from) to.set_from_ns(from.window.from->time_since_epoch().count());
  if (from.window.until) to.set_until_ns(from.window.until->time_since_epoch().count());
  for (const Cursor& cursor : from.cursors) fill(*to.add_cursors(), cursor);
  to.set_live_first(from.live_first);
  to.set_takes_parts(from.takes_parts);
  to.set_no_wait(!from.waits_for_streams);
  to.set_codec_version(number(from.codec_version));
  if (from.since) to.set_since_epoch(number(*from.since));
}

Subscribe read(const pb::Subscribe& from) {
  Subscribe to{.patterns = {from.patterns().begin(), from.patterns().end()}, .exact = from.exact()};
  if (from.has_from_ns()) to.window.from = to_time(from.from_ns());
  if (from.has_until_ns()) to.window.until = to_time(from.until_ns());
  for (const pb::Cursor& cursor : from.cursors()) to.cursors.push_back(read(cursor));
  to.live_first = from.live_first();
  to.takes_parts = from.takes_parts();
  to.waits_for_streams = !from.no_wait();
  to.codec_version = from.codec_version() < 2 ? CodecVersion::v1 : CodecVersion::v2;
  if (from.since_epoch() != 0) to.since = EpochId{from.since_epoch()};
  return to;
}

void fill(pb::Batch& to, const Batch& from) {
  to.set_first_row(from.first_row);
  for (const Timestamp time : from.times) to.add_times_ns(time.time_since_epoch().count());
  to.mutable_status()->Add(from.status.begin(), from.status.end());
  to.mutable_values()->Add(from.values.begin(), from.values.end());
}

Batch read(const pb::Batch& from) {
  Batch to{.first_row = checked_row(from.first_row()),
           .status = {from.status().begin(), from.status().end()},
           .values = {from.values().begin(), from.values().end()}};
  to.times.reserve(from.times_ns_size());
  for (const std::int64_t time : from.times_ns()) to.times.push_back(to_time(time));
  return to;
}

Hello read(const pb::Hello& from) {
  check_version(from.version());
  if (from.has_publish()) return {read(from.publish()), from.token()};
  if (from.has_subscribe()) return {read(from.subscribe()), from.token()};
  throw Error(ErrorKind::corrupt, "the greeting asks neither to publish nor to subscribe");
}

Start read(const pb::Start& from) {
  check_stream_name(from.stream());
  return {.handle = Handle{from.handle()},
          .stream = from.stream(),
          .resumed = from.resumed(),
          .layout = to_bytes(from.layout()),
          .snapshot = to_bytes(from.snapshot()),
          .position = {EpochId{from.epoch()}, from.sequence()},
          .row = checked_row(from.row()),
          .source = SourceId{from.source()},
          .source_row = checked_row(from.source_row()),
          .skipped = from.skipped(),
          .backlog = read_backlog(from),
          .provenance = to_bytes(from.provenance()),
          .max_latency = std::chrono::milliseconds(from.max_latency_ms())};
}

/// Fills a Control message from each alternative of Message.
struct Filler {
  pb::Control& to;

  void operator()(const Hello& from) const {
    pb::Hello& hello = *to.mutable_hello();
    hello.set_version(from.version);
    hello.set_token(from.token);
    if (const auto* publish = std::get_if<Publish>(&from.role)) fill(*hello.mutable_publish(), *publish);
    if (const auto* subscribe = std::get_if<Subscribe>(&from.role)) fill(*hello.mutable_subscribe(), *subscribe);
  }
  void operator()(const Welcome& from) const {
    to.mutable_welcome()->set_version(protocol_version);
    to.mutable_welcome()->set_heartbeat_ms(static_cast<std::uint32_t>(from.heartbeat.count()));
    to.mutable_welcome()->set_next_row(from.next_row);
    to.mutable_welcome()->set_next_epoch(number(from.next_epoch));
    to.mutable_welcome()->set_live_first(from.live_first);
  }
  void operator()(const Start& from) const {
    pb::Start& start = *to.mutable_start();
    start.set_handle(number(from.handle));
    start.set_stream(from.stream);
    start.set_resumed(from.resumed);
    start.set_layout(std::string(as_text(from.layout)));
    start.set_snapshot(std::string(as_text(from.snapshot)));
    start.set_epoch(number(from.position.epoch));
    start.set_sequence(from.position.sequence);
    start.set_row(from.row);
    start.set_source(number(from.source));
    start.set_source_row(from.source_row);
    start.set_skipped(from.skipped);
    start.set_provenance(std::string(as_text(from.provenance)));
    start.set_max_latency_ms(static_cast<std::uint32_t>(from.max_latency.count()));
    if (from.backlog) fill(*start.mutable_backlog(), *from.backlog);
  }
  void operator()(const Gap& from) const {
    to.mutable_gap()->set_handle(number(from.handle));
    to.mutable_gap()->set_rows(from.rows);
    to.mutable_gap()->set_stream(from.stream);
    if (from.backlog) fill(*to.mutable_gap()->mutable_backlog(), *from.backlog);
  }
  void operator()(const Filled& from) const {
    to.mutable_filled()->set_stream(from.stream);
    fill(*to.mutable_filled()->mutable_backlog(), from.backlog);
  }
  void operator()(const Part& from) const {
    to.mutable_part()->set_key(number(from.key));
    to.mutable_part()->set_data(std::string(as_text(from.data)));
    to.mutable_part()->set_last(from.last);
  }
  void operator()(const Leap& from) const { fill(*to.mutable_leap()->mutable_to(), from.to); }
  void operator()(const Received& from) const { to.mutable_received()->set_bytes(from.bytes); }
  void operator()(const Waiting&) const { to.mutable_waiting(); }
  void operator()(const Bye& from) const {
    to.mutable_bye()->set_reason(static_cast<pb::Bye::Reason>(from.reason));
    to.mutable_bye()->set_text(from.text);
  }
  void operator()(const Batch& from) const { fill(*to.mutable_batch(), from); }
  void operator()(const Finish&) const { to.mutable_finish(); }
  void operator()(const Ack& from) const { to.mutable_ack()->set_rows(from.rows); }
  void operator()(const Notice& from) const { to.mutable_notice()->set_text(from.text); }
  void operator()(const Heartbeat&) const {}
  void operator()(const FrameMessage&) const { throw std::logic_error("a frame is not a control message"); }
};

Bye read(const pb::Bye& from) {
  const bool known = from.reason() == pb::Bye::COMPLETE || from.reason() == pb::Bye::UNAVAILABLE;
  return {known ? static_cast<Bye::Reason>(from.reason()) : Bye::Reason::refused, from.text()};
}

}  // namespace

void put_control(Bytes& out, const Message& message) {
  pb::Control control;
  std::visit(Filler{control}, message);
  append(out, control);
}

Message parse_control(ByteView bytes) {
  pb::Control control;
  parse(bytes, control);
  switch (control.message_case()) {
    case pb::Control::kHello:
      return read(control.hello());
    case pb::Control::kWelcome:
      check_version(control.welcome().version());
      return Welcome{checked_row(control.welcome().next_row()), EpochId{control.welcome().next_epoch()},
                     std::chrono::milliseconds(control.welcome().heartbeat_ms()), control.welcome().live_first()};
    case pb::Control::kBatch:
      return read(control.batch());
    case pb::Control::kFinish:
      return Finish{};
    case pb::Control::kAck:
      return Ack{control.ack().rows()};
    case pb::Control::kStart:
      return read(control.start());
    case pb::Control::kGap:
      return Gap{Handle{control.gap().handle()}, control.gap().rows(), control.gap().stream(),
                 read_backlog(control.gap())};
    case pb::Control::kPart:
      return Part{Handle{control.part().key()}, to_bytes(control.part().data()), control.part().last()};
    case pb::Control::kWaiting:
      return Waiting{};
    case pb::Control::kReceived:
      return Received{control.received().bytes()};
    case pb::Control::kLeap:
      check_stream_name(control.leap().to().stream());
      return Leap{read(control.leap().to())};
    case pb::Control::kFilled:
      return Filled{control.filled().stream(), read(control.filled().backlog())};
    case pb::Control::kNotice:
      return Notice{control.notice().text()};
    case pb::Control::kBye:
      return read(control.bye());
    case pb::Control::MESSAGE_NOT_SET:
      break;
  }
  return Heartbeat{};
}

void Start::set_layout(const Layout& whole) {
  layout = lem::serialize(whole);
  provenance = codec_version(whole) == CodecVersion::v1 ? serialize_provenance(whole) : Bytes{};
}

Layout Start::parsed_layout() const {
  Layout whole = parse_layout(layout);
  if (!provenance.empty()) read_provenance(provenance, whole.schema);
  return whole;
}

Bytes serialize(const Datagram& datagram) {
  pb::Datagram message;
  message.set_version(protocol_version);
  fill(*message.mutable_publish(), datagram.publish);
  fill(*message.mutable_batch(), datagram.batch);
  message.set_last(datagram.last);
  Bytes out(magic.begin(), magic.end());
  append(out, message);
  return out;
}

Datagram parse_datagram(ByteView bytes) {
  if (!as_text(bytes).starts_with(magic)) throw Error(ErrorKind::foreign, "it is not a lemstream datagram");
  pb::Datagram message;
  parse(bytes.subspan(magic.size()), message);
  check_version(message.version());
  return {read(message.publish()), read(message.batch()), message.last()};
}

ByteView stream_of_datagram(ByteView bytes) try {
  const auto field = [](ByteView message, std::uint64_t number) {
    enum WireType : std::uint8_t { varint, fixed64, sized };
    ByteView last;
    for (ByteReader in(message, "a datagram"); in.remaining() != 0;) {
      const std::uint64_t tag = in.varint();
      const std::uint64_t type = tag % 8;
      const std::uint64_t value = type == varint || type == sized ? in.varint() : 0;
      const ByteView body = in.take(type == varint ? 0 : type == sized ? value : type == fixed64 ? 8 : 4);
      if (tag / 8 == number) last = body;
    }
    return last;
  };
  const ByteView message = bytes.subspan(std::min(magic.size(), bytes.size()));
  return field(field(message, pb::Datagram::kPublishFieldNumber), pb::Publish::kStreamFieldNumber);
} catch (const Error&) {
  return {};
}

}  // namespace lem::native
