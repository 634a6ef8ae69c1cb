#include "core/timestamps/predictor.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>

#include "core/entropy/models.hpp"

namespace lem {
namespace {

constexpr std::int64_t one_second = 1'000'000'000;

std::uint32_t offset_of(std::int64_t time) {
  const std::int64_t rest = time % one_second;
  return static_cast<std::uint32_t>(rest < 0 ? rest + one_second : rest);
}

/// Codes a list of offsets as changes of step. On a rounded grid, the sign of one change nearly settles the next.
struct OffsetModels {
  std::array<NumberModel, 3> by_sign;
  std::int64_t value = 0;
  std::int64_t step = 0;
  std::int64_t change = 0;

  NumberModel& model() { return by_sign[change == 0 ? 0 : change > 0 ? 1 : 2]; }

  void apply(std::int64_t next_change) {
    change = next_change;
    step = wrapping_add(step, change);
    value = wrapping_add(value, step);
  }
};

void put_offsets(Bytes& out, std::span<const std::uint32_t> offsets) {
  put_varint(out, offsets.size());
  if (offsets.empty()) return;
  std::uint32_t unit = one_second;
  for (const std::uint32_t offset : offsets) unit = std::gcd(unit, offset);
  put_varint(out, unit);
  Bytes packed;
  RangeEncoder coder(packed);
  OffsetModels models;
  for (const std::uint32_t offset : offsets) {
    const std::int64_t change = offset / unit - models.value - models.step;
    models.model().put_signed(coder, change);
    models.apply(change);
  }
  coder.finish();
  put_sized(out, packed);
}

std::vector<std::uint32_t> read_offsets(ByteReader& in) {
  std::vector<std::uint32_t> offsets(in.varint(TimePredictor::max_offsets, "an offset count of"));
  if (offsets.empty()) return offsets;
  const auto unit = static_cast<std::int64_t>(in.varint(one_second, "an offset unit of"));
  RangeDecoder coder(in.sized());
  OffsetModels models;
  std::int64_t previous = -1;
  for (std::uint32_t& offset : offsets) {
    models.apply(models.model().get_signed(coder));
    if (unit == 0 || models.value <= previous || models.value >= one_second / unit) in.fail("has offsets out of order");
    previous = models.value;
    offset = static_cast<std::uint32_t>(models.value * unit);
  }
  return offsets;
}

}  // namespace

std::size_t TimePredictor::match(std::span<const Timestamp> times) {
  const auto time = [&](std::size_t row) { return times[row].time_since_epoch().count(); };
  for (std::size_t done = 0;; ++done) {
    const auto offsets = ahead(times.size() - done);
    std::size_t same = 0;
    while (same < offsets.size() && time(done + same) == at(offsets[same])) ++same;
    jump(same);
    done += same;
    if (done == times.size() || time(done) != predict()) return done;
    advance(time(done));
  }
}

void TimePredictor::fill(std::span<Timestamp> times) {
  for (std::size_t done = 0;; ++done) {
    const auto offsets = ahead(times.size() - done);
    std::ranges::transform(offsets, times.subspan(done).begin(), [second = second_](std::uint32_t offset) {
      return Timestamp(std::chrono::nanoseconds(wrapping_add(second, offset)));
    });
    jump(offsets.size());
    done += offsets.size();
    if (done == times.size()) return;
    advance(predict());
    times[done] = Timestamp(std::chrono::nanoseconds(last_));
  }
}

void TimePredictor::correct(std::int64_t time) {
  if (in_table_ && seen_.empty()) seen_.assign(table_.data(), table_.data() + slot_ + 1);
  advance(time);
  if (!started_) step_ = 0;  // the distance from 1970 says nothing about the rate
  started_ = true;
}

std::optional<std::uint64_t> TimePredictor::slots_before(std::int64_t time) const {
  if (!on_grid() || time <= last_) return std::nullopt;
  const std::uint32_t offset = offset_of(time);
  const auto found = std::ranges::lower_bound(table_, offset);
  if (found == table_.end() || *found != offset) return std::nullopt;
  const std::uint64_t seconds = static_cast<std::uint64_t>(wrapping_sub(time, at(offset))) / one_second;
  const std::uint64_t slots = seconds * table_.size() + static_cast<std::size_t>(found - table_.begin()) - slot_ - 1;
  // Near the ends of int64, the distance can wrap.
  return after_slots(slots) == time ? std::optional(slots) : std::nullopt;
}

std::int64_t TimePredictor::after_slots(std::uint64_t slots) const {
  const std::uint64_t slot = slot_ + 1 + slots;
  if (slot < table_.size()) return at(table_[slot]);
  return wrapping_add(at(table_[slot % table_.size()]), static_cast<std::int64_t>(slot / table_.size() * one_second));
}

std::span<const std::uint32_t> TimePredictor::ahead(std::size_t most) const {
  const bool may_wrap = last_ > std::numeric_limits<std::int64_t>::max() - one_second;
  if (!on_grid() || !seen_.empty() || may_wrap) return {};
  return std::span(table_).subspan(slot_ + 1, std::min(most, table_.size() - slot_ - 1));
}

void TimePredictor::jump(std::size_t slots) {
  if (slots == 0) return;
  slot_ += slots;
  last_ = at(table_[slot_]);
  step_ = table_[slot_] - table_[slot_ - 1];
}

void TimePredictor::advance(std::int64_t time) {
  const std::uint32_t offset = offset_of(time);
  const std::int64_t second = wrapping_sub(time, offset);
  const bool new_second = second != second_;
  if (new_second) end_second();
  step_ = wrapping_sub(time, last_);
  last_ = time;
  second_ = second;
  locate(offset);
  novel_ = novel_ || !in_table_;
  const bool departs = !in_table_ || (new_second && slot_ != 0);
  if (seen_.empty() ? departs : offset > seen_.back() && seen_.size() < max_offsets) seen_.push_back(offset);
}

void TimePredictor::locate(std::uint32_t offset) {
  const std::size_t next = slot_ + 1;
  if (next < table_.size() && table_[slot_] < offset && offset <= table_[next]) {
    slot_ = next;
  } else {
    slot_ = static_cast<std::size_t>(std::ranges::lower_bound(table_, offset) - table_.begin());
  }
  in_table_ = slot_ < table_.size() && table_[slot_] == offset;
}

void TimePredictor::end_second() {
  // A gap leaves the table alone, unless two seconds running have the same one. Then the rate has dropped, or the
  // table holds a stray stamp, which would otherwise cost a miss in every second for good.
  const std::uint32_t fingerprint =
      std::accumulate(seen_.begin(), seen_.end(), static_cast<std::uint32_t>(seen_.size()));
  if (!seen_.empty() && (novel_ || fingerprint == fingerprint_)) {
    table_.swap(seen_);
    if (table_.size() == max_offsets) table_.clear();
  }
  fingerprint_ = fingerprint;
  seen_.clear();
  novel_ = false;
}

void TimePredictor::save(Bytes& out) const {
  put_varint(out, (started_ ? 1U : 0U) | (novel_ ? 2U : 0U));
  put_varint(out, zigzag(last_));
  put_varint(out, zigzag(step_));
  put_varint(out, fingerprint_);
  put_offsets(out, table_);
  put_offsets(out, seen_);
}

void TimePredictor::restore(ByteReader& in) {
  const std::uint64_t flags = in.varint(3, "clock flags");
  started_ = (flags & 1U) != 0;
  novel_ = (flags & 2U) != 0;
  last_ = unzigzag(in.varint());
  step_ = unzigzag(in.varint());
  fingerprint_ = static_cast<std::uint32_t>(in.varint(std::numeric_limits<std::uint32_t>::max(), "a fingerprint of"));
  table_ = read_offsets(in);
  seen_ = read_offsets(in);
  second_ = wrapping_sub(last_, offset_of(last_));
  locate(offset_of(last_));
}

}  // namespace lem
