#include "proto/c37118/decoder.hpp"

#include <tuple>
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

/// As far as both CFG-2 and CFG-3 tell.
bool same_layout(const Config& a, const Config& b) {
  const auto layout = [](const Pmu& pmu) {
    return std::tuple(pmu.id, pmu.format.bits(), pmu.phasors.size(), pmu.analogs.size(), pmu.digital_words,
                      pmu.change_count);
  };
  return a.time_base == b.time_base && a.data_rate == b.data_rate &&
         std::ranges::equal(a.pmus, b.pmus, {}, layout, layout);
}

}  // namespace

void Decoder::add(const Frame& frame) {
  if (frame.type() == FrameType::data) add_data(frame);
  if (frame.is_config()) add_config(frame);
}

void Decoder::add_config(const Frame& frame) {
  // CFG-1 is all that a device could send, and so only a last resort.
  const bool capability = frame.type() == FrameType::cfg1;
  if (capability && type_ != FrameType::cfg1) return;
  auto config = reader_.add(frame);
  if (!config) return;
  if (frame.type() == FrameType::cfg3 && awaits_cfg3() && config->data_size() != data_size_) {
    expects_cfg3_ = false;
    give_up();
    throw Error(ErrorKind::corrupt, "its CFG-3 is for other data than its CFG-2, which is used instead");
  }
  const bool repeats = frame.type() == FrameType::cfg2 && only_repeats_cfg3(*config);
  wants_config_ = stale_ = false;
  if (repeats) {
    cfg2_ = std::move(config);
    cfg2_fields_ = reader_.fields();
    cfg2_frames_ = reader_.frames();
    descriptions_.clear();
    give_up();
    return;
  }
  const bool resized = config->data_size() != data_size_;
  Received received{std::move(*config), frame.type(), reader_.frames(), reader_.fields()};
  if (config_ && held_.empty() && changing_ && resized) {
    next_ = std::move(received);
    return;
  }
  // What waits may be of the old layout and then of the new one.
  while (!held_.empty() && fits(Frame(held_.front())) && resized) {
    decode(Frame(held_.front()));
    held_bytes_ -= memory_of(held_.front());
    held_.pop_front();
  }
  adopt(std::move(received));
  if (!awaits_cfg3() && (!capability || held_.empty() || fits(Frame(held_.back())))) give_up();
}

bool Decoder::only_repeats_cfg3(const Config& cfg2) const {
  // After a signalled change, the CFG-3 is asked for again, since it may be all that has changed.
  if (type_ != FrameType::cfg3 || (wants_config_ && expects_cfg3_)) return false;
  return cfg2_ ? cfg2 == *cfg2_ : same_layout(cfg2, *config_);
}

void Decoder::adopt(Received received) {
  const bool changed = received.config != config_;
  if (changed) flush();
  type_ = received.type;
  fields_ = std::move(received.fields);
  frames_ = std::move(received.frames);
  descriptions_.clear();
  if (type_ == FrameType::cfg2) {
    cfg2_ = received.config;
    cfg2_fields_ = fields_;
    cfg2_frames_ = frames_;
  }
  if (cfg2_ && !same_layout(*cfg2_, received.config)) cfg2_.reset();
  next_.reset();
  if (!changed) return;
  config_ = std::move(received.config);
  data_version_.reset();
  data_size_ = config_->data_size();
  rows_.resize(config_->pmus.size());
  for (std::size_t i = 0; i < rows_.size(); ++i) rows_[i].reset(schema_of(config_->pmus[i]).channels.size());
  output_.config(*config_, frames_);
}

Bytes Decoder::config_frames() const {
  Bytes all = cfg2_ && type_ == FrameType::cfg3 ? cfg2_frames_ : Bytes{};
  put_bytes(all, frames_);
  return all;
}

void Decoder::add_data(const Frame& frame) {
  if (next_ && frame.body().size() == next_->config.data_size()) {
    adopt(std::move(*next_));
    changing_ = false;
  }
  if (fits(frame) && announces_change(*config_, frame) != changing_) {
    changing_ = !changing_;
    wants_config_ = true;
    stale_ = can_ask_ && !changing_;
  }
  if (!fits(frame) || stale_) wants_config_ = true;
  if (!fits(frame) || stale_ || awaits_cfg3()) {
    hold(frame);
    return;
  }
  give_up();  // on frames of a wrong size before this one, since rows stay in order
  decode(frame);
}

void Decoder::hold(const Frame& frame) {
  held_.emplace_back(frame.bytes().begin(), frame.bytes().end());
  held_bytes_ += memory_of(frame.bytes());
  if ((stale_ || awaits_cfg3()) && held_bytes_ > max_held_bytes) give_up();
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
  if (!data_version_) data_version_ = frame.version();
  get_data(*config_, frame, rows_);
}

const std::shared_ptr<const Description>& Decoder::description(std::size_t pmu) {
  descriptions_.resize(fields_.pmus.size());
  if (descriptions_.at(pmu)) return descriptions_[pmu];
  const auto alone = [pmu](const ConfigFrame& all) {
    return ConfigFrame{all.extended, all.version, all.id, all.time_base, {all.pmus.at(pmu)}, all.data_rate};
  };
  Description description{.place = pmu, .data_version = data_version_.value_or(Version::of_2005)};
  (fields_.extended ? description.cfg3 : description.cfg2) = alone(fields_);
  if (fields_.extended && cfg2_) description.cfg2 = alone(cfg2_fields_);
  return descriptions_[pmu] = std::make_shared<const Description>(std::move(description));
}

void Decoder::flush() {
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    if (rows_[i].empty()) continue;
    output_.rows(i, rows_[i]);
    rows_[i].reset(rows_[i].columns.size());
  }
}

}  // namespace lem::c37118
