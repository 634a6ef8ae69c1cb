#pragma once

#include <cstdint>
#include <functional>
#include <optional>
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

/// A buffered output. A regular file is written without a name, or under a temporary one, and appears on `commit`, so a
/// failure leaves no half of it and spares the file that was there. "-" is standard output; it, devices and FIFOs are
/// written directly. For what cannot be made again, see `keep`.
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
  /// From now on the file gets its name as soon as one more `write` has reached it, and stays whatever happens. If a
  /// write fails, the file is cut back to the last whole one, and takes no more.
  void keep();

  /// Whether a file stands under the name that this output has not replaced yet.
  [[nodiscard]] bool spares_old_file() const { return replaces_ && is_pending_; }
  /// The regular file that `keep` or `commit` has named, or else empty.
  [[nodiscard]] std::string named_file() const { return is_pending_ ? "" : target_; }
  [[nodiscard]] bool has_failed() const { return failure_ != 0; }
  [[nodiscard]] bool is_terminal() const;

 private:
  void open_temporary(const std::string& path);
  /// Tries names until `create` makes a file of one. It sets errno if it fails.
  void take_temporary_name(const std::function<bool(const char*)>& create);
  void give_name();
  void keep_whole_writes(std::uint64_t size);
  [[noreturn]] void fail(int code) const;

  std::string label_;
  bool force_;
  int descriptor_ = -1;
  std::string buffer_;
  std::string target_;
  bool is_pending_ = false;  ///< a regular file that does not stand under `target_` yet
  std::string temporary_;    ///< its name meanwhile, if it has one
  bool replaces_ = false;
  std::uint64_t flushed_ = 0;               ///< bytes before the buffer
  std::optional<std::uint64_t> kept_from_;  ///< the size at `keep`
  std::vector<std::size_t> write_ends_;     ///< in the buffer, since `keep`
  int failure_ = 0;                         ///< of a kept file
};

/// Deletes the temporary files of outputs that are not committed. For a signal handler that ends the program.
void remove_unfinished_outputs() noexcept;

/// The extension of `path` in lower case, with its dot.
[[nodiscard]] std::string extension(const std::string& path);

}  // namespace lem::formats
