#include "client/pdc/lineup.hpp"

#include <cmath>
#include <numeric>
#include <utility>

namespace lem::pdc {
namespace {

using c37118::ConfigFrame;
using c37118::IdCode;

constexpr unsigned largest_id = 65534;

const ConfigFrame& cfg2_of(const Portrait& portrait) {
  return portrait.description.cfg2.value();
}

std::size_t cfg2_bytes(const Portrait& portrait) {
  Bytes body;
  put_body(body, cfg2_of(portrait));
  return body.size();
}

/// Whether a PDC that has the old configuration would be misled.
bool matters(const Portrait& before, const Portrait& after) {
  const bool have_cfg3 = before.has_cfg3 && after.has_cfg3;
  return cfg2_of(before).pmus != cfg2_of(after).pmus || cfg2_of(before).time_base != cfg2_of(after).time_base ||
         cfg2_of(before).data_rate != cfg2_of(after).data_rate ||
         (have_cfg3 && before.description.cfg3->pmus != after.description.cfg3->pmus);
}

/// The leap second's flags of either, and the worse clock.
std::uint8_t worse_quality(std::uint8_t a, std::uint8_t b) {
  return static_cast<std::uint8_t>(((a | b) & 0xF0U) | std::max(a & 0x0FU, b & 0x0FU));
}

}  // namespace

IdCode Lineup::id_of(const Member& member) const {
  return member.portrait->of_device ? cfg2_of(*member.portrait).pmus[0].id : member.id;
}

IdCode Lineup::unused_id() const {
  auto number = static_cast<unsigned>(first_id_);
  const auto has_it = [&](const Member& member) { return static_cast<unsigned>(id_of(member)) == number; };
  while (std::ranges::any_of(members_, has_it)) number = number % largest_id + 1;
  return static_cast<IdCode>(number);
}

std::optional<MemberId> Lineup::join(const std::string& stream, const std::shared_ptr<const Portrait>& portrait) {
  // Each PMU's CFG-2 is longer than its data, and counts the frame's own fields again.
  std::size_t bytes = c37118::frame_overhead + cfg2_bytes(*portrait);
  for (const Member& member : members_) bytes += cfg2_bytes(*member.portrait);
  if (!members_.empty() && (members_.size() == c37118::max_pmus || bytes > c37118::max_frame_size)) return std::nullopt;
  members_.push_back({stream, portrait, unused_id()});
  if (leader_ == nullptr || leader_->rate != portrait->rate) leader_ = portrait.get();
  has_changed_ = must_raise_count_ = must_flag_ = true;
  return MemberId{members_.size() - 1};
}

void Lineup::follow(const Share& share) {
  std::shared_ptr<const Portrait>& own = members_.at(static_cast<std::size_t>(share.member)).portrait;
  const std::shared_ptr<const Portrait>& next = share.blocks->portrait;
  if (own == next) return;
  if (matters(*own, *next)) {
    // A device signals its own changes.
    const bool by_device = own->of_device && next->of_device;
    const auto count = [](const Portrait& portrait) { return cfg2_of(portrait).pmus[0].change_count; };
    must_raise_count_ = must_raise_count_ || !by_device || count(*own) == count(*next);
    must_flag_ = must_flag_ || !by_device;
  }
  if (leader_ == own.get() || leader_->rate != next->rate) leader_ = next.get();
  own = next;
  has_changed_ = true;
}

// The members of one device's frames keep their order, and so do all others from one run to the next.
void Lineup::put_in_order() {
  order_.resize(members_.size());
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::sort(order_, {}, [this](std::size_t i) {
    const Portrait& portrait = *members_[i].portrait;
    return std::tuple(!portrait.of_device, cfg2_of(portrait).id, portrait.description.place,
                      std::string_view(members_[i].stream));
  });
}

Configuration Lineup::describe() const {
  Configuration all{*leader_->description.cfg2, *leader_->description.cfg3};
  all.cfg2.pmus.clear();
  all.cfg3.pmus.clear();
  bool are_all_devices = true;
  for (const std::size_t i : order_) {
    const Portrait& portrait = *members_[i].portrait;
    for (const auto& [to, from] :
         {std::pair(&all.cfg2, &*portrait.description.cfg2), {&all.cfg3, &*portrait.description.cfg3}}) {
      c37118::PmuFields& pmu = to->pmus.emplace_back(from->pmus[0]);
      pmu.id = id_of(members_[i]);
      pmu.change_count = static_cast<std::uint16_t>(pmu.change_count + raised_);
    }
    all.has_cfg3 = all.has_cfg3 || portrait.has_cfg3;
    are_all_devices = are_all_devices && portrait.of_device;
    if (portrait.of_device) all.device_ids.insert(cfg2_of(portrait).id);
  }
  // A PDC that has found the stream must not lose it.
  all.cfg2.id = told_                                           ? told_->cfg2.id
                : are_all_devices && all.device_ids.size() == 1 ? *all.device_ids.begin()
                                                                : first_id_;
  all.cfg3.id = all.cfg2.id;
  return all;
}

std::optional<Configuration> Lineup::take_change() {
  if (!std::exchange(has_changed_, false)) return std::nullopt;
  if (std::exchange(must_raise_count_, false) && told_) ++raised_;
  if (std::exchange(must_flag_, false) && told_) flagged_frames_ = std::llround(std::ceil(60 * leader_->rate));
  put_in_order();
  Configuration configuration = describe();
  if (configuration == told_) return std::nullopt;
  return told_ = std::move(configuration);
}

void Lineup::put_frame(Bytes& out, std::span<const Share> shares) {
  std::vector<const Share*> by_member(members_.size());
  for (const Share& share : shares) by_member.at(static_cast<std::size_t>(share.member)) = &share;
  Bytes body;
  std::optional<Timestamp> time;
  std::uint8_t quality = 0;
  for (const std::size_t i : order_) {
    const Share* share = by_member[i];
    const std::size_t start = body.size();
    put_bytes(body, share != nullptr ? share->blocks->block(share->row) : ByteView(members_[i].portrait->filler));
    if (flagged_frames_ > 0) body[start] |= c37118::stat::config_change >> 8U;
    if (share == nullptr) continue;
    if (!time) time = share->blocks->times[share->row];
    quality = worse_quality(quality, share->blocks->time_qualities[share->row]);
  }
  if (flagged_frames_ > 0) --flagged_frames_;
  const auto stamp = c37118::FrameTime::of(time.value(), told_->cfg2.time_base & 0xFFFFFFU, quality);
  c37118::put_frame(out, c37118::FrameType::data, told_->cfg2.id, stamp, body, leader_->description.data_version);
}

}  // namespace lem::pdc
