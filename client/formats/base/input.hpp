#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "lem/error.hpp"

namespace lem::formats {

/// Bytes from a file, a pipe or memory.
class Input {
 public:
  virtual ~Input() = default;

  /// Waits for at least one byte, and returns how many it read: 0 at the end.
  virtual std::size_t read(std::span<char> buffer) = 0;
  /// Whether `read` would return without waiting.
  [[nodiscard]] virtual bool ready() const = 0;
};

/// Gives an input once more from its start. Empty for one that can be read only once.
using Reopen = std::function<std::unique_ptr<Input>()>;

/// A file, a FIFO, or standard input for "-". Its errors leave naming the file to the caller.
class FileInput final : public Input {
 public:
  explicit FileInput(const std::string& path);
  FileInput(const FileInput&) = delete;
  FileInput& operator=(const FileInput&) = delete;
  ~FileInput() override;

  std::size_t read(std::span<char> buffer) override;
  [[nodiscard]] bool ready() const override;
  /// Whether `prefix` comes next. Consumes nothing, and waits only while what has arrived could still match.
  bool starts_with(std::string_view prefix);
  /// What comes next, without consuming it. Waits only if no more than `seen` bytes have arrived, so a result of that
  /// size marks the end. It lasts until the next call of any function.
  std::string_view peek(std::size_t seen);
  /// Whether `peek` would get further without waiting.
  [[nodiscard]] bool has_more() const;
  /// `action` hears what share of a regular file has been read.
  void on_progress(std::function<void(double)> action);

 private:
  std::size_t read_descriptor(std::span<char> buffer);

  int descriptor_;
  std::function<void(double)> on_progress_;
  double size_ = 0;
  std::string ahead_;
  bool ended_ = false;  ///< a terminal reports its end only once
};

/// How messages name the input at `path`.
[[nodiscard]] std::string input_label(const std::string& path);

/// Calls `action`, and puts the input's name before any error that it throws.
template <class Action>
auto naming_input(const std::string& path, Action action) {
  try {
    return action();
  } catch (const Error& error) {
    throw Error(error.kind(), input_label(path) + ": " + error.what());
  }
}

}  // namespace lem::formats
