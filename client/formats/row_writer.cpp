#include "client/formats/row_writer.hpp"

#include <array>
#include <charconv>
#include <cmath>
#include <utility>

#include "client/formats/csv/names.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::formats {
namespace {

template <class Number>
void append_number(std::string& line, Number number) {
  std::array<char, 32> text;
  line.append(text.data(), std::to_chars(text.begin(), text.end(), number).ptr - text.data());
}

class CsvWriter final : public RowWriter {
 public:
  CsvWriter(Output& output, const Schema& schema) : output_(output) { output_.write(csv::header_line(schema)); }

  void write(const Rows& rows) override {
    for (std::size_t row = 0; row < rows.size(); ++row) {
      line_.clear();
      if (!rows.times.empty()) cell(rows.times[row].time_since_epoch().count());
      for (const auto& column : rows.columns) cell(std::isnan(column[row]) ? std::abs(column[row]) : column[row]);
      if (!rows.status.empty()) cell(rows.status[row]);
      line_.back() = '\n';
      output_.write(line_);
    }
  }

 private:
  template <class Number>
  void cell(Number number) {
    append_number(line_, number);
    line_ += ',';
  }

  Output& output_;
  std::string line_;
};

// Valid names are UTF-8 without control characters, which leaves two characters to escape.
std::string json_string(std::string_view name) {
  std::string text = "\"";
  for (const char c : printable(name)) {
    if (c == '"' || c == '\\') text += '\\';
    text += c;
  }
  return text + '"';
}

class JsonLinesWriter final : public RowWriter {
 public:
  JsonLinesWriter(Output& output, const Schema& schema, const std::string& stream)
      : output_(output), opening_(stream.empty() ? "{" : "{\"stream\":" + json_string(stream) + ",") {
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
        value(rows.columns[i][row]);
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

  void value(double number) {
    if (number == 0 && std::signbit(number)) {
      line_ += "-0.0";  // parsers take "-0" for an integer, and lose the sign
    } else if (std::isfinite(number)) {
      append_number(line_, number);
    } else {
      line_ += std::isnan(number) ? "\"NaN\"" : number > 0 ? "\"Infinity\"" : "\"-Infinity\"";
    }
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
