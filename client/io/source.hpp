#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "lem/rows.hpp"

namespace lem::io {

/// Receives remarks about input that is not an error, such as a skipped column.
using Notify = std::function<void(const std::string&)>;

/// Rows from a file or a pipe, in constant memory.
class Source {
 public:
  virtual ~Source() = default;

  [[nodiscard]] virtual const Schema& schema() const = 0;
  /// Replaces `rows` with the next batch, or returns false at the end. On a pipe it returns the rows that have
  /// arrived rather than wait for more.
  virtual bool read(Rows& rows) = 0;
};

struct SourceOptions {
  std::vector<std::string> columns;  ///< the channels to keep; empty keeps all
  Notify notify;
};

/// Opens CSV, raw .f64 or .f32, or a .lem file. "-" is CSV on standard input.
[[nodiscard]] std::unique_ptr<Source> open_source(const std::string& path, const SourceOptions& options);

}  // namespace lem::io
