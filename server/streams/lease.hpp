#pragma once

#include <memory>
#include <string>

#include "proto/native/source_rows.hpp"
#include "server/base/clock.hpp"
#include "server/base/record.hpp"

namespace lem::server {

class Stream;

/// What the status says of a source, and may change while it feeds its stream.
struct SourceDetails {
  std::string peer;
  std::size_t feeds = 1;  ///< the ways by which its rows come
  std::string warning;    ///< why its values cannot be trusted; empty if they can
};

/// A source's sole right to feed a stream, until it is destroyed or the same source connects again. After that, calls
/// that would add to the stream throw.
class Lease {
 public:
  Lease(std::shared_ptr<Stream> stream, std::uint64_t number) : stream_(std::move(stream)), number_(number) {}
  Lease(Lease&&) noexcept = default;
  Lease& operator=(Lease&&) = delete;
  ~Lease();

  /// `first_row` is in the source's numbering, if it has one. Rows that the stream already has are dropped.
  void append(const Rows& rows, ArrivalSpan arrival, std::uint64_t first_row = 0);
  /// Releases all that waits, so that the gap lies between the rows before it and those after it.
  void report_gap(std::uint64_t lost_rows);
  void describe(SourceDetails details);
  /// Releases all that waits.
  void flush();
  /// Also ends the epoch and syncs it: the source will not go on.
  void finish();
  /// The source waits for its acknowledgement. Syncs the released rows at once, and until the next `append` also the
  /// others as they are released.
  void hurry();

  /// Rows that have not been released, and so cannot be synced yet.
  [[nodiscard]] std::uint64_t held_rows() const;
  /// The source's first row, at or after `row`, that the stream lacks.
  [[nodiscard]] std::uint64_t first_missing(std::uint64_t row) const;
  /// The source's first row, at or after `row`, that must not be acknowledged yet.
  [[nodiscard]] std::uint64_t first_not_durable(std::uint64_t row) const;
  /// Whether these rows of any source may be acknowledged.
  [[nodiscard]] bool is_durable(SourceId source, native::RowRange rows) const;
  [[nodiscard]] Stream& stream() const { return *stream_; }

 private:
  std::shared_ptr<Stream> stream_;
  std::uint64_t number_;
};

}  // namespace lem::server
