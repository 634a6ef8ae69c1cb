#include "client/pdc/concentrator.hpp"

#include <fmt/core.h>

#include <utility>

#include "client/pdc/vector_error.hpp"
#include "core/base/text.hpp"

namespace lem::pdc {
namespace {

/// The `max_latency` of a daemon that does not tell its own.
constexpr Seconds usual_latency{1};
/// A PDC that has just got its first configuration has this long to ask for data, before old rows go unsent.
constexpr Seconds grace{2};
/// Commands are heard between so many frames, whatever the speed.
constexpr std::size_t most_frames = 256;

}  // namespace

Concentrator::Concentrator(const ConcentratorOptions& options, Output output)
    : options_(options),
      output_(std::move(output)),
      timetable_(options.pace, output_.notify),
      lineup_(options.first_id) {}

Concentrator::Entry Concentrator::find(const std::string& stream, Moment now) {
  const auto known = streams_.find(stream);
  if (known != streams_.end() || streams_.size() >= max_streams) return known;
  last_newcomer_ = now;
  return streams_.emplace(stream, Stream{Presenter(stream, options_.presenter)}).first;
}

void Concentrator::expect(const std::string& stream, Moment now) {
  find(stream, now);
}

void Concentrator::note_bytes(Moment now) {
  if (now - std::exchange(last_bytes_, now) > Delay::evidence) bytes_since_ = now;
  if (now - bytes_since_ > usual_latency) last_old_rows_ = now;
}

void Concentrator::add(const Delivery& delivery, const Now& now) {
  last_bytes_ = long_ago;
  const auto entry = find(delivery.stream, now.steady);
  if (delivery.rows.empty() || entry == streams_.end()) return;
  Stream& stream = entry->second;
  stream.max_latency = delivery.max_latency.count() != 0 ? Seconds(delivery.max_latency) : usual_latency;
  try {
    if (std::exchange(stream.layout, delivery.layout) != delivery.layout) {
      take(entry, stream.presenter.flush(), now);
      stream.presenter.start(*delivery.layout);
      stream.is_unfit = false;
      stream.error_checked = long_ago;
    }
    check_vector_error(entry, delivery, now.steady);
    if (!stream.is_unfit) take(entry, stream.presenter.add(delivery.rows), now);
  } catch (const Error& error) {
    if (!options_.may_be_several || error.kind() != ErrorKind::invalid) throw;
    stream.is_unfit = true;
    leave_out(entry, error.what());
  }
}

// A magnitude that falls can make its bounds too wide.
void Concentrator::check_vector_error(Entry stream, const Delivery& delivery, Moment now) {
  if (told_of_error_ || now - stream->second.error_checked < Seconds(10)) return;
  stream->second.error_checked = now;
  const std::string remark = remark_on_vector_error(*delivery.layout, delivery.rows);
  told_of_error_ = !remark.empty();
  if (told_of_error_) output_.notify(fmt::format("{}: {}", quote(delivery.stream), remark));
}

void Concentrator::take(Entry stream, Blocks blocks, const Now& now) {
  if (blocks.times.empty()) return;
  auto shared = std::make_shared<const Blocks>(std::move(blocks));
  if (!std::exchange(stream->second.has_rows, true)) last_newcomer_ = now.steady;
  if (!began_) {
    const Seconds span(static_cast<double>(shared->times.size()) / shared->portrait->rate);
    const Seconds pause = now.steady - std::exchange(stream->second.heard, now.steady);
    Seconds& lead = stream->second.lead;
    lead = std::clamp(lead + span - 2 * pause, Seconds(0), Delay::evidence);
    if (options_.pace.is_finite || lead == Delay::evidence) last_old_rows_ = now.steady;
    longest_latency_ = std::max(longest_latency_, stream->second.max_latency);
    gathered_bytes_ += shared->bytes.size() + 128 * shared->times.size();
    gathered_.push_back({stream, std::move(shared), now});
  } else if (admit(stream, shared->portrait, now.steady)) {
    timetable_.add(*stream->second.member, shared, now);
  }
}

void Concentrator::end(const std::string& stream, const Now& now) {
  const auto entry = streams_.find(stream);
  if (entry == streams_.end()) return;
  if (!entry->second.is_unfit) take(entry, entry->second.presenter.flush(), now);
  entry->second.has_ended = true;
  if (entry->second.member) timetable_.end(*entry->second.member);
}

void Concentrator::end_all(const Now& now) {
  for (const auto& [name, stream] : streams_) end(name, now);
  has_ended_ = true;
  timetable_.end_all();
}

bool Concentrator::admit(Entry stream, const std::shared_ptr<const Portrait>& portrait, Moment now) {
  // A member that changes its rate takes the port along, once no other sends at the old one.
  const bool is_silent = now - rate_heard_ > Delay::evidence + timetable_.delay().longest_hold() + Seconds(2 / rate_);
  if (stream->second.member && (lineup_.size() == 1 || (is_silent && !rate_is_chosen_))) rate_ = portrait->rate;
  if (portrait->rate != rate_) {
    leave_out(
        stream,
        fmt::format("{} has a rate of {:g} frames a second, and the others of {:g}; serve it on a port of its own",
                    quote(stream->first), portrait->rate, rate_));
    return false;
  }
  rate_heard_ = now;
  if (!stream->second.member) {
    stream->second.member = lineup_.join(stream->first, portrait);
    if (stream->second.member) timetable_.add_member(stream->first, now);
  }
  if (stream->second.member) {
    stream->second.refusal.clear();
    timetable_.delay().allow_for(stream->second.max_latency);
  } else {
    leave_out(stream, "a C37.118 frame has no room for " + quote(stream->first) + "; serve it on another port");
  }
  return stream->second.member.has_value();
}

void Concentrator::leave_out(Entry stream, const std::string& reason) {
  if (stream->second.member) timetable_.end(*stream->second.member);
  if (std::exchange(stream->second.refusal, reason) != reason) output_.notify("leaving a stream out: " + reason);
}

// Streams that start together share the first configuration, so that the PDC sees no change.
Moment Concentrator::end_of_gathering() const {
  if (gathered_.empty()) return far_ahead;
  if (!options_.may_be_several || has_ended_ || gathered_bytes_ >= Timetable::max_bytes / 2) return long_ago;
  if (options_.is_interleaved) return last_newcomer_ + usual_latency;
  // The daemon sends history stream by stream, so another may yet follow for as long as old rows come.
  if (options_.pace.is_history) return std::max(last_newcomer_, last_old_rows_) + Delay::evidence + usual_latency;
  Delay delay = timetable_.delay();
  delay.allow_for(longest_latency_);
  const Moment latest = gathered_.front().arrival.steady + delay.longest_hold();
  const bool are_all_in =
      std::ranges::all_of(streams_, [](const auto& entry) { return entry.second.has_rows || entry.second.is_unfit; });
  return are_all_in ? std::min(latest, last_newcomer_ + Delay::margin) : latest;
}

void Concentrator::begin(Moment now) {
  const auto rate_of = [](const Gathered& one) { return one.blocks->portrait->rate; };
  const double given = c37118::Config{.data_rate = options_.presenter.data_rate.value_or(0)}.rate();
  const Gathered& first = gathered_.front();
  const bool is_chosen = std::ranges::count(gathered_, given, rate_of) != 0;
  std::map<std::string, double> rates;
  for (const Gathered& one : gathered_) {
    if (is_chosen || !rates.try_emplace(one.stream->first, rate_of(one)).second || rate_of(one) == rate_of(first))
      continue;
    throw Error(
        ErrorKind::invalid,
        fmt::format("{} has a rate of {:g} frames a second and {} of {:g}, but one C37.118 stream has one rate; "
                    "serve each rate on a port of its own, or choose one with --rate",
                    quote(first.stream->first), rate_of(first), quote(one.stream->first), rate_of(one)));
  }
  rate_ = is_chosen ? given : rate_of(first);
  rate_is_chosen_ = is_chosen;
  began_ = rate_heard_ = now;
  // By name, so that those without an IDCODE of their own get the same one in each run.
  std::map<std::string, const Gathered*> firsts;
  for (const Gathered& one : gathered_) firsts.try_emplace(one.stream->first, &one);
  for (const auto& [name, one] : firsts) admit(one->stream, one->blocks->portrait, now);
  for (const Gathered& one : std::exchange(gathered_, {})) {
    if (admit(one.stream, one.blocks->portrait, now))
      timetable_.add(*one.stream->second.member, one.blocks, one.arrival);
  }
  for (const auto& [name, stream] : streams_) {
    if (stream.has_ended && stream.member) timetable_.end(*stream.member);
  }
}

void Concentrator::announce() {
  auto configuration = lineup_.take_change();
  if (!configuration) return;
  configuration->may_grow = options_.may_be_several;
  output_.configuration(*configuration);
}

void Concentrator::tell_of_delay() {
  const Delay& delay = timetable_.delay();
  const Seconds now = delay.in_force();
  if (told_delay_ == now || (options_.pace.is_finite && options_.pace.is_history)) return;
  told_delay_ = now;
  const double wait = now.count() + 0.1;
  if (now == delay.wanted()) {
    output_.notify(fmt::format("frames leave {:g} s after their timestamps; set the PDC's wait time to {:g} s or more",
                               now.count(), wait));
  } else if (now > delay.wanted() && now < Seconds(60)) {
    output_.notify(
        fmt::format("rows arrive too late for a delay of {:g} s, so frames now leave {:g} s after their timestamps; "
                    "set the PDC's wait time to {:g} s or more",
                    delay.wanted().count(), now.count(), wait));
  } else {
    output_.notify(
        fmt::format("the timestamps are about {:.0f} s {} this machine's clock, so frames are paced by their arrival; "
                    "check both clocks",
                    std::abs(now.count()), now.count() > 0 ? "behind" : "ahead of"));
  }
}

Moment Concentrator::step(Moment now) {
  if (!began_) {
    if (now < end_of_gathering()) return end_of_gathering();
    begin(now);
  }
  announce();
  tell_of_delay();
  Bytes bytes;
  for (std::size_t count = 0; count < most_frames && timetable_.due() <= now; ++count) {
    const bool has_reader = output_.has_reader();
    const bool is_current = timetable_.is_first_current(now) && timetable_.delay().in_force() == delay();
    if (!has_reader && !is_current) {
      if (options_.pace.is_history && !std::exchange(told_of_waiting_, true))
        output_.notify("the rows wait until a PDC turns data on");
      if (options_.pace.is_history) return far_ahead;
      if (now < *began_ + grace) return *began_ + grace;
    }
    const PendingFrame frame = timetable_.take(now, has_reader);
    for (const Share& share : frame.shares) lineup_.follow(share);
    announce();
    bytes.clear();
    lineup_.put_frame(bytes, frame.shares);
    if (has_reader) output_.frame(bytes);
  }
  return timetable_.due();
}

bool Concentrator::wants_rows(Moment now) {
  return !began_ || timetable_.wants_rows(now);
}

}  // namespace lem::pdc
