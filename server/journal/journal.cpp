#include "server/journal/journal.hpp"

#include <algorithm>
#include <utility>

#include "common/text/quantities.hpp"
#include "server/journal/recovery.hpp"
#include "server/journal/run_marks.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;

constexpr auto write_interval = 250ms;
constexpr auto tidy_interval = 1s;
/// Each write of the ledger costs a block of flash, so a steady stream is entered only this often.
constexpr auto ledger_interval = 1min;
/// A new epoch is entered this soon, together with others that begin at about the same time.
constexpr auto ledger_delay = 1s;
/// When all streams have been silent for this long, their last rows are entered too.
constexpr auto quiet_time = 3s;
/// Each sync writes a file's last page again. Rows that their source still has wait for this many sync intervals.
constexpr int kept_rows_patience = 6;
/// Between commits, so that one covers many frames.
constexpr auto commit_pause = 5ms;

std::size_t memory_of(const Journal::Entry& entry) {
  if (const auto* record = std::get_if<RecordPtr>(&entry)) return (*record)->memory();
  const auto* checkpoint = std::get_if<Checkpoint>(&entry);
  return sizeof entry + (checkpoint != nullptr ? checkpoint->snapshot.size() : 0);
}

}  // namespace

Journal::Journal(Storage& storage, const JournalConfig& config)
    : storage_(storage),
      catalogs_{Catalog(Store::frames), Catalog(Store::originals)},
      config_(config),
      ledger_(storage),
      writer_(storage,
              [this](const SegmentIndex& index, std::uint64_t rows) {
                const Lock lock(mutex_);
                count_not_stored(index, rows);
              }),
      scrubber_(storage, catalogs_) {
  codec_version_ = default_codec_version(storage);
  recover();
  EpochId newest{};
  for (const SegmentIndexPtr& index : indexes()) newest = std::max(newest, index->written().epoch);
  first_epoch_ = choose_first_epoch(storage, newest, wall_time());
  try {
    mark_run(storage, first_epoch_, codec_version_);
    writer_.repair();
  } catch (const Error& error) {
    fail(error.what());
  }
  tidy();
  write_ledger();
}

void Journal::recover() {
  const LedgerContent ledger = ledger_.read();
  const FoundStores found = find_segments(storage_, ledger);
  clock_ = AgeClock(ledger.clock, newest_arrival(found), wall_time());
  for (const Store store : all_stores) {
    for (const auto& [index, segment] : catalog(store).adopt(found[index_of(store)], clock_.now()))
      writer_.adopt(index, segment);
  }
}

std::vector<SegmentIndexPtr> Journal::indexes() const {
  std::vector<SegmentIndexPtr> all;
  for (const Catalog& catalog : catalogs_) std::ranges::copy(catalog.all(), std::back_inserter(all));
  return all;
}

void Journal::start() {
  writer_thread_ = std::jthread([this](const std::stop_token& stop) { run_writer(stop); });
  reader_thread_ = std::jthread([this](const std::stop_token& stop) { run_reader(stop); });
}

void Journal::stop() {
  reader_thread_ = {};
  writer_thread_ = {};
}

void Journal::configure(const JournalConfig& config) {
  const Lock lock(mutex_);
  config_ = config;
}

JournalStatus Journal::status() const {
  JournalStatus status;
  {
    const Lock lock(mutex_);
    status = status_;
    status.retention = {config_.frames, config_.originals};
  }
  status.backlog_bytes = backlog_;
  for (std::size_t i = 0; i < catalogs_.size(); ++i) {
    const Losses losses = catalogs_[i].losses();
    status.rows_damaged += losses.rows;
    status.unreadable_files += losses.files;
    status.bytes[i] = catalogs_[i].bytes();
    status.reach[i] = catalogs_[i].reach();
  }
  return status;
}

// Both stores miss the same rows, except that one may have taken a few more before the failure.
void Journal::count_not_stored(const SegmentIndex& index, std::uint64_t rows) {
  auto& missed = not_stored_[index.stream()];
  const std::uint64_t counted = std::ranges::max(missed);
  missed[index_of(index.store())] += rows;
  status_.rows_not_stored += std::ranges::max(missed) - counted;
}

void Journal::drop(std::span<const Queued> items) {
  const Lock lock(mutex_);
  for (const auto& [index, entry] : items) {
    if (const auto* record = std::get_if<RecordPtr>(&entry)) count_not_stored(*index, (*record)->frame.rows);
  }
}

