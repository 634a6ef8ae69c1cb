#include "server/journal/journal.hpp"

#include <algorithm>
#include <charconv>
#include <random>
#include <utility>

#include "common/text/quantities.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;

constexpr auto write_interval = 250ms;
constexpr auto tidy_interval = 1s;
/// Between commits, so that one covers many frames.
constexpr auto commit_pause = 5ms;

const std::string runs_folder = "runs";
const std::string version_2_mark = "defaults/codec-2";

/// A folder that release 1.0.0 made has files but no mark. The mark is written before any other file.
CodecVersion default_codec_version(Storage& storage) {
  const auto has_files = [&](const std::string& folder) { return !storage.list(folder).empty(); };
  const bool used =
      has_files(runs_folder) || has_files(folder_of(Store::frames)) || has_files(folder_of(Store::originals));
  return used && !has_files("defaults") ? CodecVersion::v1 : CodecVersion::v2;
}

std::size_t memory_of(const Journal::Entry& entry) {
  if (const auto* record = std::get_if<RecordPtr>(&entry)) return (*record)->memory();
  const auto* checkpoint = std::get_if<Checkpoint>(&entry);
  return sizeof entry + (checkpoint != nullptr ? checkpoint->snapshot.size() : 0);
}

}  // namespace

Journal::Journal(Storage& storage, const JournalConfig& config)
    : storage_(storage),
      catalogs_{Catalog(storage, Store::frames), Catalog(storage, Store::originals)},
      config_(config),
      writer_(storage) {
  codec_version_ = default_codec_version(storage);
  for (Catalog& catalog : catalogs_) {
    for (auto& [index, segment] : catalog.recover()) writer_.adopt(index, std::move(segment));
    std::ranges::copy(catalog.all(), std::back_inserter(unchecked_));
  }
  try {
    claim_epochs();
    writer_.repair();
  } catch (const Error& error) {
    fail(error.what());
  }
  tidy(wall_time());
}

// Subscribers may hold epochs that never reached the disk, and a gateway's clock may start in 1970. So each run leaves
// the name of an empty file as a mark, and the next begins well above it.
void Journal::claim_epochs() {
  constexpr std::uint64_t room_for_a_run = std::uint64_t{1} << 28U;
  const auto micros = std::chrono::floor<std::chrono::microseconds>(wall_time()).time_since_epoch().count();
  std::uint64_t first = std::max<std::int64_t>(micros, 1);
  for (const SegmentIndexPtr& index : unchecked_) {
    first = std::max(first, static_cast<std::uint64_t>(index->newest()->head.start.epoch) + 1);
  }
  first_epoch_ = EpochId{first};
  const std::vector<StoredFile> marks = storage_.list(runs_folder);
  for (const StoredFile& mark : marks) {
    std::uint64_t number = 0;
    std::from_chars(mark.name.data(), mark.name.data() + mark.name.size(), number, 16);
    if (number < native::max_row_number / 2) first = std::max(first, number + room_for_a_run);
  }
  // If the mark cannot be written, chance keeps the next run from repeating this one's numbers.
  first_epoch_ = EpochId{first + std::random_device{}() % (room_for_a_run / 2)};
  mark_run();
  for (const StoredFile& mark : marks) storage_.remove(runs_folder + "/" + mark.name);
}

void Journal::mark_run() {
  if (codec_version_ == CodecVersion::v2) {
    storage_.append(version_2_mark, {});
    storage_.sync({&version_2_mark, 1});
  }
  const std::string path = fmt::format("{}/{:016x}", runs_folder, static_cast<std::uint64_t>(first_epoch_));
  storage_.append(path, {});
  storage_.sync({&path, 1});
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
  const Lock lock(mutex_);
  JournalStatus status = status_;
  status.backlog_bytes = backlog_;
  status.retention = {config_.frames, config_.originals};
  for (std::size_t i = 0; i < catalogs_.size(); ++i) {
    status.bytes[i] = catalogs_[i].bytes();
    status.unreadable_files += catalogs_[i].unreadable_files();
  }
  return status;
}

