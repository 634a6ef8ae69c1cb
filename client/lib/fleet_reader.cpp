#include "client/lib/fleet_reader.hpp"

#include <algorithm>
#include <utility>

namespace lem::client {

FleetReader::FleetReader(const std::vector<std::string>& filters, bool payloads) : payloads_(payloads) {
  for (const std::string& filter : filters) lanes_.push_back({filter});
}

std::optional<broker::Incoming> FleetReader::next(broker::Broker& broker, broker::Milliseconds timeout) {
  Lane* first = nullptr;
  const bool was_caught_up = caught_up();
  bool is_sure = true;  // that no lane has an earlier message on its way
  for (Lane& lane : lanes_) {
    if (!lane.reader) lane.reader = broker.read(lane.filter, lane.next, payloads_);
    if (!lane.head) lane.head = lane.reader->next({});
    is_sure = is_sure && (lane.head || lane.reader->caught_up());
    if (lane.head && (first == nullptr || lane.head->sequence < first->head->sequence)) first = &lane;
  }
  if (first == nullptr || !is_sure) {
    if (was_caught_up || !caught_up()) broker.listen(timeout);
    return std::nullopt;
  }
  first->next = first->head->sequence + 1;
  return std::exchange(first->head, std::nullopt);
}

bool FleetReader::caught_up() const {
  return std::ranges::all_of(lanes_,
                             [](const Lane& lane) { return lane.reader && !lane.head && lane.reader->caught_up(); });
}

broker::Sequence FleetReader::position() const {
  return std::ranges::max_element(lanes_, {}, &Lane::next)->next;
}

void FleetReader::go_to(broker::Sequence sequence) {
  close();
  for (Lane& lane : lanes_) lane.next = sequence;
}

void FleetReader::go_no_further_than(broker::Sequence sequence) {
  close();
  for (Lane& lane : lanes_) lane.next = std::min(lane.next, sequence);
}

void FleetReader::close() {
  for (Lane& lane : lanes_) {
    lane.reader.reset();
    lane.head.reset();
  }
}

std::optional<broker::Incoming> BoundedReader::next(broker::Broker& broker, broker::Milliseconds timeout) {
  auto message = reader_.next(broker, timeout);
  return message && message->sequence < end_ ? std::move(message) : std::nullopt;
}

}  // namespace lem::client
