#pragma once

#include <map>

#include "client/lib/track.hpp"

namespace lem::client {

/// A subscriber's decoders. Turns the daemon's messages into deliveries, each row once, across connections.
class Receiver {
 public:
  using Notify = std::function<void(const std::string&)>;

  /// `notify` hears of rows that are out of time order, once for each stream.
  Receiver(native::Window window, std::size_t max_decoder_bytes, Notify notify = {})
      : window_(window), max_bytes_(max_decoder_bytes), notify_(std::move(notify)) {}

  /// Goes on from where an earlier receiver stood. Comes before any message.
  void restore(ByteView bookmark);
  /// Takes a Welcome, Start, Gap, Leap, Filled or frame. Throws for any other message, and for one that does not fit
  /// the state.
  [[nodiscard]] std::optional<Delivery> handle(const native::Message& message);

  /// Where each stream stands, for the next connection.
  [[nodiscard]] std::vector<native::Cursor> cursors() const;
  /// The first epoch that began after the subscription did, once that is known.
  [[nodiscard]] std::optional<native::EpochId> since() const { return since_; }
  [[nodiscard]] Bytes bookmark(const std::string& stream) const;

 private:
  /// A backlog is named by its end, and the current rows by nothing.
  using TrackName = std::optional<native::Position>;

  struct Stream {
    std::map<TrackName, Track> tracks;
    /// Rows can come twice: after a crash the daemon encodes those again that it had forwarded but not stored, a
    /// backlog overlaps what follows it, and a bookmark lies at the start of a frame.
    native::SourceRows delivered;
    bool out_of_order = false;
  };

  struct Binding {
    Stream* stream;
    Track* track;
  };

  std::optional<Delivery> start(const native::Start& message);
  std::optional<Delivery> gap(const native::Gap& message);
  void leap(const native::Cursor& to);
  void drop(const native::Filled& filled);
  Delivery decode(Binding binding, ByteView frame);
  [[nodiscard]] std::vector<RowSpan> wanted(const std::vector<native::RowRange>& fresh, std::uint64_t first_number,
                                            const Rows& rows) const;
  void check_order(Binding binding, const Rows& rows);
  /// Makes the track of a stream's current rows if it is missing, but throws for an unknown backlog.
  Binding find(const std::string& stream, TrackName name);
  Binding bound(native::Handle handle);
  void unbind(const Track& track);

  native::Window window_;
  std::size_t max_bytes_;
  Notify notify_;
  std::size_t bytes_ = 0;
  std::optional<native::EpochId> since_;
  std::map<std::string, Stream> streams_;
  std::map<native::Handle, Binding> handles_;
};

}  // namespace lem::client
