#pragma once

#include <condition_variable>
#include <thread>
#include <variant>

#include "server/base/lock_order.hpp"
#include "server/journal/age_clock.hpp"
#include "server/journal/catalog.hpp"
#include "server/journal/history.hpp"
#include "server/journal/ledger.hpp"
#include "server/journal/scrubber.hpp"
#include "server/journal/writer.hpp"

namespace lem::server {

struct JournalStatus {
  std::string failure;                ///< empty while it works
  std::uint64_t rows_not_stored = 0;  ///< forwarded while it did not, and so missing from a store
  std::uint64_t rows_damaged = 0;     ///< stored and then lost, in each store that lost them
  std::size_t unreadable_files = 0;
  std::size_t backlog_bytes = 0;
  std::uint64_t free_bytes = 0;
  std::array<std::uint64_t, all_stores.size()> bytes{};
  std::array<Retention, all_stores.size()> retention{};
  std::array<std::optional<Duration>, all_stores.size()> reach{};  ///< see Catalog::reach
};

/// Keeps streams on disk. Callers only queue work, so the disk never blocks them. Thread-safe.
///
/// When a write fails, the journal drops all that it is given and probes the disk. Once that works again it starts a
/// new generation, and takes only epochs that begin in it.
class Journal {
 public:
  /// Records may wait for the disk up to this much. At half of it, sources that can wait are held back.
  static constexpr std::size_t max_backlog = std::size_t{64} << 20U;

  enum class Generation : std::uint64_t {};
  struct End {};
  /// A checkpoint begins a segment, and End follows an epoch's last record.
  using Entry = std::variant<Checkpoint, RecordPtr, End>;

  /// Recovers what `storage` holds. Nothing more happens until `start`, or until a test calls the steps itself.
  Journal(Storage& storage, const JournalConfig& config);
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;
  ~Journal() { stop(); }

  /// `action` is called, on the writer's thread, at the start of each new generation. Set it before `start`.
  void on_recovery(std::function<void()> action) { on_recovery_ = std::move(action); }
  void start();
  /// Writes and syncs all that waits, and ends the threads.
  void stop();
  void configure(const JournalConfig& config);

  /// Above every epoch of every earlier run.
  [[nodiscard]] EpochId first_epoch() const { return first_epoch_; }
  /// For streams whose rules do not say. A `data_dir` from release 1.0.0 stays on version 1, as its consumers may be
  /// old.
  [[nodiscard]] CodecVersion codec_version() const { return codec_version_; }
  [[nodiscard]] Catalog& catalog(Store store) { return catalogs_[index_of(store)]; }
  [[nodiscard]] Generation generation() const { return generation_; }
  [[nodiscard]] bool works() const { return !failing_; }
  /// Whether entries of `generation` are being stored.
  [[nodiscard]] bool accepts(Generation generation) const { return !failing_ && generation == generation_; }
  /// The size at which a segment should end.
  [[nodiscard]] std::uint64_t segment_bytes(Store store) const { return segment_bytes_[index_of(store)]; }
  [[nodiscard]] bool congested() const { return backlog_ > max_backlog / 2; }
  [[nodiscard]] JournalStatus status() const;

  void add(const SegmentIndexPtr& index, Generation generation, Entry entry);
  /// Syncs what has been added for `index` at once, because a source waits for it. So does an End. All else is synced
  /// every `sync_interval`, or less often while its source keeps it.
  void hurry(const SegmentIndexPtr& index);
  /// Calls `done` with the result, on the reader's thread.
  void read(SegmentIndexPtr index, const Bookmark& bookmark, const native::Window& window,
            std::function<void(HistoryChunk)> done);

  /// Runs other disk work on the reader's thread.
  void post(std::function<void()> job);

  /// One round of the writer. Returns when the next is due, unless something urgent comes first.
  Instant write_step(Instant now, Timestamp wall);
  /// One job of the reader. False if there was none.
  bool read_step();

 private:
  struct Queued {
    SegmentIndexPtr index;
    Entry entry;
  };

  void recover();
  void write_queue(Instant now, Timestamp wall);
  void hand_to_writer(std::span<const Queued> items, Instant now, Timestamp wall);
  void drop_queue();
  void drop(std::span<const Queued> items);
  void count_not_stored(const SegmentIndex& index, std::uint64_t rows) LEM_REQUIRES(mutex_);
  void tidy();
  bool write_ledger();
  [[nodiscard]] std::vector<SegmentIndexPtr> indexes() const;
  void try_to_recover();
  void fail(const std::string& reason);
  [[nodiscard]] std::function<void()> take_read();
  void run_writer(const std::stop_token& stop);
  void run_reader(const std::stop_token& stop);

  Storage& storage_;
  std::array<Catalog, all_stores.size()> catalogs_;
  EpochId first_epoch_{};
  CodecVersion codec_version_ = CodecVersion::v2;
  std::function<void()> on_recovery_;
  std::atomic<Generation> generation_{};
  std::atomic<bool> failing_ = false;
  std::atomic<std::size_t> backlog_ = 0;
  std::array<std::atomic<std::uint64_t>, all_stores.size()> segment_bytes_{};
  std::atomic<Instant> last_step_{};  ///< the writer's, which paces the scrubber

  mutable Mutex mutex_{LockOrder::journal};
  std::condition_variable_any work_;
  JournalConfig config_ LEM_GUARDED_BY(mutex_);
  JournalStatus status_ LEM_GUARDED_BY(mutex_);
  /// Rows of each stream that each store has missed in the latest failure.
  std::map<std::string, std::array<std::uint64_t, all_stores.size()>> not_stored_ LEM_GUARDED_BY(mutex_);
  std::vector<Queued> queue_ LEM_GUARDED_BY(mutex_);
  std::set<SegmentIndexPtr> hurried_ LEM_GUARDED_BY(mutex_);
  bool urgent_ LEM_GUARDED_BY(mutex_) = false;
  std::deque<std::function<void()>> reads_ LEM_GUARDED_BY(mutex_);

  // The writer's own.
  Ledger ledger_;
  AgeClock clock_;
  Losses logged_losses_;
  Instant next_ledger_ = never;
  Instant quiet_at_ = never;
  Instant next_quiet_ledger_{};
  SegmentWriter writer_;
  Instant next_sync_{};
  Instant next_full_sync_{};
  Instant next_tidy_{};

  // The reader's own.
  Scrubber scrubber_;

  std::jthread writer_thread_;
  std::jthread reader_thread_;
};

}  // namespace lem::server
