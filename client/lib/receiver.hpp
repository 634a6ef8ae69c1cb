#pragma once

#include <map>

#include "lem/subscriber.hpp"
#include "proto/source_rows.hpp"

namespace lem::client {

/// A subscriber's decoders. Turns the daemon's messages into deliveries, each row once, across connections.
class Receiver {
 public:
  Receiver(proto::Window window, std::size_t max_decoder_bytes) : window_(window), max_bytes_(max_decoder_bytes) {}

  /// Takes a Welcome, Start, Gap or frame. Throws for any other message, and for one that does not fit the state.
  [[nodiscard]] std::optional<Delivery> handle(const proto::Message& message);
  /// Where each stream stands, for the next connection.
  [[nodiscard]] std::vector<proto::Cursor> cursors() const;

 private:
  struct Stream {
    std::string name;
    proto::Handle handle{};
    std::shared_ptr<const Layout> layout;
    std::uint32_t layout_checksum = 0;
    std::optional<StreamDecoder> decoder;
    std::optional<Bytes> snapshot;  ///< until a delivery has carried it
    proto::Position position;
    std::uint64_t row = 0;
    std::uint64_t reported = 0;  ///< rows after `row` that the daemon has said are missing
    proto::SourceId source{};
    std::uint64_t source_row = 0;
    /// After a crash the daemon may encode rows again that it had forwarded but not yet stored.
    proto::SourceRows delivered;
  };

  std::optional<Delivery> start(const proto::Start& message);
  Delivery missing(const proto::Gap& gap);
  Delivery decode(Stream& stream, ByteView frame);
  [[nodiscard]] std::vector<RowSpan> wanted(const Stream& stream, const Rows& rows) const;
  Stream& bound(proto::Handle handle);

  proto::Window window_;
  std::size_t max_bytes_;
  std::size_t bytes_ = 0;
  std::map<std::string, Stream> streams_;
  std::map<proto::Handle, Stream*> handles_;
};

}  // namespace lem::client
