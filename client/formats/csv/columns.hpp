#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/formats/csv/numbers.hpp"
#include "client/formats/csv/table.hpp"
#include "client/formats/csv/times.hpp"

namespace lem::formats::csv {

/// What each column of a table is for. Indices count from 0.
struct Columns {
  struct Values {
    std::size_t index;
    NumberColumn reader;
  };

  Schema schema;
  std::vector<std::string> names;  ///< of every column, made distinct
  std::vector<Values> channels;
  std::optional<TimeColumn> time_reader;
  std::size_t time = 0;
  std::optional<std::size_t> clock;  ///< the time of day, where `time` has only the date
  std::optional<std::size_t> status;
  std::vector<std::size_t> vacant;  ///< have no name and no content, and must stay so
  std::size_t needed = 0;           ///< the fewest cells that a row may have
};

/// `remarks` must outlive the result.
[[nodiscard]] Columns assign_columns(const Table& table, const SourceOptions& options, Remarks& remarks);

/// The status word in `cell`, if it is a whole number that fits.
[[nodiscard]] std::optional<Status> scan_status(std::string_view cell);

}  // namespace lem::formats::csv
