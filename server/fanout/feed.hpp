#pragma once

#include "common/text/pattern.hpp"
#include "server/base/quota.hpp"
#include "server/fanout/channel_filter.hpp"
#include "server/streams/reader.hpp"

namespace lem::server {

/// Told when a stream's values must be coded anew for a subscriber, and why.
using RecodingObserver = std::function<void(const std::string& stream, std::string_view reason)>;

/// What a subscriber asked for, as each of its feeds needs it.
struct Request {
  Patterns patterns;
  Patterns readable;
  Store store = Store::frames;
  native::Window window;
  ReaderId reader{};
  EpochId since{};  ///< epochs from this one on began after the subscriber first connected
  CodecVersion codec_version = CodecVersion::v2;  ///< the newest that the subscriber decodes
  RecodingObserver on_recoding;
};

/// One stream as one subscriber gets it: a cursor, and the choice of channels. It reads from memory while it keeps up,
/// and from the journal when it does not.
class Feed {
 public:
  enum class Progress {
    idle,        ///< until it is woken
    more,        ///< call again
    needs_turn,  ///< call again once `reads` has room
    ended,       ///< all that was asked for has been sent, or the stream is gone
  };

  /// `resume` is where the subscriber's decoder stands, if it has one. `wake` asks for `produce`, from any thread.
  Feed(std::shared_ptr<Stream> stream, const Request& request, native::Handle handle, std::optional<Bookmark> resume,
       std::function<void()> wake);
  Feed(const Feed&) = delete;
  Feed& operator=(const Feed&) = delete;
  ~Feed();

  /// Gives `out` about `budget` bytes of messages. A chunk of history is held only with a ticket from `reads`.
  Progress produce(const MessageSink& out, std::size_t budget, Quota& reads);
  /// Puts a snapshot before the next record that the stream releases, although the subscriber needs none.
  void restate();
  [[nodiscard]] bool reading_history() const { return static_cast<bool>(read_ticket_); }
  /// The latest time in the frame that it gave out last. Rows without a time count as the latest possible.
  [[nodiscard]] Timestamp latest() const { return latest_; }

 private:
  /// Where the journal's reader leaves its result, if the feed is still there.
  struct Mailbox {
    explicit Mailbox(std::function<void()> on_arrival) : wake(std::move(on_arrival)) {}

    Mutex mutex{LockOrder::history_mailbox};
    std::optional<HistoryChunk> chunk LEM_GUARDED_BY(mutex);
    std::function<void()> wake LEM_GUARDED_BY(mutex);
  };

  Progress produce_live(const MessageSink& out, std::size_t budget, Quota& reads);
  Progress produce_history(const MessageSink& out, std::size_t budget);
  /// Goes on from the first point in memory at which a decoder can start, since the journal has nothing nearer.
  void skip_hole(const MessageSink& out);
  void join(const MessageSink& out, std::optional<EpochId> since);
  void select(const std::shared_ptr<const Epoch>& epoch, const MessageSink& out);
  void start(const Checkpoint& checkpoint, const MessageSink& out);
  void announce(Position position, const MessageSink& out);
  /// For a subscriber that has come back with a decoder that cannot go on with `next`: steps back to where the state
  /// for a new one can be had, and says so.
  [[nodiscard]] bool steps_back(const Record& next, const MessageSink& out);
  void send(const Record& record, const MessageSink& out);

  const Request& request_;
  native::Handle handle_;
  std::function<void()> wake_;
  StreamReader reader_;
  std::optional<Bookmark> bookmark_;
  std::shared_ptr<const Epoch> epoch_;
  std::optional<ChannelFilter> filter_;  ///< for `epoch_`; absent if none of its channels is wanted
  std::optional<Checkpoint> pending_;    ///< to be sent if a record follows
  std::optional<Checkpoint> restated_;   ///< to be sent when the cursor gets there
  bool resuming_;                        ///< it has come back, and has been sent nothing yet
  Position delivered_;                   ///< it has the records before this one
  bool unannounced_ = false;             ///< its decoder must start afresh before the next record that it gets
  Timestamp latest_ = Timestamp::min();
  bool bound_ = false;      ///< the subscriber knows the handle
  bool accounted_ = false;  ///< rows left out since the last frame were not wanted, or have been reported
  bool told_no_match_ = false;
  std::vector<RecordPtr> records_;

  Quota::Ticket read_ticket_;
  std::shared_ptr<Mailbox> mailbox_;
  std::optional<HistoryChunk> chunk_;
  std::size_t chunk_sent_ = 0;
  std::optional<Position> exhausted_at_;  ///< the journal was just found to have nothing from here on
};

}  // namespace lem::server
