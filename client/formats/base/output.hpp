#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "lem/error.hpp"
#include "lem/rows.hpp"

namespace lem::formats {

/// The reader of standard output has gone, as `head` does. A command ends quietly on it. Needs SIGPIPE ignored.
class OutputClosed : public Error {
 public:
  OutputClosed() : Error(ErrorKind::io, "standard output was closed") {}
};

struct OutputOptions {
  bool force = false;               ///< replace a file that exists
  std::vector<std::string> inputs;  ///< files that are never replaced; "-" is standard input
};

/// A buffered output. A regular file is written under a temporary name and appears on `commit`, so a failure leaves
/// no half of it and spares the file that was there. "-" is standard output; it, devices and FIFOs are written
/// directly.
class Output {
 public:
  explicit Output(const std::string& path, const OutputOptions& options = {});
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output();

  void write(std::string_view text);
  void write(ByteView bytes);
  void flush();
  /// Flushes, and gives a regular file its name. Nothing may be written afterwards.
  void commit();

  [[nodiscard]] bool is_terminal() const;

 private:
  void open_temporary(const std::string& path);
  [[noreturn]] void fail(int code) const;

  std::string label_;
  bool force_;
  int descriptor_ = -1;
  std::string buffer_;
  std::string target_;
  std::string temporary_;  ///< empty when writing directly, and after `commit`
};

/// Deletes the temporary files of outputs that are not committed. For a signal handler that ends the program.
void remove_unfinished_outputs() noexcept;

/// The extension of `path` in lower case, with its dot.
[[nodiscard]] std::string extension(const std::string& path);

}  // namespace lem::formats
