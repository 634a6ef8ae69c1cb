#pragma once

#include <chrono>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "lem/settings.hpp"

// The messages of lemstream.proto as plain types, so that only this library depends on Protocol Buffers.
namespace lem::native {

inline constexpr std::uint32_t protocol_version = 1;

/// Each side sends something at least this often.
inline constexpr std::chrono::seconds heartbeat_interval{15};

/// A subscriber that asks for live rows first says how much it has read, whenever that has grown by this many bytes.
inline constexpr std::size_t receipt_bytes = 512;
/// The backlogs that one subscriber may have of one stream.
inline constexpr std::size_t max_backlogs = 16;

/// Row numbers stay far enough below 2^64 that adding counts to them cannot overflow.
inline constexpr std::uint64_t max_row_number = std::uint64_t{1} << 62U;

/// Names one sender's numbering of its rows.
enum class SourceId : std::uint64_t { unnumbered = 0 };
/// One life of a stream's encoders. Later epochs have larger numbers.
enum class EpochId : std::uint64_t {};
/// A connection's short name for a stream, from 1.
enum class Handle : std::uint32_t {};

/// Names a frame or a gap record of a stream. As a cursor, it names the next one wanted.
struct Position {
  EpochId epoch{};
  std::uint64_t sequence = 0;

  [[nodiscard]] Position next() const { return {epoch, sequence + 1}; }
  bool operator==(const Position&) const = default;
  std::strong_ordering operator<=>(const Position&) const = default;
};

/// The times from `from` up to, but without, `until`.
struct Window {
  std::optional<Timestamp> from;
  std::optional<Timestamp> until;

  [[nodiscard]] bool overlaps(Timestamp earliest, Timestamp latest) const {
    return (!from || latest >= *from) && (!until || earliest < *until);
  }
  [[nodiscard]] bool contains(Timestamp time) const { return overlaps(time, time); }
};

struct Publish {
  std::string stream;
  Schema schema;
  double rate = 0;
  SourceId source{};
  std::uint64_t first_row = 0;
};

struct Cursor {
  std::string stream;
  Position position;
  std::uint64_t row = 0;
  SourceId source{};
  std::uint64_t source_row = 0;
  std::uint32_t layout_checksum = 0;
  bool lacks_state = false;
  std::optional<Position> backlog;  ///< where it ends, if it is a backlog
  std::uint64_t end_row = 0;        ///< of the backlog
};

struct Subscribe {
  std::vector<std::string> patterns;
  bool exact = false;
  Window window;
  std::vector<Cursor> cursors;
  std::optional<EpochId> since;
  CodecVersion codec_version = CodecVersion::v2;  ///< the newest that the subscriber decodes
  bool live_first = false;
  bool takes_parts = false;
  bool waits_for_streams = true;
};

struct Hello {
  std::variant<Publish, Subscribe> role;
  std::string token;
  std::uint32_t version = protocol_version;
};

struct Welcome {
  std::uint64_t next_row = 0;
  EpochId next_epoch{};
  std::chrono::milliseconds heartbeat = heartbeat_interval;
  bool live_first = false;
};

/// Rows as they travel. `values` is row after row.
struct Batch {
  std::uint64_t first_row = 0;
  std::vector<Timestamp> times;
  std::vector<Status> status;
  std::vector<double> values;
};

[[nodiscard]] Batch to_batch(const Rows& rows, std::size_t first, std::size_t count, std::uint64_t first_row);
/// Throws unless `batch` is whole rows of `schema`.
void to_rows(const Batch& batch, const Schema& schema, Rows& rows);

struct Finish {};

struct Waiting {};

struct Ack {
  std::uint64_t rows = 0;
};

struct Start {
  Handle handle{};
  std::string stream;
  bool resumed = false;
  Bytes layout;
  Bytes snapshot;
  Position position;
  std::uint64_t row = 0;
  SourceId source{};
  std::uint64_t source_row = 0;
  bool skipped = false;
  std::optional<Position> backlog;
  Bytes provenance;
  std::chrono::milliseconds max_latency{};

  /// These two use `layout` and `provenance`.
  void set_layout(const Layout& whole);
  [[nodiscard]] Layout parsed_layout() const;
};

struct Gap {
  Handle handle{};
  std::uint64_t rows = 0;
  std::string stream;  ///< instead of a handle, for rows that the journal lacks
  std::optional<Position> backlog;
};

struct Leap {
  Cursor to;
};

struct Filled {
  std::string stream;
  Position backlog;
};

struct Part {
  Handle key{};
  Bytes data;
  bool last = false;
};

struct Received {
  std::uint64_t bytes = 0;
};

struct Notice {
  std::string text;
};

struct Bye {
  enum class Reason { complete = 1, unavailable = 2, refused = 3 };
  Reason reason = Reason::refused;
  std::string text;
};

/// An encoded frame. The bytes belong to whoever made the message.
struct FrameMessage {
  Handle handle{};
  ByteView bytes;
};

/// A sign of life. A control message from a later release, which this one does not know, also reads as one.
struct Heartbeat {};

using Message = std::variant<Heartbeat, Hello, Welcome, Batch, Finish, Ack, Start, Gap, Notice, Bye, FrameMessage,
                             Waiting, Received, Leap, Filled, Part>;

struct Datagram {
  Publish publish;
  Batch batch;
  bool last = false;
};

/// Appends the protobuf form of any message but a Heartbeat or a FrameMessage.
void put_control(Bytes& out, const Message& message);
/// Throws for bytes that are no Control message, for another protocol version, and for an invalid name or schema.
[[nodiscard]] Message parse_control(ByteView bytes);

[[nodiscard]] Bytes serialize(const Datagram& datagram);
[[nodiscard]] Datagram parse_datagram(ByteView bytes);
/// The name of its stream, found without reading the rest. Empty if it has none.
[[nodiscard]] ByteView stream_of_datagram(ByteView bytes);

}  // namespace lem::native
