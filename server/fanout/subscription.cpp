#include "server/fanout/subscription.hpp"

#include <utility>

#include "core/base/text.hpp"
#include "proto/native/framing.hpp"

namespace lem::server {
namespace {

constexpr std::size_t max_notices = 32;

/// A glob just gets what it may of its matches. A name that is spelled out and forbidden is refused, whether or not it
/// exists.
void check_rights(const Patterns& wanted, const Rights& rights) {
  for (const Pattern& pattern : wanted.all()) {
    const std::string& stream = pattern.stream_glob();
    const std::string& channel = pattern.channel_glob();
    const bool forbidden =
        rights.read.empty() ||
        (is_plain(stream) && !(is_plain(channel) ? rights.read.matches(stream, channel) : rights.read.matches(stream)));
    if (!forbidden) continue;
    throw Error(ErrorKind::refused, fmt::format("the token {} may not read {}", quote(rights.name),
                                                quote(fmt::format("{}/{}", stream, channel))));
  }
}

}  // namespace

Subscription::Subscription(const Fanout& fanout, const native::Subscribe& subscribe, const Rights& rights,
                           const LinkWindow& link, std::function<void()> wake, RecodingObserver on_recoding)
    : fanout_(fanout),
      request_{.patterns = Patterns(subscribe.patterns),
               .readable = rights.read,
               .store = subscribe.exact ? Store::originals : Store::frames,
               .window = subscribe.window,
               .reader = fanout.subscribers.new_id(),
               .since = std::min(subscribe.since.value_or(fanout.streams.next_epoch()), fanout.streams.next_epoch()),
               .codec_version = subscribe.codec_version,
               .on_recoding = std::move(on_recoding),
               .delays = &fanout.subscribers.delays()},
      wake_(std::move(wake)),
      observer_([this](const std::shared_ptr<Stream>& stream) { offer(stream); }),
      matches_(request_.patterns, request_.readable),
      feeds_(request_, subscribe, link, wake_),
      waits_for_streams_(subscribe.waits_for_streams) {
  if (request_.patterns.empty()) throw Error(ErrorKind::invalid, "a subscription needs at least one pattern");
  check_rights(request_.patterns, rights);
  if (subscribe.exact && !fanout.streams.keeps_originals()) {
    throw Error(ErrorKind::refused, "this daemon keeps no originals: its [originals] has enabled = false");
  }
  request_.on_short_history = [this](std::string notice) { notify_of_stream(std::move(notice)); };
  request_.on_channels = [this](const std::string& stream, const Schema& schema) {
    matches_.add_channels(stream, schema);
    put_notices(*output_, false);  // before the frames, after a few of which the subscriber may stop
  };
  if (subscribe.since) matches_.keep_quiet(!subscribe.cursors.empty());
  has_just_returned_ = subscribe.since.has_value();
  keep_cursors(subscribe.cursors);
  fanout_.streams.observe(observer_);
  admit();
  // One that was here before keeps what there is room for, and waits for the rest.
  if (!subscribe.since && !candidates_.empty()) {
    fanout_.streams.forget(observer_);
    throw Error(ErrorKind::too_large,
                fmt::format("the daemon is at limits.max_subscriptions, {}; ask for fewer streams",
                            fanout_.subscribers.subscriptions().limit()));
  }
}

Subscription::~Subscription() {
  fanout_.streams.forget(observer_);
}

void Subscription::keep_cursors(const std::vector<native::Cursor>& cursors) {
  for (native::Cursor cursor : cursors) {
    // An epoch that has not happened here comes from another gateway's past. A backlog there has nothing more to come.
    if (std::max(cursor.position, cursor.backlog.value_or(Position{})).epoch >= fanout_.streams.next_epoch()) {
      if (!cursor.backlog) continue;
      cursor.position = *cursor.backlog;
      cursor.row = cursor.end_row;
    }
    std::vector<native::Cursor>& known = cursors_[cursor.stream];
    const auto is_backlog = [](const native::Cursor& other) { return other.backlog.has_value(); };
    if (std::ranges::count(known, cursor.backlog, &native::Cursor::backlog) != 0) continue;
    known.push_back(std::move(cursor));
    if (std::cmp_greater(std::ranges::count_if(known, is_backlog), native::max_backlogs)) {
      throw Error(ErrorKind::too_large, fmt::format("a stream may have at most {} backlogs", native::max_backlogs));
    }
  }
}

// The feed is made at once if possible, so that the stream's first records stay in memory for it.
void Subscription::offer(const std::shared_ptr<Stream>& stream) {
  if (!request_.patterns.matches(stream->name()) || !request_.readable.matches(stream->name())) return;
  Candidate candidate{stream};
  if (auto known = cursors_.extract(stream->name())) candidate.cursors = std::move(known.mapped());
  Quota::Ticket ticket;
  {
    const Lock lock(mutex_);
    if (admits_at_once_) ticket = fanout_.subscribers.subscriptions().take();
  }
  const bool admitted = static_cast<bool>(ticket);
  if (admitted) feeds_.add(stream, candidate.cursors, std::move(ticket));
  const Lock lock(mutex_);
  // Streams that the subscriber already had come first.
  if (!admitted) offered_.insert(candidate.cursors.empty() ? offered_.end() : offered_.begin(), std::move(candidate));
  new_names_.push_back(stream->name());
  wake_();
}

void Subscription::admit() {
  {
    const Lock lock(mutex_);
    admits_at_once_ = true;
    std::ranges::move(std::exchange(offered_, {}), std::back_inserter(candidates_));
  }
  std::erase_if(candidates_, [](const Candidate& candidate) { return candidate.stream.expired(); });
  for (; !candidates_.empty(); candidates_.pop_front()) {
    Quota& places = fanout_.subscribers.subscriptions();
    // After a restart, the other subscribers need a moment to claim the streams that they had.
    if (has_just_returned_ && candidates_.front().cursors.empty() && 2 * places.used() >= places.limit()) return;
    Quota::Ticket ticket = places.take();
    if (!ticket) return;
    if (const auto stream = candidates_.front().stream.lock())
      feeds_.add(stream, candidates_.front().cursors, std::move(ticket));
  }
}

void Subscription::review(Instant now) {
  if (started_ && now >= *started_ + patience) has_just_returned_ = false;
  admit();
  feeds_.review(now);
  const Quota& places = fanout_.subscribers.subscriptions();
  if (places.used() < places.limit()) return;  // any candidates only let others go first
  for (Candidate& candidate : candidates_) {
    const auto stream = std::exchange(candidate.told, true) ? nullptr : candidate.stream.lock();
    if (!stream) continue;
    const std::string notice = fmt::format("the stream {} waits, because the daemon is at limits.max_subscriptions, {}",
                                           quote(stream->name()), places.limit());
    log::warning("for a subscriber, {}", notice);
    notify_of_stream(notice);
  }
}

void Subscription::notify(std::string notice) {
  if (notices_.size() < max_notices) notices_.push_back(std::move(notice));
  wake_();
}

void Subscription::notify_of_stream(std::string notice) {
  ++stream_notices_;
  if (stream_notices_ < max_notices / 2) notify(std::move(notice));
  if (stream_notices_ == max_notices / 2) notify("further notices about single streams are left out");
}

void Subscription::count_new_streams() {
  std::vector<std::string> names;
  {
    const Lock lock(mutex_);
    names.swap(new_names_);
  }
  for (const std::string& name : names) matches_.add_stream(name);
  has_streams_ = has_streams_ || !names.empty();
}

void Subscription::put_notices(Bytes& out, bool settled) {
  for (std::string& notice : matches_.take_notices(settled, request_.window.from.has_value()))
    native::put_message(out, native::Notice{std::move(notice)});
  for (std::string& notice : std::exchange(notices_, {})) native::put_message(out, native::Notice{std::move(notice)});
}

Instant Subscription::produce(const Output& out, Instant now) {
  started_ = started_.value_or(now);
  output_ = &out.bytes;
  count_new_streams();
  const Instant next = feeds_.produce(out, now);
  const Instant settles = *started_ + std::chrono::seconds(2);
  put_notices(out.bytes, (has_ended() && has_streams_) || (now >= settles && !feeds_.is_behind()));
  if (now < settles) return std::min(next, settles);
  return request_.window.until ? std::min(next, now + std::chrono::seconds(1)) : next;
}

bool Subscription::has_ended() const {
  {
    const Lock lock(mutex_);
    if (!offered_.empty()) return false;
  }
  return request_.window.until && candidates_.empty() && feeds_.empty();
}

std::optional<native::Bye> Subscription::farewell(Instant now) const {
  if (!has_ended()) return std::nullopt;
  const bool may_still_come = now < started_.value_or(now) + patience || request_.window.until > wall_time();
  if (!has_streams_ && waits_for_streams_ && may_still_come) return std::nullopt;
  const auto failure = matches_.failure();
  return failure ? native::Bye{native::Bye::Reason::refused, *failure} : native::Bye{native::Bye::Reason::complete, ""};
}

}  // namespace lem::server