void Journal::add(const SegmentIndexPtr& index, Generation generation, Entry entry) {
  if (backlog_ > max_backlog) fail(fmt::format("the disk is over {} behind", format_size(max_backlog)));
  const auto* record = std::get_if<RecordPtr>(&entry);
  const Lock lock(mutex_);
  if (!accepts(generation)) {
    if (record != nullptr) count_not_stored(*index, (*record)->frame.rows);
    return;
  }
  backlog_ += memory_of(entry);
  const bool ends = std::holds_alternative<End>(entry);
  if ((ends || backlog_ > max_backlog / 16) && !std::exchange(urgent_, true)) work_.notify_all();
  queue_.push_back({index, std::move(entry)});
}

void Journal::hurry(const SegmentIndexPtr& index) {
  const Lock lock(mutex_);
  hurried_.insert(index);
  if (!std::exchange(urgent_, true)) work_.notify_all();
}

void Journal::read(SegmentIndexPtr index, const Bookmark& bookmark, const native::Window& window,
                   std::function<void(HistoryChunk)> done) {
  post([this, index = std::move(index), bookmark, window, done = std::move(done)] {
    done(read_history(storage_, *index, bookmark, window));
  });
}

void Journal::post(std::function<void()> job) {
  const Lock lock(mutex_);
  reads_.push_back(std::move(job));
  work_.notify_all();
}

void Journal::fail(const std::string& reason) {
  const Lock lock(mutex_);
  if (!failing_.exchange(true)) {
    log::error("journal: {}; live forwarding goes on, but nothing is stored or acknowledged", reason);
    not_stored_.clear();
  }
  status_.failure = reason;
}

Instant Journal::write_step(Instant now, Timestamp wall) {
  const bool tidy_due = now >= next_tidy_;
  if (now >= quiet_at_ && now >= next_quiet_ledger_) {
    next_ledger_ = now;
    quiet_at_ = never;
    next_quiet_ledger_ = now + ledger_interval;
  }
  if (now >= next_ledger_) next_full_sync_ = {};  // the ledger takes only what is synced
  last_step_ = now;
  clock_.advance(now, wall);
  try {
    write_queue(now, clock_.now());
    if (failing_ && tidy_due) try_to_recover();
  } catch (const Error& error) {
    fail(error.what());
    writer_.abandon();
    drop_queue();
  }
  if (tidy_due) {
    next_tidy_ = now + tidy_interval;
    for (Catalog& catalog : catalogs_) catalog.measure_rates(now);
    tidy();
  }
  if (now >= next_ledger_) {
    write_ledger();
    next_ledger_ = never;
  }
  next_ledger_ = std::min<Instant>(next_ledger_, now + ledger_interval);
  return now + write_interval;
}

// What waits would follow a hole in its epoch, which the next start could not tell from damage.
void Journal::drop_queue() {
  std::vector<Queued> queue;
  {
    const Lock lock(mutex_);
    queue.swap(queue_);
  }
  for (const Queued& item : queue) backlog_ -= memory_of(item.entry);
  drop(queue);
}

void Journal::write_queue(Instant now, Timestamp wall) {
  std::vector<Queued> queue;
  std::set<SegmentIndexPtr> hurried;
  Duration sync_interval{};
  {
    const Lock lock(mutex_);
    queue.swap(queue_);
    hurried.swap(hurried_);
    urgent_ = false;
    sync_interval = config_.sync_interval;
  }
  for (const Queued& item : queue) backlog_ -= memory_of(item.entry);
  hand_to_writer(queue, now, wall);
  writer_.flush();
  const bool all = now >= next_full_sync_;
  const bool timed = all || now >= next_sync_;
  if (all) next_full_sync_ = now + kept_rows_patience * sync_interval;
  if (timed) next_sync_ = now + sync_interval;
  writer_.sync([&](const SegmentIndexPtr& index) {
    return all || (timed && !index->source_keeps_rows()) || hurried.contains(index);
  });
}

void Journal::hand_to_writer(std::span<const Queued> items, Instant now, Timestamp wall) try {
  for (; !items.empty(); items = items.subspan(1)) {
    const auto& [index, entry] = items.front();
    if (const auto* record = std::get_if<RecordPtr>(&entry)) {
      writer_.append(index, **record, wall);
      quiet_at_ = now + quiet_time;
      if ((*record)->sequence == 0) next_ledger_ = std::min<Instant>(next_ledger_, now + ledger_delay);
    } else if (const auto* checkpoint = std::get_if<Checkpoint>(&entry)) {
      writer_.begin(index, *checkpoint);
    } else {
      writer_.end(index);
      next_ledger_ = now;
    }
  }
} catch (const Error& error) {
  fail(error.what());
  drop(items);
  throw;
}

