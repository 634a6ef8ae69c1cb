#pragma once

#include "proto/native/framing.hpp"

// What one message of the broker holds. docs/fleet.md has the layout.
namespace lem::fleet {

/// Consecutive records of one epoch, as the native protocol sends them to a subscriber with handle 1.
struct Batch {
  native::Position start;
  std::uint64_t records = 0;
  bool is_key = false;  ///< `messages` begins with a Start
  Timestamp latest{};   ///< no row of it is later; rounded up to a second on the way
  Bytes messages;

  [[nodiscard]] native::Position end() const { return {start.epoch, start.sequence + records}; }
};

inline constexpr native::Handle batch_handle{1};
inline constexpr std::size_t max_batch_bytes = native::max_daemon_message + max_frame_bytes;
/// A part's bytes beyond its share of the batch are at most this many.
inline constexpr std::size_t max_part_overhead = 64;

/// A batch, or a piece of one that was too large for the broker.
struct Part {
  Batch batch;  ///< with this part's share of `messages`
  std::uint64_t offset = 0;
  std::uint64_t remaining = 0;  ///< bytes in later parts
};

/// The part of `batch` that starts at `offset`, in at most `max_size` bytes. Moves `offset` past it.
[[nodiscard]] Bytes next_part(const Batch& batch, std::size_t& offset, std::size_t max_size);
/// Throws for bytes that are no part, or one of a later release.
[[nodiscard]] Part parse_part(ByteView bytes);

/// Joins one stream's parts. Among them may be repeats, and beginnings that a gateway abandoned with a connection,
/// which can reach the broker after parts that were sent later.
class Assembler {
 public:
  /// A batch, if `part` completes one.
  [[nodiscard]] std::optional<Batch> add(Part part);
  /// Whether `part` belongs to a batch that is being joined.
  [[nodiscard]] bool expects(const Part& part) const;
  [[nodiscard]] bool busy() const { return !partials_.empty(); }

 private:
  static constexpr std::size_t max_partials = 3;

  std::vector<Part> partials_;  ///< each from its batch's beginning
};

}  // namespace lem::fleet
