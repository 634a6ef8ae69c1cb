#include "client/lib/fleet_history.hpp"

#include <algorithm>

namespace lem::client {
namespace {

using namespace std::chrono_literals;

std::vector<std::string> snapshot_filters(std::vector<std::string> stems) {
  for (std::string& stem : stems) stem += ".k";
  return stems;
}

/// The next message before `end`, if the broker has one.
std::optional<broker::Incoming> next_before(broker::Reader& reader, broker::Sequence end) {
  std::optional<broker::Incoming> message;
  while (!message && !reader.caught_up()) message = reader.next(500ms);
  return message && message->sequence < end ? std::move(message) : std::nullopt;
}

}  // namespace

std::string stem_of(const std::string& subject) {
  return subject.substr(0, subject.rfind('.'));
}

std::deque<broker::Sequence> last_snapshots(broker::Broker& broker, const std::string& stem, broker::Sequence end,
                                            std::size_t count) {
  std::deque<broker::Sequence> found;
  for (const auto reader = broker.read(stem + ".k", 1, false); const auto message = next_before(*reader, end);) {
    if (found.size() == count) found.pop_front();
    found.push_back(message->sequence);
  }
  return found;
}

HistoryPlan::HistoryPlan(const std::vector<std::string>& stems, broker::Sequence end, GoalOf goal_of)
    : listing_(snapshot_filters(stems), false), end_(end), goal_of_(std::move(goal_of)) {}

bool HistoryPlan::step(broker::Broker& broker, broker::Milliseconds timeout) {
  if (!listed_) {
    const auto snapshot = listing_.next(broker, timeout);
    if (snapshot && snapshot->sequence < end_) list(*snapshot);
    listed_ = listing_.caught_up() || (snapshot && snapshot->sequence >= end_);
    if (listed_) listing_.close();
  } else if (!searches_.empty()) {
    const auto& [stem, wanted] = *searches_.begin();
    starts_.emplace(stem, search(broker, stem, wanted));
    searches_.erase(searches_.begin());
  }
  return listed_ && searches_.empty();
}

void HistoryPlan::list(const broker::Incoming& snapshot) {
  constexpr std::size_t max_likely = 64;
  const auto goal = goal_of_(snapshot.subject);
  if (!goal) return;
  Search& search = searches_.try_emplace(stem_of(snapshot.subject), Search{*goal, snapshot.sequence}).first->second;
  if (!goal->cursor && snapshot.stored >= goal->from) return;
  if (search.likely.size() == max_likely) search.likely.pop_front();
  search.likely.push_back(snapshot.sequence);
  latest_likely_ = snapshot.sequence;
}

// When a message was stored is only a hint: a backlog or a file is stored long after its rows' times, and a device
// whose clock is ahead, before them. The snapshots themselves decide.
broker::Sequence HistoryPlan::search(broker::Broker& broker, const std::string& stem, const Search& search) const {
  if (!search.goal.cursor && search.goal.from == Timestamp::min()) return search.oldest;
  for (std::size_t back = 1; back < search.likely.size(); back *= 2) {
    if (const auto found = scan(broker, stem, search.goal, search.likely[search.likely.size() - back])) return *found;
  }
  return scan(broker, stem, search.goal, search.oldest).value_or(search.oldest);
}

// It stops at the first that is too late, even if earlier times follow, as they do when files arrive out of order.
std::optional<broker::Sequence> HistoryPlan::scan(broker::Broker& broker, const std::string& stem, const Goal& goal,
                                                  broker::Sequence first) const {
  std::optional<broker::Sequence> found;
  for (const auto reader = broker.read(stem + ".k", first); const auto message = next_before(*reader, end_);) {
    try {
      if (!goal.is_after(fleet::parse_part(message->payload).batch)) break;
      found = message->sequence;
    } catch (const Error&) {
      break;  // whoever reads the stream will say what is wrong with it
    }
  }
  return found;
}

broker::Sequence HistoryPlan::common_start() const {
  broker::Sequence earliest = end_;
  for (const auto& [stem, start] : starts_) earliest = std::min(earliest, start);
  return std::max(earliest, latest_likely_);
}

}  // namespace lem::client
