#include "client/formats/overview_writer.hpp"

#include <utility>

#include "client/formats/base/json_cells.hpp"
#include "client/formats/csv/names.hpp"
#include "common/overview/overview.hpp"
#include "common/text/time_format.hpp"

namespace lem::formats {
namespace {

/// Intervals wait in this much memory for rows that come out of order, such as those of a late µPMU file.
constexpr std::size_t most_held = std::size_t{4} << 20U;

class OverviewWriter final : public RowWriter {
 public:
  OverviewWriter(Output& output, const Schema& schema, const RowWriterOptions& options)
      : output_(output),
        options_(options),
        overview_(schema.channels, options.every.value()),
        columns_(overview_.columns_in(schema.channels)) {
    if (options.format == RowFormat::csv)
      output.write(std::string(csv::time_header) + overview::csv_header(schema.channels));
  }

  void write(const Rows& rows) override {
    if (rows.empty()) return;
    overview_.add(rows, columns_);
    passed_ = overview::interval_start(std::ranges::min(rows.times), overview_.step());
    while (overview_.bytes() > most_held && overview_.intervals.size() > 1) write_oldest();
  }

  void catch_up() override {
    while (!overview_.intervals.empty() && overview_.intervals.begin()->first < passed_) write_oldest();
  }

  void finish() override {
    while (!overview_.intervals.empty()) write_oldest();
  }

 private:
  void write_oldest() {
    const auto oldest = overview_.intervals.extract(overview_.intervals.begin());
    const Timestamp start = oldest.key();
    if (written_ && start <= *written_ && options_.notify) {
      std::exchange(options_.notify, nullptr)("rows of " + format_time(start) +
                                              " came after later ones, so an interval may have several lines");
    }
    written_ = start;
    std::string line;
    if (options_.format == RowFormat::csv) {
      append_number(line, start.time_since_epoch().count());
      append_csv(line, oldest.mapped().rows, overview_.spreads(oldest.mapped()));
    } else {
      line = as_json(start, oldest.mapped());
    }
    output_.write(line);
  }

  [[nodiscard]] std::string as_json(Timestamp start, const overview::Interval& interval) const {
    std::string line = json_opening(options_.stream);
    append_number(line += "\"time_ns\":", start.time_since_epoch().count());
    append_number(line += ",\"rows\":", interval.rows);
    line += ",\"values\":{";
    const std::vector<overview::Spread> spreads = overview_.spreads(interval);
    for (std::size_t i = 0; i < spreads.size(); ++i) {
      for (const auto& [ending, value] : named(spreads[i])) {
        append_json_value(line.append(json_string(overview_.channels()[i].name + ending)).append(":"), value);
        line += ',';
      }
    }
    line.back() = '}';
    return line + "}\n";
  }

  Output& output_;
  RowWriterOptions options_;
  overview::Overview overview_;
  overview::Columns columns_;
  Timestamp passed_ = Timestamp::min();  ///< the latest rows lie in this interval or after it
  std::optional<Timestamp> written_;
};

}  // namespace

std::unique_ptr<RowWriter> make_overview_writer(Output& output, const Schema& schema, const RowWriterOptions& options) {
  if (!schema.has_time) throw Error(ErrorKind::invalid, "the rows have no times, which --every needs");
  return std::make_unique<OverviewWriter>(output, schema, options);
}

}  // namespace lem::formats
