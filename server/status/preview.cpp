#include "server/status/preview.hpp"

#include <algorithm>
#include <map>

#include "server/streams/reader.hpp"

namespace lem::server {
namespace {

/// One channel of one store, followed from memory.
class Trace {
 public:
  Trace(std::shared_ptr<Stream> stream, Store store, std::string channel)
      : reader_(std::move(stream), store, ReaderId::none, [] {}), channel_(std::move(channel)) {
    join();
  }

  void catch_up() {
    std::vector<RecordPtr> records;
    const ReadResult reading = reader_.read(cursor_, RecentRecords::max_stored_bytes, records);
    for (const RecordPtr& record : records) {
      if (record->sequence == 0) start({.epoch = record->epoch});
      cursor_ = record->position().next();
      if (!decoder_ || record->is_gap()) continue;
      Rows some;
      decoder_->decode(selection_->frame(record->frame.bytes), some);
      rows.append(some);
    }
    rows.erase_front(rows.size() - std::min(rows.size(), Previews::max_rows));
    if (!reading.in_memory || !reading.caught_up) join();
  }

  Rows rows;

 private:
  void join() {
    const JoinPoint joined = reader_.join(std::nullopt);
    cursor_ = joined.cursor;
    rows = {};
    decoder_.reset();
    if (joined.checkpoint) start(*joined.checkpoint);
  }

  void start(const Checkpoint& checkpoint) {
    const Layout& layout = checkpoint.epoch->layout;
    const auto found = std::ranges::find(layout.schema.channels, channel_, &Channel::name);
    decoder_.reset();
    rows = {};
    if (found == layout.schema.channels.end()) return;
    selection_.emplace(layout, std::vector{static_cast<std::size_t>(found - layout.schema.channels.begin())});
    decoder_.emplace(selection_->layout(),
                     checkpoint.snapshot.empty() ? Bytes{} : selection_->snapshot(checkpoint.snapshot));
  }

  StreamReader reader_;
  std::string channel_;
  Position cursor_;
  std::optional<Selection> selection_;
  std::optional<StreamDecoder> decoder_;
};

}  // namespace

struct Previews::Watch {
  const Stream* stream = nullptr;
  std::string channel;
  Instant asked;
  std::optional<Trace> decoded;
  std::optional<Trace> original;
};

Previews::Previews() = default;
Previews::~Previews() = default;

Plot Previews::plot(const std::shared_ptr<Stream>& stream, const std::string& channel, bool with_originals,
                    Instant now) {
  const Lock lock(mutex_);
  std::erase_if(watches_, [now](const Watch& watch) { return now - watch.asked > std::chrono::minutes(1); });
  const auto found = std::ranges::find_if(
      watches_, [&](const Watch& watch) { return watch.stream == stream.get() && watch.channel == channel; });
  if (found != watches_.end()) {
    watches_.splice(watches_.begin(), watches_, found);
  } else {
    if (watches_.size() == max_watched) watches_.pop_back();
    Watch& added = watches_.emplace_front();
    added.stream = stream.get();
    added.channel = channel;
    added.decoded.emplace(stream, Store::frames, channel);
    if (with_originals) added.original.emplace(stream, Store::originals, channel);
  }
  Watch& watch = watches_.front();
  watch.asked = now;
  watch.decoded->catch_up();
  if (watch.original) watch.original->catch_up();

  const Rows& rows = watch.decoded->rows;
  Plot plot{.timed = !rows.times.empty()};
  // The two traces may have joined, or been read, a frame apart, so rows are paired by their times.
  std::map<Timestamp, double> originals;
  const Rows none;
  const Rows& exact = watch.original ? watch.original->rows : none;
  for (std::size_t i = 0; i < exact.times.size(); ++i) originals[exact.times[i]] = exact.columns[0][i];
  if (!plot.timed && !exact.empty() && exact.size() == rows.size()) plot.original = exact.columns[0];
  for (std::size_t i = 0; i < rows.size(); ++i) {
    plot.x.push_back(plot.timed ? std::chrono::duration<double, std::milli>(rows.times[i].time_since_epoch()).count()
                                : static_cast<double>(i));
    plot.decoded.push_back(rows.columns[0][i]);
    if (!plot.timed || !watch.original) continue;
    const auto paired = originals.find(rows.times[i]);
    plot.original.push_back(paired != originals.end() ? paired->second : std::numeric_limits<double>::quiet_NaN());
  }
  return plot;
}

}  // namespace lem::server
