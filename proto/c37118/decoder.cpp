#include "proto/c37118/decoder.hpp"

#include <utility>

namespace lem::c37118 {
namespace {

/// With what it takes to hold a frame, which is most of a small one.
std::size_t memory_of(ByteView frame) {
  return frame.size() + 48;
}

bool announces_change(const Config& config, const Frame& frame) {
  std::size_t at = 0;
  for (const Pmu& pmu : config.pmus) {
    if ((frame.body()[at] << 8U & stat::config_change) != 0) return true;
    at += pmu.data_size();
  }
  return false;
}

}  // namespace

void Decoder::add(const Frame& frame) {
  if (frame.type() == FrameType::data) add_data(frame);
  if (frame.is_config()) add_config(frame);
}

void Decoder::add_config(const Frame& frame) {
  // CFG-1 is all that a device could send, and so only a last resort.
  const bool capability = frame.type() == FrameType::cfg1;
  if (capability && config_ && !only_capability_) return;
  auto config = reader_.add(frame);
  if (!config) return;
  only_capability_ = capability;
  wants_config_ = stale_ = false;
  if (config_ && held_.empty() && changing_ && config->data_size() != data_size_) {
    next_.emplace(std::move(*config), reader_.frames());
    return;
  }
  // What waits may be of the old layout and then of the new one.
  while (!held_.empty() && fits(Frame(held_.front())) && config->data_size() != data_size_) {
    decode(Frame(held_.front()));
    held_bytes_ -= memory_of(held_.front());
    held_.pop_front();
  }
  adopt(std::move(*config), reader_.frames());
  if (!capability || held_.empty() || fits(Frame(held_.back()))) give_up();
}

void Decoder::adopt(Config config, ByteView frames) {
  if (config != config_) {
    flush();
    config_ = std::move(config);
    data_size_ = config_->data_size();
    rows_.resize(config_->pmus.size());
    for (std::size_t i = 0; i < rows_.size(); ++i) rows_[i].reset(schema_of(config_->pmus[i]).channels.size());
    output_.config(*config_, frames);
  }
  next_.reset();
}

void Decoder::add_data(const Frame& frame) {
  if (next_ && frame.body().size() == next_->first.data_size()) {
    adopt(std::move(next_->first), next_->second);
    changing_ = false;
  }
  if (fits(frame) && announces_change(*config_, frame) != changing_) {
    changing_ = !changing_;
    wants_config_ = true;
    stale_ = can_ask_ && !changing_;
  }
  if (!fits(frame) || stale_) {
    wants_config_ = true;
    hold(frame);
    return;
  }
  give_up();  // on frames of a wrong size before this one, since rows stay in order
  decode(frame);
}

void Decoder::hold(const Frame& frame) {
  held_.emplace_back(frame.bytes().begin(), frame.bytes().end());
  held_bytes_ += memory_of(frame.bytes());
  if (stale_ && held_bytes_ > max_held_bytes) give_up();
  for (; held_bytes_ > max_held_bytes; held_.pop_front()) {
    held_bytes_ -= memory_of(held_.front());
    output_.dropped(1);
  }
}

void Decoder::give_up() {
  stale_ = false;
  std::uint64_t dropped = 0;
  for (const Bytes& bytes : held_) {
    if (fits(Frame(bytes))) {
      decode(Frame(bytes));
    } else {
      ++dropped;
    }
  }
  held_.clear();
  held_bytes_ = 0;
  if (dropped != 0) output_.dropped(dropped);
}

void Decoder::decode(const Frame& frame) {
  get_data(*config_, frame, rows_);
}

void Decoder::flush() {
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    if (rows_[i].empty()) continue;
    output_.rows(i, rows_[i]);
    rows_[i].reset(rows_[i].columns.size());
  }
}

}  // namespace lem::c37118