void Journal::try_to_recover() {
  {
    // What was queued before the failure is written first, so that no old epoch is open in the new generation.
    const Lock lock(mutex_);
    if (!queue_.empty()) return;
  }
  writer_.abandon();
  writer_.repair();
  mark_run(storage_, first_epoch_, codec_version_);
  // Large enough that a nearly full disk does not pass, only to fail again at once.
  const std::string probe = "probe";
  try {
    storage_.append(probe, Bytes(segment_bytes(Store::originals), 0x55));
    storage_.sync({&probe, 1});
  } catch (const Error&) {
    storage_.remove(probe);
    throw;
  }
  storage_.remove(probe);
  write_ledger();  // where each stream's rows ended, before new epochs begin after a hole
  {
    const Lock lock(mutex_);
    generation_ = Generation{static_cast<std::uint64_t>(generation_.load()) + 1};
    failing_ = false;
    status_.failure.clear();
  }
  log::info("journal: the disk works again");
  if (on_recovery_) on_recovery_();
}

bool Journal::write_ledger() try {
  const std::vector<SegmentIndexPtr> all = indexes();
  // A new folder must get its marks before any other file.
  if (failing_ && std::ranges::all_of(all, [](const auto& index) { return index->written() == Position{}; }))
    return false;
  ledger_.write(all, clock_.now());
  return true;
} catch (const Error& error) {
  if (!failing_) log::warning("journal: the ledger is not up to date: {}", error.what());
  return false;
}

void Journal::tidy() {
  const JournalStatus now = status();
  // The lines about single segments are rate-limited, so after a large loss only this one has the whole of it.
  if (const Losses losses{now.rows_damaged, now.unreadable_files}; std::exchange(logged_losses_, losses) != losses) {
    log::warning("journal: in all, {} stored rows are lost and {} files cannot be read; subscribers get gaps for them",
                 losses.rows, losses.files);
  }
  std::vector<std::string> expired;
  for (std::size_t i = 0; i < catalogs_.size(); ++i) {
    // Open segments cannot be removed, so together they stay a small part of the limit.
    const std::uint64_t share = now.retention[i].max_size / 8 / std::max<std::size_t>(1, catalogs_[i].size());
    segment_bytes_[i] = std::clamp<std::uint64_t>(share, 8U << 10U, 1U << 20U);
    std::ranges::move(catalogs_[i].expire(now.retention[i], clock_.now()), std::back_inserter(expired));
  }
  // The ledger hears first, or a crash would make these files look lost. A full disk must not keep them, though.
  if (!expired.empty() && !write_ledger()) ledger_.mark_behind();
  for (const std::string& path : expired) {
    try {
      storage_.remove(path);
    } catch (const Error& error) {
      log::error("journal: retention: {}", error.what());
    }
  }
  const std::uint64_t free_bytes = storage_.free_bytes();
  const Lock lock(mutex_);
  status_.free_bytes = free_bytes;
}

std::function<void()> Journal::take_read() {
  const Lock lock(mutex_);
  if (reads_.empty()) return nullptr;
  auto job = std::move(reads_.front());
  reads_.pop_front();
  return job;
}

bool Journal::read_step() {
  if (const auto job = take_read()) {
    job();
    return true;
  }
  return scrubber_.step(last_step_);
}

void Journal::run_writer(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    const Instant next = write_step(Clock::now(), wall_time());
    std::this_thread::sleep_for(commit_pause);
    const Lock lock(mutex_);
    work_.wait_until(mutex_, stop, next, [this]() LEM_REQUIRES(mutex_) { return urgent_; });
  }
  next_full_sync_ = {};
  next_tidy_ = never;
  next_ledger_ = {};
  write_step(Clock::now(), wall_time());
}

void Journal::run_reader(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    if (read_step()) continue;
    const Lock lock(mutex_);
    work_.wait_for(mutex_, stop, write_interval, [this]() LEM_REQUIRES(mutex_) { return !reads_.empty(); });
  }
  while (const auto job = take_read()) job();
}

}  // namespace lem::server