void Journal::add(const SegmentIndexPtr& index, Generation generation, Entry entry) {
  if (backlog_ > max_backlog) fail(fmt::format("the disk is over {} behind", format_size(max_backlog)));
  const auto* record = std::get_if<RecordPtr>(&entry);
  const Lock lock(mutex_);
  if (!accepts(generation)) {
    if (record != nullptr && index->store() == Store::frames) status_.rows_not_stored += (*record)->frame.rows;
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
  }
  status_.failure = reason;
}

Instant Journal::write_step(Instant now, Timestamp wall) {
  const bool tidy_due = now >= next_tidy_;
  try {
    write_queue(now, wall);
    if (failing_ && tidy_due) try_to_recover();
  } catch (const Error& error) {
    fail(error.what());
    writer_.abandon();
  }
  if (tidy_due) {
    next_tidy_ = now + tidy_interval;
    tidy(wall);
  }
  return now + write_interval;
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
  for (const auto& [index, entry] : queue) {
    if (const auto* record = std::get_if<RecordPtr>(&entry)) {
      writer_.append(index, **record, wall);
    } else if (const auto* checkpoint = std::get_if<Checkpoint>(&entry)) {
      writer_.begin(index, *checkpoint);
    } else {
      writer_.end(index);
    }
  }
  writer_.flush();
  const bool all = now >= next_sync_;
  if (all) next_sync_ = now + sync_interval;
  writer_.sync(all, hurried);
}

void Journal::try_to_recover() {
  {
    // What was queued before the failure is written first, so that no old epoch is open in the new generation.
    const Lock lock(mutex_);
    if (!queue_.empty()) return;
  }
  writer_.abandon();
  writer_.repair();
  mark_run();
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
  {
    const Lock lock(mutex_);
    generation_ = Generation{static_cast<std::uint64_t>(generation_.load()) + 1};
    failing_ = false;
    status_.failure.clear();
  }
  log::info("journal: the disk works again");
  if (on_recovery_) on_recovery_();
}

void Journal::tidy(Timestamp wall) {
  const JournalStatus now = status();
  for (std::size_t i = 0; i < catalogs_.size(); ++i) {
    // Open segments cannot be removed, so together they stay a small part of the limit.
    const std::uint64_t share = now.retention[i].max_size / 8 / std::max<std::size_t>(1, catalogs_[i].size());
    segment_bytes_[i] = std::clamp<std::uint64_t>(share, 8U << 10U, 1U << 20U);
    try {
      catalogs_[i].enforce(now.retention[i], wall);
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
  if (unchecked_.empty()) return false;
  check_next_segment();
  return true;
}

void Journal::check_next_segment() {
  const SegmentIndex& index = *unchecked_.back();
  const auto segment = index.find(checked_);
  if (!segment || segment->head.start.epoch >= first_epoch_) {
    unchecked_.pop_back();
    checked_ = {};
    return;
  }
  checked_ = segment->end();
  const std::uint64_t lost = check_segment(storage_, index, *segment);
  const Lock lock(mutex_);
  status_.rows_damaged += lost;
}

void Journal::run_writer(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    const Instant next = write_step(Clock::now(), wall_time());
    std::this_thread::sleep_for(commit_pause);
    const Lock lock(mutex_);
    work_.wait_until(mutex_, stop, next, [this]() LEM_REQUIRES(mutex_) { return urgent_; });
  }
  next_sync_ = {};
  next_tidy_ = never;
  write_step(Clock::now(), wall_time());
}

void Journal::run_reader(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    if (read_step()) continue;
    const Lock lock(mutex_);
    work_.wait(mutex_, stop, [this]() LEM_REQUIRES(mutex_) { return !reads_.empty(); });
  }
  unchecked_.clear();
  while (read_step()) {
  }
}

}  // namespace lem::server
