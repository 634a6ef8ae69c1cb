#include "core/guarded2/own_part.hpp"

#include "core/base/arithmetic.hpp"

namespace lem::guarded2 {

bool OwnPart::make(const Channel& channel, const Original& original, const Wave& leader_error, Piece& piece) {
  const std::size_t count = piece.count;
  const Units units = channel.units();
  const double factor = piece.knobs.lean().factor();
  const double reach = units.scale * Scale::reach;
  const Wave& led = channel.earlier(piece.knobs.leader).trace().signal;
  for (std::size_t i = 0; i < count; ++i)
    values_[i] = factor == 0 ? original.values[i] : original.values[i] - factor * led[i];
  const vector::Survey survey = vector::survey({values_.data(), count});
  const double extent = std::max(
      {-survey.low, survey.high, -original.low, original.high, std::abs(channel.last()), std::abs(channel.level())});
  if (!survey.finite || !(extent < reach)) return false;

  const bool fresh = !on_track_ || piece.knobs.lean() != channel.syntax().knobs().lean();
  if (fresh) last_error_ = last_step_ = 0;
  const double drift = channel.sloped() && !fresh && original.idle == 0 ? channel.steps().drift : 0;
  const std::optional<Range>& range = channel.settings().range;
  const bool may_wrap =
      range && std::max(survey.high, channel.last()) - std::min(survey.low, channel.last()) > range->width() / 2;
  if (range && !(range->width() < reach / 64 && std::abs(range->min) < reach)) return false;
  if (may_wrap || original.aimless != 0) {
    double before = channel.last();
    for (std::size_t i = 0; i < count; ++i) {
      if ((original.aimless >> i & 1U) != 0) {
        strays_[i] = values_[i] - (before + drift);
        values_[i] = before + drift;
      }
      if (range) values_[i] -= range->width() * round_even((values_[i] - before) / range->width());
      before = values_[i];
    }
  }

  Wave clean{};
  for (std::size_t i = 0; i < count; ++i) clean[i] = factor == 0 ? values_[i] : values_[i] - factor * leader_error[i];
  steps_[0] = clean[0] - (channel.last() + last_error_);
  for (std::size_t i = 1; i < count; ++i) steps_[i] = clean[i] - clean[i - 1];
  last_error_ = clean[count - 1] - values_[count - 1];
  if (fresh) {
    // Where the channel starts is a jump, whatever its size.
    const auto first = std::min<std::size_t>(std::countr_one(original.aimless), count - 1);
    last_step_ = channel.sloped() && first + 1 < count ? steps_[first + 1] : 0;
    piece.jumps.add(first, to_integer((steps_[first] - last_step_) / units.jump()));
    steps_[first] = last_step_;
  }
  find_jumps(original, units, piece);
  piece.jumps.for_each([&](std::size_t first, std::int64_t quarters) {
    for (std::size_t i = first; i < count; ++i) values_[i] -= static_cast<double>(quarters) * units.jump();
  });
  last_step_ = steps_[count - 1];
  on_track_ = true;

  const double slope =
      channel.sloped() && count > 1 ? (values_[count - 1] - values_[0]) / static_cast<double>(count - 1) : drift;
  // The rest of a short piece mirrors it, so that its noise goes on.
  for (std::size_t i = count; i < channel.basis().size(); ++i) {
    const std::size_t back = std::min(2 * (i - count) + 1, i);
    values_[i] = values_[i - back] + slope * static_cast<double>(back);
  }
  return true;
}

void OwnPart::find_jumps(const Original& original, Units units, Piece& piece) {
  const std::size_t count = piece.count;
  const auto is_gap = [&](std::size_t i) { return (original.gaps >> i & 1U) != 0; };
  // After a fresh start the roughness is not yet known, and this piece must tell it.
  const double usual = roughness_ == 0 ? 1e30 : roughness_ * units.scale;
  Wave changes;  // NOLINT(*-member-init)
  changes[0] = std::abs(steps_[0] - last_step_);
  for (std::size_t i = 1; i < count; ++i) changes[i] = std::abs(steps_[i] - steps_[i - 1]);
  const double sum = vector::capped_sum({changes.data(), count}, 4 * usual);
  const double largest = vector::survey({changes.data(), count}).high;
  roughness_ += (sum / static_cast<double>(count) / units.scale + 1e-6 - roughness_) * (roughness_ == 0 ? 1 : 0.25);
  const double after_gap = std::max(0.5 * units.scale, 4 * roughness_ * units.scale);
  const double elsewhere = std::max(2.5 * units.scale, 8 * roughness_ * units.scale);
  if (largest < (original.gaps != 0 ? after_gap : elsewhere)) return;

  double before = last_step_;
  for (std::size_t i = 0; i < count; before = steps_[i++]) {
    std::size_t next = i + 1;
    while (next < count && is_gap(next)) ++next;
    const double after = next < count ? steps_[next] : before;
    const double expected = (before + after) / 2;
    const double jump = steps_[i] - expected;
    // An event that a device's filter has spread over rows is no jump: its neighbours disagree.
    const bool stands_alone =
        std::abs(jump) > elsewhere && std::abs(before - after) < std::abs(jump) / 4 && next < count;
    if (piece.jumps.has(i) ||
        !(stands_alone || (is_gap(i) && std::abs(jump) > after_gap && std::abs(jump) > std::abs(before - after))))
      continue;
    const std::int64_t quarters = to_integer(jump / units.jump());
    piece.jumps.add(i, quarters);
    steps_[i] -= static_cast<double>(quarters) * units.jump();
  }
}

void OwnPart::note_error(const Channel& channel, std::size_t count, Wave& error) {
  for (std::size_t i = 0; i < channel.basis().size(); ++i) error[i] = values_[i] - channel.trace().own[i];
  last_error_ += error[count - 1];
}

}  // namespace lem::guarded2
