#include "server/journal/retention.hpp"

#include <algorithm>
#include <cmath>
#include <queue>
#include <utility>

#include "server/journal/age_clock.hpp"

namespace lem::server {
namespace {

double seconds(Duration duration) {
  return std::chrono::duration<double>(duration).count();
}

bool is_too_old(const Segment& segment, const SegmentIndex& index, Timestamp limit) {
  // What arrived while the gateway's clock was unset is of unknown age, but at least as old as the stream's newest.
  const Timestamp arrival =
      segment.extent.arrival > clock_was_set ? segment.extent.arrival : index.newest()->extent.arrival;
  return arrival > clock_was_set && arrival < limit;
}

}  // namespace

std::vector<std::string> expire_segments(std::span<const SegmentIndexPtr> indexes, const Retention& retention,
                                         Timestamp now) {
  std::vector<std::string> paths;
  const auto remove = [&](SegmentIndex& index, const Segment& oldest) {
    std::ranges::move(index.remove_before(oldest.end()), std::back_inserter(paths));
  };
  std::priority_queue<std::pair<std::uint64_t, std::size_t>> by_size;
  std::uint64_t total = 0;
  for (std::size_t i = 0; i < indexes.size(); ++i) {
    SegmentIndex& index = *indexes[i];
    for (auto oldest = index.oldest(); oldest && oldest->sealed && is_too_old(*oldest, index, now - retention.max_age);
         oldest = index.oldest())
      remove(index, *oldest);
    if (const std::uint64_t bytes = disk_bytes(index.totals()); bytes != 0) {
      by_size.emplace(bytes, i);
      total += bytes;
    }
  }
  // A stream within its share never gives way, even while a larger one has only its open segment left.
  const std::uint64_t share = retention.max_size / std::max<std::size_t>(1, by_size.size());
  while (total > retention.max_size && !by_size.empty() && by_size.top().first > share) {
    const auto [bytes, i] = by_size.top();
    by_size.pop();
    const auto oldest = indexes[i]->oldest();
    if (!oldest || !oldest->sealed) continue;
    remove(*indexes[i], *oldest);
    const std::uint64_t freed = std::min(bytes, oldest->file_bytes() + file_overhead);
    total -= freed;
    by_size.emplace(bytes - freed, i);
  }
  return paths;
}

void WriteRate::update(std::uint64_t written, Instant now) {
  // Long enough to even out a µPMU, which pushes a file every two minutes.
  constexpr std::chrono::minutes memory{5};
  const std::uint64_t added = written - std::exchange(written_, written);
  const double passed = seconds(now - std::exchange(updated_, now));
  // The bytes with which a stream wakes up were gathered over an unknown time, and are left out.
  if (active_) {
    const double fading = std::exp(-passed / seconds(memory));
    bytes_ = bytes_ * fading + static_cast<double>(added);
    seconds_ = seconds_ * fading + passed;
  }
  if (added != 0) active_ = now;
  if (active_ && now - *active_ > memory) {
    active_.reset();
    bytes_ = seconds_ = 0;
  }
}

std::optional<double> WriteRate::bytes_per_second() const {
  if (!active_) return 0;
  return seconds_ > 0 ? std::optional(bytes_ / seconds_) : std::nullopt;
}

Duration shortest_reach(std::span<const StreamDemand> streams, const Retention& retention) {
  std::vector<double> wanted;
  double fastest = 0;
  for (const StreamDemand& stream : streams) {
    wanted.push_back(stream.bytes_per_second > 0 ? stream.bytes_per_second * seconds(retention.max_age)
                                                 : static_cast<double>(stream.bytes));
    fastest = std::max(fastest, stream.bytes_per_second);
  }
  // Streams that want less than an equal share keep it all, and the others share what they leave.
  std::ranges::sort(wanted);
  auto room = static_cast<double>(retention.max_size);
  for (std::size_t i = 0; i < wanted.size(); room -= wanted[i++]) {
    const double share = room / static_cast<double>(wanted.size() - i);
    if (wanted[i] <= share) continue;
    if (share >= fastest * seconds(retention.max_age)) break;
    return std::chrono::duration_cast<Duration>(std::chrono::duration<double>(share / fastest));
  }
  return retention.max_age;
}

}  // namespace lem::server
