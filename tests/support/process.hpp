#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/files.hpp"

namespace lem::test {

/// Generous, since it only bounds how long a failing test takes.
inline constexpr std::chrono::seconds patience{60};

/// Polls `condition` until it holds, for at most `limit`.
bool eventually(const std::function<bool()>& condition, std::chrono::milliseconds limit = patience);

/// A child process, whose output goes to files. It is killed if it outlives this object or the test.
class Process {
 public:
  /// A bare first word is a program of this build if there is one, and else is looked up in PATH.
  explicit Process(std::vector<std::string> arguments);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  void write_input(std::string_view text) const;
  void close_input();
  void signal(int number) const;
  /// The exit code, or 128 plus the signal that ended it. Throws if it runs past `limit`.
  int wait(std::chrono::milliseconds limit = patience);
  [[nodiscard]] bool running();

  [[nodiscard]] std::string out() const { return read_file(folder_ / "out"); }
  [[nodiscard]] std::string err() const { return read_file(folder_ / "err"); }
  /// Waits until standard error has `text` that many times. Throws if it does not come.
  void await_err(std::string_view text, std::size_t times = 1);
  [[nodiscard]] std::size_t resident_bytes() const;
  [[nodiscard]] pid_t id() const { return id_; }

 private:
  TempDir folder_;
  pid_t id_ = -1;
  int input_ = -1;
  std::optional<int> status_;
};

struct Finished {
  int status = 0;
  std::string out;
  std::string err;
};

/// Runs a program to its end.
Finished run(std::vector<std::string> arguments, std::string_view input = {});
/// The standard output of a program that must succeed.
std::string output_of(std::vector<std::string> arguments);

std::size_t occurrences(std::string_view text, std::string_view part);
std::vector<std::string> lines(std::string_view text);

}  // namespace lem::test
