#pragma once

#include <memory>
#include <string>

#include "client/formats/base/output.hpp"
#include "client/formats/base/source.hpp"
#include "lem/rows.hpp"

namespace lem::formats {

enum class RowFormat { csv, jsonl, f64, f32 };

/// Reads "csv", "jsonl", "f64" or "f32", or throws.
[[nodiscard]] RowFormat parse_row_format(std::string_view text);
/// The format that the extension of `path` implies: CSV for all but .jsonl, .ndjson, .f64 and .f32.
[[nodiscard]] RowFormat row_format_of(const std::string& path);

/// Writes one stream's rows. docs/files.md describes the formats.
class RowWriter {
 public:
  virtual ~RowWriter() = default;

  /// `rows` must have the writer's schema. Flushing the output is the caller's choice.
  virtual void write(const Rows& rows) = 0;
  /// For live rows: writes the intervals that they have passed, instead of waiting for late rows.
  virtual void catch_up() {}
  /// Writes all that is held back.
  virtual void finish() {}
};

struct RowWriterOptions {
  RowFormat format = RowFormat::csv;
  std::string stream;  ///< named in each JSON line, unless empty
  Notify notify;
  std::optional<std::chrono::nanoseconds> every;  ///< for an overview, as CSV or JSON lines
};

/// Writes the header, if the format has one. `output` must outlive the writer; writers of JSON lines can share one.
[[nodiscard]] std::unique_ptr<RowWriter> make_row_writer(Output& output, const Schema& schema,
                                                         const RowWriterOptions& options = {});

}  // namespace lem::formats
