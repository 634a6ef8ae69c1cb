#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "lem/connect.hpp"
#include "lem/error.hpp"
#include "lem/rows.hpp"

namespace lem {

struct PublisherOptions {
  ConnectOptions connect;
  std::string stream;
  Schema schema;
  /// Rows a second. With 0, the daemon goes by the first timestamps.
  double rate = 0;
  /// Rows are kept until the daemon acknowledges them. `publish` blocks while they take more memory than this. From
  /// half of it on, the daemon is asked to sync them at once.
  std::size_t max_unacknowledged_bytes = std::size_t{64} << 20U;
};

/// Sends one stream's rows to a daemon. Over TCP it reconnects and resends by itself, and no row is doubled. Over UDP
/// nothing is acknowledged or resent. Use it from one thread at a time. Failures throw lem::Error.
class Publisher {
 public:
  /// Returns once the daemon has accepted the stream.
  explicit Publisher(PublisherOptions options);
  Publisher(Publisher&&) noexcept;
  Publisher& operator=(Publisher&&) noexcept;
  /// Does not wait: without `finish`, rows that are not acknowledged may be lost.
  ~Publisher();

  void publish(const Rows& rows);
  /// Ends the stream, and returns once every row has been acknowledged.
  void finish();

  /// The rows that `publish` has taken, also those of a call that was stopped halfway.
  [[nodiscard]] std::uint64_t published_rows() const;
  /// While rows keep coming, this rises once in the daemon's `sync_interval`. When they stop, it catches up sooner.
  [[nodiscard]] std::uint64_t acknowledged_rows() const;
  [[nodiscard]] std::uint64_t bytes_sent() const;

  class Transport;

 private:
  Schema schema_;
  std::unique_ptr<Transport> transport_;
  bool finished_ = false;
};

}  // namespace lem
