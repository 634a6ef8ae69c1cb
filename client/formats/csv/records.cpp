#include "client/formats/csv/records.hpp"

#include <fmt/core.h>

#include "common/text/ascii.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {

bool RecordReader::next(Record& record, bool wait) {
  bool whole = scan();
  for (; !whole && !ended_ && scanned_ - start_ <= max_record_bytes; whole = scan()) {
    if (!wait && !input_.ready()) return false;
    fill();
  }
  if (!whole && quoted_) throw Error(ErrorKind::invalid, fmt::format("line {}: a quote is never closed", line_));
  if (scanned_ - start_ > max_record_bytes) {
    throw Error(ErrorKind::too_large, fmt::format("line {} is longer than {} bytes", line_, max_record_bytes));
  }
  if (!whole && scanned_ == start_) return false;
  record.text.assign(text_, start_, scanned_ - start_);
  if (record.text.starts_with("\uFEFF")) record.text.erase(0, 3);
  if (!whole && record.text.ends_with('\x1A')) record.text.pop_back();  // DOS ends a file so
  record.line = line_;
  line_ += 1 + inner_lines_;
  inner_lines_ = 0;
  if (whole) after_return_ = text_[scanned_++] == '\r';
  start_ = scanned_;
  return true;
}

// Moves `scanned_` on to the record's line end, if that has arrived.
bool RecordReader::scan() {
  if (after_return_ && scanned_ < text_.size()) {
    after_return_ = false;
    if (text_[scanned_] == '\n') start_ = ++scanned_;
  }
  while (true) {
    const auto is_special = [](unsigned char c) { return c <= '"'; };
    scanned_ = std::find_if(text_.begin() + scanned_, text_.end(), is_special) - text_.begin();
    if (scanned_ == text_.size()) return false;
    const char c = text_[scanned_];
    if (c == '\0') {
      throw Error(ErrorKind::foreign, fmt::format("line {} has a zero byte, so this is not CSV, and no C37.118 frames "
                                                  "begin the file; raw values need a name that ends in .f64 "
                                                  "or .f32, and other text needs --encoding",
                                                  line_));
    }
    if ((c == '\n' || c == '\r') && !quoted_) return true;
    if (c == '\n') ++inner_lines_;
    if (c == '"') quoted_ = !quoted_ && quote_opens();
    ++scanned_;
  }
}

// A quote in the middle of a cell, as in 12" pipe, is an ordinary character. The second of a doubled pair reopens.
bool RecordReader::quote_opens() const {
  std::string_view before = std::string_view(text_).substr(start_, scanned_ - start_);
  while (before.ends_with(' ')) before.remove_suffix(1);
  return before.empty() || before == "\uFEFF" || std::string_view(",;\t|\"").find(before.back()) != std::string::npos;
}

void RecordReader::fill() {
  text_.erase(0, start_);
  scanned_ -= start_;
  start_ = 0;
  const std::size_t count = input_.read(chunk_);
  ended_ = count == 0;
  transcoder_.convert({chunk_.data(), count}, text_);
}

const std::vector<std::string_view>& Splitter::split(std::string_view text) {
  cells_.clear();
  unquoted_.clear();
  unquoted_.reserve(text.size());  // so that views of it stay valid
  while (cells_.size() <= max_cells) {
    if (delimiter_ == ' ') text = trim(text);
    while (text.starts_with(' ')) text.remove_prefix(1);
    if (!text.starts_with('"') || !take_quoted(text)) {
      const std::size_t end = cell_end(text);
      cells_.push_back(trim(text.substr(0, end)));
      text.remove_prefix(end);
    }
    if (text.empty()) break;
    text.remove_prefix(1);
  }
  return cells_;
}

std::size_t Splitter::cell_end(std::string_view text) const {
  return std::min(delimiter_ == ' ' ? text.find_first_of(" \t") : text.find(delimiter_), text.size());
}

// Leaves a cell that is not wholly in quotes to be taken as it stands.
bool Splitter::take_quoted(std::string_view& text) {
  const std::size_t first = unquoted_.size();
  for (std::size_t i = 1; i < text.size(); ++i) {
    const bool is_quote = text[i] == '"';
    if (is_quote) ++i;
    if (!is_quote || text.substr(i).starts_with('"')) {
      unquoted_ += text[i];
      continue;
    }
    const std::size_t end = i + cell_end(text.substr(i));
    if (!trim(text.substr(i, end - i)).empty()) break;
    cells_.push_back(std::string_view(unquoted_).substr(first));
    text.remove_prefix(end);
    return true;
  }
  unquoted_.resize(first);
  return false;
}

}  // namespace lem::formats::csv
