#include "core/timestamps/timestamp_codec.hpp"

#include <algorithm>
#include <utility>

namespace lem {
namespace {

// The forms of a time that was not predicted.
constexpr unsigned changed_step = 0;
constexpr unsigned grid_gap = 1;
constexpr unsigned same_step = 2;
constexpr unsigned first_recent_step = 3;

[[noreturn]] void fail(const std::string& problem) {
  throw Error(ErrorKind::corrupt, "a frame's timestamp section " + problem);
}

}  // namespace

void RunModel::put(RangeEncoder& coder, std::size_t run, std::size_t left) {
  if (left == 0) return;
  interrupted_.put(coder, run < left);
  if (run == left) return;
  length_[was_empty_ ? 1 : 0].put(coder, run);
  was_empty_ = run == 0;
}

std::size_t RunModel::get(RangeDecoder& coder, std::size_t left) {
  if (left == 0 || !interrupted_.get(coder)) return left;
  const std::uint64_t run = length_[was_empty_ ? 1 : 0].get(coder);
  if (run >= left) fail("has a run past the frame's end");
  was_empty_ = run == 0;
  return run;
}

void RunModel::save(Bytes& out) const {
  put_varint(out, was_empty_ ? 1 : 0);
  interrupted_.save(out);
  for (const NumberModel& model : length_) model.save(out);
}

void RunModel::restore(ByteReader& in) {
  was_empty_ = in.varint(1, "a flag of") != 0;
  interrupted_.restore(in);
  for (NumberModel& model : length_) model.restore(in);
}

void TimeCodec::encode(RangeEncoder& coder, std::span<const Timestamp> times) {
  while (true) {
    const std::size_t run = predictor_.match(times);
    runs_.put(coder, run, times.size());
    if (run == times.size()) return;
    const std::int64_t time = times[run].time_since_epoch().count();
    put_miss(coder, time);
    learn(time);
    times = times.subspan(run + 1);
  }
}

void TimeCodec::decode(RangeDecoder& coder, std::span<Timestamp> times) {
  while (true) {
    const std::size_t run = runs_.get(coder, times.size());
    predictor_.fill(times.first(run));
    if (run == times.size()) return;
    const std::int64_t time = get_miss(coder);
    times[run] = Timestamp(std::chrono::nanoseconds(time));
    learn(time);
    times = times.subspan(run + 1);
  }
}

void TimeCodec::put_miss(RangeEncoder& coder, std::int64_t time) {
  const std::int64_t step = wrapping_sub(time, predictor_.last());
  if (const auto slots = predictor_.slots_before(time)) {
    form_.put(coder, grid_gap);
    gap_.put(coder, *slots - 1);
  } else if (step == predictor_.step()) {
    form_.put(coder, same_step);
  } else if (const auto found = std::ranges::find(recent_, step); found != recent_.end()) {
    form_.put(coder, first_recent_step + static_cast<unsigned>(found - recent_.begin()));
  } else {
    std::int64_t change = wrapping_sub(step, predictor_.step());
    unsigned exponent = 0;
    for (; change % 10 == 0 && exponent + 1 < SymbolModel::symbols; change /= 10) ++exponent;
    form_.put(coder, changed_step);
    exponent_.put(coder, exponent);
    change_.put_signed(coder, change);
  }
}

std::int64_t TimeCodec::get_miss(RangeDecoder& coder) {
  const unsigned form = form_.get(coder);
  if (form == grid_gap) {
    if (!predictor_.on_grid()) fail("has a gap where there is no grid");
    return predictor_.after_slots(gap_.get(coder) + 1);
  }
  std::int64_t step = predictor_.step();
  if (form == changed_step) {
    std::uint64_t unit = 1;
    for (unsigned exponent = exponent_.get(coder); exponent > 0; --exponent) unit *= 10;
    step = wrapping_add(step, static_cast<std::int64_t>(static_cast<std::uint64_t>(change_.get_signed(coder)) * unit));
  } else if (form != same_step) {
    if (form - first_recent_step >= recent_.size()) fail("has a time of unknown form");
    step = recent_[form - first_recent_step];
  }
  return wrapping_add(predictor_.last(), step);
}

void TimeCodec::learn(std::int64_t time) {
  const auto place = std::find(recent_.begin(), recent_.end() - 1, predictor_.step());
  *place = predictor_.step();
  std::rotate(recent_.begin(), place, place + 1);
  predictor_.correct(time);
}

void TimeCodec::save(Bytes& out) const {
  predictor_.save(out);
  for (const std::int64_t step : recent_) put_varint(out, zigzag(step));
  runs_.save(out);
  form_.save(out);
  gap_.save(out);
  exponent_.save(out);
  change_.save(out);
}

void TimeCodec::restore(ByteReader& in) {
  predictor_.restore(in);
  for (std::int64_t& step : recent_) step = unzigzag(in.varint());
  runs_.restore(in);
  form_.restore(in);
  gap_.restore(in);
  exponent_.restore(in);
  change_.restore(in);
}

void StatusCodec::encode(RangeEncoder& coder, std::span<const Status> words) {
  while (true) {
    const auto other = std::ranges::find_if(words, [this](Status word) { return word != current_; });
    const auto run = static_cast<std::size_t>(other - words.begin());
    runs_.put(coder, run, words.size());
    if (run == words.size()) return;
    flipped_.put(coder, *other == previous_ ? 0 : *other ^ current_);
    previous_ = std::exchange(current_, *other);
    words = words.subspan(run + 1);
  }
}

void StatusCodec::decode(RangeDecoder& coder, std::span<Status> words) {
  while (true) {
    const std::size_t run = runs_.get(coder, words.size());
    std::ranges::fill(words.first(run), current_);
    if (run == words.size()) return;
    const std::uint64_t flipped = flipped_.get(coder);
    if (!std::in_range<Status>(flipped)) fail("has a status word of more than 32 bits");
    words[run] = flipped == 0 ? previous_ : current_ ^ static_cast<Status>(flipped);
    previous_ = std::exchange(current_, words[run]);
    words = words.subspan(run + 1);
  }
}

void StatusCodec::save(Bytes& out) const {
  put_varint(out, current_);
  put_varint(out, previous_);
  runs_.save(out);
  flipped_.save(out);
}

void StatusCodec::restore(ByteReader& in) {
  current_ = static_cast<Status>(in.varint(~Status{0}, "status word"));
  previous_ = static_cast<Status>(in.varint(~Status{0}, "status word"));
  runs_.restore(in);
  flipped_.restore(in);
}

void TimestampCodec::encode(std::span<const Timestamp> times, std::span<const Status> status, Bytes& out) {
  RangeEncoder coder(out);
  times_.encode(coder, times);
  status_.encode(coder, status);
  coder.finish();
}

void TimestampCodec::decode(ByteView section, std::span<Timestamp> times, std::span<Status> status) {
  RangeDecoder coder(section);
  times_.decode(coder, times);
  status_.decode(coder, status);
}

void TimestampCodec::save(Bytes& out) const {
  if (has_time_) times_.save(out);
  if (has_status_) status_.save(out);
}

void TimestampCodec::restore(ByteView state) {
  ByteReader in(state, "the clock's snapshot");
  if (has_time_) times_.restore(in);
  if (has_status_) status_.restore(in);
  in.expect_end();
}

}  // namespace lem
