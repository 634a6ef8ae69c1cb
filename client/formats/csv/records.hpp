#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "client/formats/base/input.hpp"
#include "client/formats/csv/encoding.hpp"

namespace lem::formats::csv {

inline constexpr std::size_t max_record_bytes = std::size_t{1} << 20;
inline constexpr std::size_t max_cells = 16384;

/// One line, or several where a quoted cell holds line ends.
struct Record {
  std::string text;
  std::size_t line = 0;  ///< where it begins, from 1
};

/// Cuts text into records at LF, CRLF or CR.
class RecordReader {
 public:
  /// `input` must outlive the reader.
  RecordReader(Input& input, const std::optional<std::string>& encoding) : input_(input), transcoder_(encoding) {}

  /// Returns false at the end or, unless `wait` is set, when no whole record has arrived.
  bool next(Record& record, bool wait);

 private:
  bool scan();
  bool quote_opens() const;
  void fill();

  Input& input_;
  Transcoder transcoder_;
  std::string chunk_ = std::string(std::size_t{1} << 16, '\0');
  std::string text_;
  std::size_t start_ = 0;    ///< of the record in `text_`
  std::size_t scanned_ = 0;  ///< how far it is known to reach
  std::size_t line_ = 1;
  std::size_t inner_lines_ = 0;
  bool quoted_ = false;
  bool after_return_ = false;
  bool ended_ = false;
};

/// Cuts a record into cells, without their quotes and the blanks around them.
class Splitter {
 public:
  /// A space as `delimiter` stands for any run of blanks.
  explicit Splitter(char delimiter) : delimiter_(delimiter) {}

  /// The cells last until the next call, and no longer than `text`. There are at most `max_cells` + 1.
  const std::vector<std::string_view>& split(std::string_view text);

 private:
  std::size_t cell_end(std::string_view text) const;
  bool take_quoted(std::string_view& text);

  char delimiter_;
  std::vector<std::string_view> cells_;
  std::string unquoted_;
};

}  // namespace lem::formats::csv
