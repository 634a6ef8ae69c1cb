#include "client/pdc/station.hpp"

namespace lem::pdc {

using c37118::Command;
using c37118::FrameType;

void Station::hear(const c37118::Frame& frame, Conversation& talk) const {
  const auto command = frame.command();
  if (!command || frame.id() != id_) return;
  if (command == Command::data_on || command == Command::data_off) talk.data_on = command == Command::data_on;
  const bool request = *command >= Command::header && *command <= Command::cfg3;
  if (request && std::ranges::count(talk.unanswered, *command) == 0) talk.unanswered.push_back(*command);
}

void Station::answer(Conversation& talk, Timestamp now, const std::function<void(ByteView)>& send) const {
  const c37118::FrameTime time{c37118::FrameTime::of(now, 1'000'000).second};
  std::erase_if(talk.unanswered, [&](Command request) {
    Bytes frame;
    if (request == Command::header) {
      put_frame(frame, FrameType::header, id_, time, as_bytes(header_));
    } else if (config_) {
      const FrameType older = request == Command::cfg1 ? FrameType::cfg1 : FrameType::cfg2;
      put_config(frame, request == Command::cfg3 ? FrameType::cfg3 : older, *config_, time);
    } else {
      return false;
    }
    send(frame);
    return true;
  });
}

}  // namespace lem::pdc
