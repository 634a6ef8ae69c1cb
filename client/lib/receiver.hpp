#pragma once

#include <map>

#include "lem/subscriber.hpp"
#include "proto/native/source_rows.hpp"

namespace lem::client {

/// A subscriber's decoders. Turns the daemon's messages into deliveries, each row once, across connections.
class Receiver {
 public:
  Receiver(native::Window window, std::size_t max_decoder_bytes) : window_(window), max_bytes_(max_decoder_bytes) {}

  /// Takes a Welcome, Start, Gap or frame. Throws for any other message, and for one that does not fit the state.
  [[nodiscard]] std::optional<Delivery> handle(const native::Message& message);
  /// Where each stream stands, for the next connection.
  [[nodiscard]] std::vector<native::Cursor> cursors() const;

 private:
  struct Stream {
    std::string name;
    native::Handle handle{};
    std::shared_ptr<const Layout> layout;
    std::uint32_t layout_checksum = 0;
    std::optional<StreamDecoder> decoder;
    std::optional<Bytes> snapshot;  ///< until a delivery has carried it
    native::Position position;
    std::uint64_t row = 0;
    std::uint64_t reported = 0;  ///< rows after `row` that the daemon has said are missing
    native::SourceId source{};
    std::uint64_t source_row = 0;
    /// After a crash the daemon may encode rows again that it had forwarded but not yet stored.
    native::SourceRows delivered;
  };

  std::optional<Delivery> start(const native::Start& message);
  Delivery missing(const native::Gap& gap);
  Delivery decode(Stream& stream, ByteView frame);
  [[nodiscard]] std::vector<RowSpan> wanted(const Stream& stream, const Rows& rows) const;
  Stream& bound(native::Handle handle);

  native::Window window_;
  std::size_t max_bytes_;
  std::size_t bytes_ = 0;
  std::map<std::string, Stream> streams_;
  std::map<native::Handle, Stream*> handles_;
};

}  // namespace lem::client
