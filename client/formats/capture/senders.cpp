#include "client/formats/capture/senders.hpp"

#include <utility>

namespace lem::formats::capture {

void Senders::add(const Flow& flow, const c37118::Frame& frame) {
  if (!frame.is_config() && frame.type() != c37118::FrameType::data) return;
  const Key key{flow.from.host, frame.id(), flow};
  Sender& sender = sender_of(key);
  sender.last_used = ++frames_;
  if (!frame.is_config() && !sender.decoder->config() && !sender.decoder->holding()) {
    lend(key, *std::ranges::max(siblings(key), {}, &Sender::configured_at), sender);
  }
  sender.sends_config = sender.sends_config || frame.is_config();
  decode(key, sender, frame);
  if (sender.configured_at != frames_ || !sender.sends_config) return;
  for (Sender* sibling : siblings(key)) {
    if (!sibling->sends_config) lend(key, sender, *sibling);
  }
}

Senders::Sender& Senders::sender_of(const Key& key) {
  if (const auto known = senders_.find(key); known != senders_.end()) return known->second;
  if (senders_.size() >= max_senders) {
    const auto oldest = stalest(senders_);
    give_up(oldest->second);
    senders_.erase(oldest);
  }
  Sender& sender = senders_[key];
  const Flow flow = std::get<Flow>(key);
  sender.decoder = std::make_unique<c37118::Decoder>(c37118::Decoder::Output{
      .config =
          [this, &sender](const c37118::Config& /*config*/, ByteView frames) {
            sender.config_frames.assign(frames.begin(), frames.end());
            sender.configured_at = frames_;
          },
      .rows =
          [this, &sender, flow](std::size_t pmu, const Rows& rows) {
            if (const auto& config = sender.decoder->config())
              on_rows_(flow, *config, pmu, rows, sender.decoder->description(pmu));
          },
      .dropped = [this, flow](std::uint64_t frames) { report_(flow.from.host, Loss::no_configuration, frames); }});
  return sender;
}

std::vector<Senders::Sender*> Senders::siblings(const Key& key) {
  const auto& [host, id, flow] = key;
  std::vector<Sender*> found;
  for (auto next = senders_.lower_bound({host, id, {}});
       next != senders_.end() && std::get<0>(next->first) == host && std::get<1>(next->first) == id; ++next) {
    found.push_back(&next->second);
  }
  return found;
}

void Senders::decode(const Key& key, Sender& sender, const c37118::Frame& frame) {
  try {
    sender.decoder->add(frame);
  } catch (const Error&) {
    report_(std::get<Host>(key), Loss::bad_config, 1);
  }
  sender.decoder->flush();
  held_ -= sender.held;
  sender.held =
      sender.decoder->holding() ? std::min(sender.held + frame.bytes().size(), c37118::Decoder::max_held_bytes) : 0;
  held_ += sender.held;
  if (held_ > max_held) give_up(sender);
}

void Senders::lend(const Key& key, const Sender& lender, Sender& borrower) {
  c37118::Splitter splitter;
  splitter.feed(lender.config_frames);
  while (const auto frame = splitter.next()) decode(key, borrower, *frame);
}

void Senders::give_up(Sender& sender) {
  sender.decoder->give_up();
  sender.decoder->flush();
  held_ -= std::exchange(sender.held, 0);
}

void Senders::finish() {
  for (auto& [key, sender] : senders_) give_up(sender);
}

}  // namespace lem::formats::capture
