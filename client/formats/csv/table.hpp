#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "client/formats/csv/records.hpp"
#include "client/formats/csv/remarks.hpp"

namespace lem::formats::csv {

using Cells = std::vector<std::string>;

/// Where the table lies in a file's first records.
struct Table {
  char delimiter = ',';
  std::size_t width = 0;
  Cells header;                  ///< empty if there is none
  std::size_t first_record = 0;  ///< the index of the first record after the title and the header
  std::vector<Cells> rows;       ///< the rows from there on, without blank ones and comments
};

/// Finds the delimiter, the header and the first row. Throws if there is neither a header nor a row.
[[nodiscard]] Table find_table(std::span<const Record> records, const CsvOptions& options, Remarks& remarks);

/// Whether the last of `records` is a row of data under some delimiter, so that a live source need wait no longer.
[[nodiscard]] bool ends_in_data(std::span<const Record> records);

/// Whether a record with these cells has only delimiters. A lone "" is not blank, but one missing value.
[[nodiscard]] bool is_blank(std::string_view record, std::span<const std::string_view> cells);
[[nodiscard]] bool is_comment(std::string_view record);

}  // namespace lem::formats::csv
