#pragma once

#include "common/text/pattern.hpp"
#include "server/base/delays.hpp"
#include "server/base/quota.hpp"
#include "server/fanout/channel_filter.hpp"
#include "server/fanout/window_end.hpp"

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
  // Each of these may be null.
  RecodingObserver on_recoding;
  /// Told of a stream's channels, before any message about them.
  std::function<void(const std::string& stream, const Schema& schema)> on_channels;
  /// Told that a stream's history does not cover the window.
  std::function<void(std::string notice)> on_short_history;
  DelayCounter* delays = nullptr;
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

  /// Goes on from a subscriber's cursor, which may be that of a backlog. Comes before `produce`.
  void resume(const native::Cursor& cursor);
  /// Starts where another feed has leapt to. Comes before `produce`.
  void begin_at(JoinPoint point);
  /// If about `least_bytes` or more wait before the stream's current rows, makes those its backlog, tells the
  /// subscriber so, and returns where a new feed must begin.
  [[nodiscard]] std::optional<JoinPoint> leap(const MessageSink& out, std::size_t least_bytes, Instant now);

  /// Gives `out` about `budget` bytes of messages. A chunk of history is held only with a ticket from `reads`.
  Progress produce(const MessageSink& out, std::size_t budget, Quota& reads, Instant now);
  /// Gives its ticket back in mid-chunk, and will read the rest again.
  void give_way();
  /// Puts a snapshot before the next record that the stream releases, although the subscriber needs none.
  void restate();
  [[nodiscard]] bool reading_history() const { return static_cast<bool>(read_ticket_); }
  [[nodiscard]] bool is_backlog() const { return end_.has_value(); }
  /// The rows that have begun in the frames that it gave out.
  [[nodiscard]] std::uint64_t rows_sent() const { return rows_sent_; }
  /// The stream's row that its next frame begins with, once it has read enough to know.
  [[nodiscard]] std::optional<std::uint64_t> next_row() const { return bookmark_ ? bookmark_->row : std::nullopt; }
  [[nodiscard]] StreamReader& reader() { return reader_; }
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

  /// The first record and row that are not a backlog's.
  struct End {
    Position position;
    std::uint64_t row = 0;
  };

  Progress produce_live(const MessageSink& out, std::size_t budget, Quota& reads, Instant now);
  Progress produce_recent(const MessageSink& out, const ReadResult& reading, Instant now);
  Progress produce_history(const MessageSink& out, std::size_t budget);
  /// Goes on from the first point in memory at which a decoder can start, since the journal has nothing nearer.
  void skip_hole(const MessageSink& out);
  /// Finds its place, if it has none yet.
  void begin();
  void take_place(JoinPoint point);
  void end_at(End end);
  /// Whether it is a backlog that is whole if the record at `next` comes next.
  [[nodiscard]] bool is_filled(Position next) const;
  [[nodiscard]] std::optional<Position> backlog() const;
  /// The first row that the subscriber would lack if no further record came.
  [[nodiscard]] std::uint64_t first_lacking_row() const;
  /// Tells of `rows` from there on that are not in the journal.
  void report_gap(const MessageSink& out, std::uint64_t rows);
  Progress end_window(const StreamProgress& stream, Instant now);
  void tell_of_window(const StreamProgress& stream, Instant now);
  void notify(std::string notice) const;
  void select(const std::shared_ptr<const Epoch>& epoch);
  void start(const Checkpoint& checkpoint, const MessageSink& out);
  void announce(Position position, const MessageSink& out);
  /// For a subscriber that has come back with a decoder that cannot go on with `next`: steps back to where the state
  /// for a new one can be had, and says so.
  [[nodiscard]] bool steps_back(const Record& next);
  void send(const Record& record, const MessageSink& out);

  const Request& request_;
  native::Handle handle_;
  std::function<void()> wake_;
  StreamReader reader_;
  std::optional<Bookmark> bookmark_;
  std::shared_ptr<const Epoch> epoch_;
  std::optional<ChannelFilter> filter_;  ///< for `epoch_`; absent if none of its channels is wanted
  std::optional<Checkpoint> pending_;    ///< to be sent if a record follows
  std::optional<Checkpoint> joined_;     ///< to be sent at once
  std::optional<Checkpoint> restated_;   ///< to be sent when the cursor gets there
  bool resuming_;                        ///< it has come back, and has been sent nothing yet
  Position delivered_;                   ///< it has the records before this one
  bool unannounced_ = false;             ///< its decoder must start afresh before the next record that it gets
  Timestamp latest_ = Timestamp::min();
  bool bound_ = false;      ///< the subscriber knows the handle
  bool accounted_ = false;  ///< rows left out since the last frame were not wanted, or have been reported
  bool begun_ = false;
  bool lacks_state_ = false;  ///< it has come back without a decoder
  std::optional<End> end_;
  std::optional<WindowEnd> window_end_;
  std::uint64_t complete_row_ = 0;  ///< the subscriber can decode the stream's rows before this one
  std::uint64_t rows_sent_ = 0;
  Instant live_since_ = never;  ///< when it first had all that there was; earlier rows are history to it
  double period_ = 0;           ///< see StreamProgress
  std::vector<RecordPtr> records_;

  Quota::Ticket read_ticket_;
  std::shared_ptr<Mailbox> mailbox_;
  std::optional<HistoryChunk> chunk_;
  std::size_t chunk_sent_ = 0;
  std::optional<Position> exhausted_at_;  ///< the journal was just found to have nothing from here on
};

}  // namespace lem::server
