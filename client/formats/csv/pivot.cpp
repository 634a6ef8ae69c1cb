#include "client/formats/csv/pivot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <limits>

#include "client/formats/csv/sorter.hpp"
#include "common/text/time_format.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

/// A signal's second measurement at one time goes in a second row, and so on. Past this many, the rows are given out.
constexpr std::size_t most_rows_a_time = 1024;
constexpr std::size_t most_waiting = 65536;

class PivotSource final : public Source {
 public:
  explicit PivotSource(std::unique_ptr<RowReader> reader) : reader_(std::move(reader)) {
    if (reader_->is_live()) {
      // What has arrived counts too, though it may have to wait for its turn.
      std::size_t steps = 0;
      for (Timestamp last; waiting_.size() < most_waiting && take_line(steps < 3); last = waiting_.back().time) {
        if (steps == 0 || waiting_.back().time != last) ++steps;
      }
    } else {
      for (; take_line(true); waiting_.clear()) {
        for (const Measurement& measurement : waiting_) sorter_.add(measurement);
      }
    }
    reader_->signals().require_chosen();
    schema_.channels = reader_->signals().channels();
    validate(schema_);
    counts_.resize(schema_.channels.size());
    open_.reset(schema_.channels.size());
  }

  [[nodiscard]] const Schema& schema() const override { return schema_; }

  bool read(Rows& rows) override {
    rows.reset(counts_.size());
    try {
      while (!failure_ && rows.size() * counts_.size() < batch_values) {
        const bool wait = rows.empty();
        const auto measurement = next(wait);
        if (measurement) {
          place(*measurement, rows);
          continue;
        }
        if (wait) close(rows);
        break;
      }
    } catch (const Error&) {
      failure_ = std::current_exception();
    }
    if (rows.empty() && failure_) std::rethrow_exception(failure_);
    return !rows.empty();
  }

 private:
  bool take_line(bool wait) {
    const RowReader::Row* row = reader_->next(wait);
    for (std::size_t i = 0; row != nullptr && i < row->values.size(); ++i) {
      waiting_.push_back({row->time, row->values[i], static_cast<std::uint32_t>(row->signal->fields[i].channel)});
    }
    return row != nullptr;
  }

  std::optional<Measurement> next(bool wait) {
    if (!reader_->is_live()) return sorter_.next();
    if (waiting_.empty() && !take_line(wait)) return std::nullopt;
    const Measurement measurement = waiting_.front();
    waiting_.pop_front();
    return measurement;
  }

  void place(const Measurement& measurement, Rows& rows) {
    const std::size_t channel = measurement.channel;
    const std::string& name = reader_->signals().channels()[channel].name;
    if (!open_.empty() && measurement.time != open_.times.front()) close(rows);
    if (channel >= counts_.size()) {
      throw Error(ErrorKind::unsupported,
                  fmt::format("line {} brings the new channel {}, which a live pipe cannot follow; "
                              "save the lines and name the file, or pick channels with --column",
                              reader_->line(), quote(name)));
    }
    if (counts_[channel] == most_rows_a_time) close(rows);
    if (counts_[channel] == open_.size()) {
      if (!open_.empty() && reader_->remarks().is_new("measured twice")) {
        reader_->remarks().say(
            fmt::format("{} has several values at {}; each gets a row", quote(name), format_time(measurement.time)));
      }
      open_.times.push_back(measurement.time);
      for (auto& column : open_.columns) column.push_back(std::numeric_limits<double>::quiet_NaN());
    }
    open_.columns[channel][counts_[channel]++] = measurement.value;
  }

  void close(Rows& rows) {
    if (open_.empty()) return;
    const auto absent = std::ranges::find(counts_, 0U);
    if (absent != counts_.end() && reader_->remarks().is_new("not measured")) {
      reader_->remarks().say(fmt::format("a channel is NaN where it has no line, such as {} at {}",
                                         quote(schema_.channels[absent - counts_.begin()].name),
                                         format_time(open_.times.front())));
    }
    rows.append(open_);
    open_.reset(counts_.size());
    std::ranges::fill(counts_, 0);
  }

  std::unique_ptr<RowReader> reader_;
  Schema schema_;
  std::deque<Measurement> waiting_;
  MeasurementSorter sorter_;
  Rows open_;                        ///< of the latest time
  std::vector<std::size_t> counts_;  ///< how many of them each channel has filled
  std::exception_ptr failure_;
};

}  // namespace

std::unique_ptr<Source> pivot(std::unique_ptr<RowReader> reader) {
  return std::make_unique<PivotSource>(std::move(reader));
}

}  // namespace lem::formats::csv
