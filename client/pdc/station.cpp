#include "client/pdc/station.hpp"

namespace lem::pdc {

using c37118::Command;
using c37118::FrameType;

bool Station::may_answer_to(c37118::IdCode id) const {
  return id == id_ || (takes_device_ids_ &&
                       (!configuration_ || id == configuration_->cfg2.id || configuration_->device_ids.contains(id)));
}

c37118::IdCode Station::id_for(const Conversation& talk) const {
  return talk.id.value_or(takes_device_ids_ && configuration_ ? configuration_->cfg2.id : id_);
}

void Station::hear(const c37118::Frame& frame, Conversation& talk) const {
  const auto command = frame.command();
  if (!command || !may_answer_to(frame.id())) return;
  talk.id = frame.id();
  if (command == Command::data_on || command == Command::data_off) talk.data_on = command == Command::data_on;
  if (command == Command::cfg3) talk.reads_cfg3 = true;
  const bool request = *command >= Command::header && *command <= Command::cfg3;
  if (request && std::ranges::count(talk.unanswered, *command) == 0) talk.unanswered.push_back(*command);
}

void Station::answer(Conversation& talk, Timestamp now, const std::function<void(ByteView)>& send) const {
  const c37118::FrameTime time{c37118::FrameTime::of(now, 1'000'000).second};
  const c37118::IdCode id = id_for(talk);
  std::erase_if(talk.unanswered, [&](Command request) {
    if (!configuration_ && (request != Command::header || id != id_)) return false;
    Bytes frames;
    if (request == Command::header) {
      put_frame(frames, FrameType::header, id, time, as_bytes(header_));
    } else {
      c37118::ConfigFrame config = request == Command::cfg3 ? configuration_->cfg3 : configuration_->cfg2;
      config.id = id;
      // A lone PMU that is called by another IDCODE than its device's has that one throughout.
      const bool is_lone = config.pmus.size() == 1 && !(configuration_->may_grow && takes_device_ids_);
      if (is_lone && !configuration_->device_ids.contains(id)) config.pmus[0].id = id;
      const FrameType older = request == Command::cfg1 ? FrameType::cfg1 : FrameType::cfg2;
      put_config(frames, request == Command::cfg3 ? FrameType::cfg3 : older, config, time);
    }
    for (ByteView rest = frames; !rest.empty();) {  // each fragment is a datagram of its own
      const std::size_t size = std::size_t{rest[2]} << 8U | rest[3];
      send(rest.first(size));
      rest = rest.subspan(size);
    }
    return true;
  });
}

}  // namespace lem::pdc
