#include "server/journal/catalog.hpp"

#include <algorithm>
#include <queue>

#include "core/base/text.hpp"

namespace lem::server {
namespace {

constexpr std::uint64_t disk_block = 4096;
/// No segment that a daemon writes is larger.
constexpr std::uint64_t largest_segment = max_snapshot_bytes * 6 + max_frame_bytes;

std::uint64_t on_disk(std::uint64_t bytes) {
  return (bytes + disk_block - 1) / disk_block * disk_block;
}

}  // namespace

SegmentIndexPtr Catalog::index(const std::string& stream) {
  const Lock lock(mutex_);
  SegmentIndexPtr& found = indexes_[stream];
  if (!found) found = std::make_shared<SegmentIndex>(stream, store_);
  return found;
}

std::vector<SegmentIndexPtr> Catalog::all() const {
  const Lock lock(mutex_);
  std::vector<SegmentIndexPtr> result;
  result.reserve(indexes_.size());
  for (const auto& [name, one] : indexes_) result.push_back(one);
  return result;
}

std::size_t Catalog::size() const {
  const Lock lock(mutex_);
  return indexes_.size();
}

std::vector<std::pair<SegmentIndexPtr, Segment>> Catalog::recover() {
  std::vector<StoredFile> files = storage_.list(folder_of(store_));
  std::erase_if(files, [](const StoredFile& file) { return !file.name.ends_with(".seg"); });
  std::ranges::sort(files, {}, &StoredFile::name);
  std::vector<std::pair<SegmentIndexPtr, Segment>> open;
  for (StoredFile& file : files) {
    file.name = folder_of(store_) + "/" + file.name;
    try {
      const auto segment = inspect(file);
      if (!segment) continue;
      const SegmentIndexPtr owner = index(segment->head.stream);
      owner->put(*segment);
      owner->mark_durable(*segment);
      if (!segment->sealed) open.emplace_back(owner, *segment);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::unsupported) {
        throw Error(error.kind(),
                    fmt::format("cannot use {} in data_dir: {}; run the later release, or move the file away",
                                quote(file.name), error.what()));
      }
      // A file that cannot be opened today may well be whole, so retention must not take it for rubbish.
      error.kind() == ErrorKind::io ? log::error("journal: leaving out a segment: {}", error.what())
                                    : set_aside(file, error.what());
    }
  }
  return open;
}

std::optional<Segment> Catalog::inspect(const StoredFile& file) {
  const auto head = parse_head(storage_.read(file.name, 0, head_bytes));
  const auto summary =
      parse_summary(storage_.read(file.name, file.size - std::min(file.size, summary_bytes), summary_bytes));
  if (file.size > largest_segment) throw Error(ErrorKind::corrupt, "it is too large to be a segment");
  if (head && summary) {
    Segment segment{file.name, *head, *summary, true};
    segment.extent.bytes = file.size;
    if (segment.end() <= head->start) throw Error(ErrorKind::corrupt, "its summary does not fit its head");
    return segment;
  }
  if (summary) throw Error(ErrorKind::corrupt, "its head is damaged");
  return inspect_unsealed({file.name, head.value_or(SegmentHead{})}, file.size);
}

std::optional<Segment> Catalog::inspect_unsealed(Segment segment, std::uint64_t size) {
  const Bytes bytes = storage_.read(segment.path, 0, size);
  const auto content = parse_segment(bytes);
  segment.extent = content ? content->extent : empty_extent(segment.head);
  const std::uint64_t intact = segment.extent.bytes;
  if (extend_past_damage(bytes, segment.extent)) {
    if (segment.head.stream.empty()) throw Error(ErrorKind::corrupt, "its head is damaged");
    segment.extent.bytes = size;  // the check that follows each start reports it
    return segment;
  }
  if (intact < size)
    log::info("journal: dropping a torn write of {} bytes at the end of {}", size - intact, segment.path);
  if (content && !content->records.empty()) return segment;
  storage_.remove(segment.path);
  return std::nullopt;
}

void Catalog::set_aside(const StoredFile& file, std::string_view reason) {
  log::error("journal: all {} bytes of {} are lost: {}", file.size, quote(file.name), reason);
  unreadable_.push_back({file, wall_time()});
  unreadable_count_ = unreadable_.size();
}

void Catalog::enforce(const Retention& retention, Timestamp now) {
  {
    const Lock lock(mutex_);
    std::erase_if(indexes_, [](const auto& entry) { return entry.second.use_count() == 1 && !entry.second->newest(); });
  }
  std::uint64_t total = 0;
  using Candidate = std::pair<Timestamp, SegmentIndexPtr>;
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> by_age;
  const auto offer = [&](const SegmentIndexPtr& one) {
    if (const auto oldest = one->oldest(); oldest && oldest->sealed) by_age.emplace(oldest->extent.arrival, one);
  };
  for (const SegmentIndexPtr& one : all()) {
    const StoredTotals totals = one->totals();
    total += totals.bytes + totals.segments * (disk_block / 2);
    offer(one);
  }
  for (const Unreadable& lost : unreadable_) total += on_disk(lost.file.size);
  // What arrived while the gateway's clock was unset is of unknown age, and goes by size alone.
  const Timestamp clock_was_set = std::chrono::sys_days(std::chrono::year(2020) / 1 / 1);
  const auto expired = [&](Timestamp arrival) {
    return total > retention.max_size || (arrival > clock_was_set && arrival < now - retention.max_age);
  };
  for (; !unreadable_.empty() && expired(unreadable_.front().found); unreadable_.pop_front()) {
    storage_.remove(unreadable_.front().file.name);
    total -= on_disk(unreadable_.front().file.size);
  }
  unreadable_count_ = unreadable_.size();
  while (!by_age.empty()) {
    const auto [arrival, one] = by_age.top();
    by_age.pop();
    if (!expired(arrival) && arrival > clock_was_set) break;
    // Such a segment is at least as old as the stream's newest, so it does not stay for ever.
    if (!expired(arrival) && !expired(one->newest()->extent.arrival)) continue;
    const Segment oldest = *one->oldest();
    storage_.remove(oldest.path);
    one->erase(oldest.head.start);
    total -= oldest.extent.bytes + disk_block / 2;
    offer(one);
  }
  bytes_ = total;
}

}  // namespace lem::server
