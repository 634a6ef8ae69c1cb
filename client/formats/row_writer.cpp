#include "client/formats/row_writer.hpp"

#include <cmath>
#include <utility>

#include "client/formats/base/json_cells.hpp"
#include "client/formats/csv/names.hpp"
#include "client/formats/overview_writer.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::formats {
namespace {

class CsvWriter final : public RowWriter {
 public:
  CsvWriter(Output& output, const Schema& schema) : output_(output) { output_.write(csv::header_line(schema)); }

  void write(const Rows& rows) override {
    for (std::size_t row = 0; row < rows.size(); ++row) {
      line_.clear();
      append_csv_row(line_, rows, row);
      output_.write(line_);
    }
  }

 private:
  Output& output_;
  std::string line_;
};

class JsonLinesWriter final : public RowWriter {
 public:
  JsonLinesWriter(Output& output, const Schema& schema, const std::string& stream)
      : output_(output), opening_(json_opening(stream)) {
    for (const Channel& channel : schema.channels) {
      keys_.push_back((keys_.empty() ? "\"values\":{" : ",") + json_string(channel.name) + ":");
    }
  }

  void write(const Rows& rows) override {
    for (std::size_t row = 0; row < rows.size(); ++row) {
      line_ = opening_;
      if (!rows.times.empty()) field("\"time_ns\":", rows.times[row].time_since_epoch().count());
      if (!rows.status.empty()) field("\"status\":", rows.status[row]);
      for (std::size_t i = 0; i < keys_.size(); ++i) {
        line_ += keys_[i];
        append_json_value(line_, rows.columns[i][row]);
      }
      line_ += "}}\n";
      output_.write(line_);
    }
  }

 private:
  void field(std::string_view key, std::int64_t number) {
    line_ += key;
    append_number(line_, number);
    line_ += ',';
  }

  Output& output_;
  std::string opening_;
  std::vector<std::string> keys_;
  std::string line_;
};

template <class Value>
class RawWriter final : public RowWriter {
 public:
  RawWriter(Output& output, const Schema& schema, Notify notify) : output_(output), notify_(std::move(notify)) {
    if (notify_ && schema.channels.size() > 1) {
      notify_("raw output interleaves the " + std::to_string(schema.channels.size()) +
              " channels row by row; --column picks one");
    }
  }

  void write(const Rows& rows) override {
    bytes_.clear();
    for (std::size_t row = 0; row < rows.size(); ++row) {
      for (const auto& column : rows.columns) {
        const auto value = static_cast<Value>(column[row]);
        if (notify_ && value != column[row] && !std::isnan(value)) {
          std::exchange(notify_, nullptr)("values are rounded to fit 32 bits; .f64 keeps them as they are");
        }
        put_fixed(bytes_, value);
      }
    }
    output_.write(bytes_);
  }

 private:
  Output& output_;
  Notify notify_;
  Bytes bytes_;
};

}  // namespace

RowFormat parse_row_format(std::string_view text) {
  if (text == "csv") return RowFormat::csv;
  if (text == "jsonl") return RowFormat::jsonl;
  if (text == "f64") return RowFormat::f64;
  if (text == "f32") return RowFormat::f32;
  throw Error(ErrorKind::invalid, quote(text) + " is not a format; choose csv, jsonl, f64 or f32");
}

RowFormat row_format_of(const std::string& path) {
  const std::string ending = extension(path);
  if (ending == ".jsonl" || ending == ".ndjson") return RowFormat::jsonl;
  if (ending == ".f64") return RowFormat::f64;
  return ending == ".f32" ? RowFormat::f32 : RowFormat::csv;
}

std::unique_ptr<RowWriter> make_row_writer(Output& output, const Schema& schema, const RowWriterOptions& options) {
  if (options.every) return make_overview_writer(output, schema, options);
  switch (options.format) {
    case RowFormat::jsonl:
      return std::make_unique<JsonLinesWriter>(output, schema, options.stream);
    case RowFormat::f64:
      return std::make_unique<RawWriter<double>>(output, schema, options.notify);
    case RowFormat::f32:
      return std::make_unique<RawWriter<float>>(output, schema, options.notify);
    case RowFormat::csv:
      break;
  }
  return std::make_unique<CsvWriter>(output, schema);
}

}  // namespace lem::formats
