#pragma once

#include "lem/publisher.hpp"
#include "proto/native/messages.hpp"

namespace lem {

/// What a Publisher does over TCP, or over UDP.
class Publisher::Transport {
 public:
  virtual ~Transport() = default;

  /// `rows` are valid and not empty.
  virtual void publish(const Rows& rows) = 0;
  virtual void finish() = 0;
  [[nodiscard]] virtual std::uint64_t published_rows() const = 0;
  [[nodiscard]] virtual std::uint64_t acknowledged_rows() const = 0;
  [[nodiscard]] virtual std::uint64_t bytes_sent() const = 0;
};

namespace client {

[[nodiscard]] std::unique_ptr<Publisher::Transport> publish_over_tcp(PublisherOptions options, native::Publish publish);
[[nodiscard]] std::unique_ptr<Publisher::Transport> publish_over_udp(PublisherOptions options, native::Publish publish);

/// The most bytes that one row of `schema` takes in a batch.
[[nodiscard]] inline std::size_t row_bytes(const Schema& schema) {
  return sizeof(double) * schema.channels.size() + (schema.has_time ? sizeof(Timestamp) : 0) +
         (schema.has_status ? 5 : 0);
}

}  // namespace client
}  // namespace lem
