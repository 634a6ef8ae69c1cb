#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "lem/connect.hpp"
#include "lem/file.hpp"

namespace lem {

/// For a "nats://" or "nats+tls://" address, which may list several servers with commas between them.
struct FleetOptions {
  std::string stream = "LEM";    ///< the JetStream stream
  std::string user;              ///< makes the connection's token this user's password
  std::string credentials_file;  ///< a NATS .creds file
};

struct SubscriberOptions {
  ConnectOptions connect;
  /// Each is `STREAM/CHANNEL` with globs on both sides, or `STREAM` for all its channels. Through a fleet's
  /// broker, patterns and the names of streams begin with `GATEWAY/`.
  std::vector<std::string> patterns;
  /// Starts in the daemon's journal, at rows of this time or later, and runs on into live data. `Timestamp::min()` asks
  /// for all that it holds. Without it, the next frame is the first.
  std::optional<Timestamp> from;
  /// Takes only rows before this time, and finishes once every stream has passed it.
  std::optional<Timestamp> until;
  /// Takes the daemon's lossless copy instead of the compressed stream.
  bool exact = false;
  /// The most memory that the decoders of all streams together may need.
  std::size_t max_decoder_bytes = std::size_t{8} << 30U;
  FleetOptions fleet;
  /// After an outage, and with `from`, current rows come at once and the older ones fill in behind them. Each row still
  /// comes once, but not in time order. The daemon then sends only as fast as `next` is called.
  bool live_first = false;
  /// From Subscriber::bookmark, of an earlier subscriber with the same address and `exact`. Each stream goes
  /// on after the last row that was delivered then, and streams that have appeared since come from their start.
  std::vector<Bytes> bookmarks;
  /// Called from `next` with the bookmark before a stream's next frame, wherever its decoder starts afresh. That may be
  /// long before the frame comes.
  std::function<void(const std::string& stream, const Bytes& bookmark)> on_start;
  /// With `until`: if no stream matches, wait 10 s for one, and until the window is past, before that is an error.
  bool waits_for_streams = true;
};

/// One frame of one stream, decoded; or, if `lost_rows` is not zero, a gap in it.
struct Delivery {
  std::string stream;
  std::shared_ptr<const Layout> layout;  ///< of the chosen channels; may be null for a gap
  Rows rows;                             ///< may be empty
  std::uint64_t lost_rows = 0;

  // For keeping the frames as they came, with a FileWriter.
  std::optional<Bytes> snapshot;  ///< set where the decoder started afresh
  Bytes frame;
  std::vector<RowSpan> kept;  ///< where `rows` lie among all rows of the frame
  bool whole = true;          ///< `rows` are all of them
  /// With `live_first`: these rows are older than some that came before. One .lem file cannot hold both kinds.
  bool is_backlog = false;
  /// Of a gap: its rows never reached the gateway. Otherwise they did, and its journal or the broker lacks them.
  bool lost_at_source = false;
  /// How long the gateway may hold a row of this stream, with its batching for a broker. Zero if it does not say.
  std::chrono::milliseconds max_latency{};
};

/// Receives encoded frames from a daemon and decodes them. It reconnects by itself and goes on where it was. Use it
/// from one thread at a time. Failures that reconnecting cannot mend throw lem::Error.
class Subscriber {
 public:
  /// Returns once the daemon has accepted the subscription. The streams need not exist yet.
  explicit Subscriber(SubscriberOptions options);
  Subscriber(Subscriber&&) noexcept;
  Subscriber& operator=(Subscriber&&) noexcept;
  ~Subscriber();

  /// The next delivery, or nothing after `timeout` or once `finished`.
  [[nodiscard]] std::optional<Delivery> next(std::chrono::milliseconds timeout = std::chrono::hours(24));
  /// For a caller that takes no delivery for a while: keeps the daemon from closing the connection as idle.
  void keep_alive();
  /// Whether all that was asked for has been delivered.
  [[nodiscard]] bool finished() const;
  /// Where `stream` stands after the last delivery, for SubscriberOptions::bookmarks. It takes about a hundred bytes,
  /// and may be stored. For a stream that has not come yet, it marks when this subscription began.
  [[nodiscard]] Bytes bookmark(const std::string& stream) const;
  /// All bytes read from the daemon, envelopes included.
  [[nodiscard]] std::uint64_t bytes_received() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace lem
