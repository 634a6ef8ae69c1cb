#pragma once

#include <charconv>
#include <cmath>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "core/base/text.hpp"
#include "lem/error.hpp"

// CLI11 is slow to compile, so only command.cpp sees it.
namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace lem::cli {

/// Flags that are wrong or contradict each other. The program exits with 2, where other errors give 1.
class UsageError : public Error {
 public:
  explicit UsageError(const std::string& message) : Error(ErrorKind::invalid, message) {}
};

/// Writes "lem: message" as one line on standard error.
void notice(const std::string& message);

/// Takes the text of one argument. An `Error` that it throws is reported as a usage error of that flag.
using Parser = std::function<void(const std::string&)>;

inline void assign(std::string& target, const std::string& text) {
  target = text;
}

template <class T>
  requires std::is_arithmetic_v<T>
void assign(T& target, const std::string& text) {
  const auto [end, problem] = std::from_chars(text.data(), text.data() + text.size(), target);
  if (problem == std::errc{} && end == text.data() + text.size() && std::isfinite(target)) return;
  if constexpr (std::is_floating_point_v<T>) {
    throw UsageError(quote(text) + " is not a number such as 0.5");
  } else {
    throw UsageError(quote(text) + (problem == std::errc::result_out_of_range ? " is too large"
                                    : std::is_signed_v<T>                     ? " is not a whole number"
                                                                              : " is not a whole number of 0 or more"));
  }
}

template <class T>
void assign(std::optional<T>& target, const std::string& text) {
  assign(target.emplace(), text);
}

/// The two sides of NAME=VALUE, where only NAME may hold a second "=". `form` describes it in the error.
[[nodiscard]] inline std::pair<std::string, std::string> split_assignment(const std::string& text,
                                                                          const std::string& form) {
  const std::size_t equals = text.rfind('=');
  if (equals == std::string::npos || equals == 0) throw UsageError(quote(text) + " is not " + form);
  return {text.substr(0, equals), text.substr(equals + 1)};
}

/// A flag or a positional argument that has been added to a command.
class Option {
 public:
  explicit Option(CLI::Option* option) : option_(option) {}

  Option& required();
  /// A flag may be given many times, and a positional argument takes all that remain.
  Option& repeatable();
  /// Lists the flag under its own heading in the help.
  Option& group(const std::string& heading);

 private:
  CLI::Option* option_;
};

/// One subcommand. Targets must live until it has run, which those inside `state()` do.
class Command {
 public:
  explicit Command(CLI::App* command) : command_(command) {}

  /// A new `T` that lives as long as the command.
  template <class T>
  T& state() {
    return *static_cast<T*>(state_.emplace_back(std::make_shared<T>()).get());
  }

  /// `names` is like "-o,--output", and `value_name` like "FILE".
  Option parsed_option(const std::string& names, const std::string& value_name, Parser parser, const std::string& help);

  /// `target` is a string, a number, or an optional one of those. It keeps its value when the flag is absent.
  template <class T>
  Option option(const std::string& names, const std::string& value_name, T& target, const std::string& help) {
    return parsed_option(names, value_name, [&target](const std::string& text) { assign(target, text); }, help);
  }
  Option option(const std::string& names, const std::string& value_name, std::vector<std::string>& target,
                const std::string& help);

  /// Optional unless `required()` is called on the result.
  template <class T>
  Option positional(const std::string& name, T& target, const std::string& help) {
    return option(name, "", target, help);
  }

  Option flag(const std::string& names, bool& target, const std::string& help);

  /// What the user wrote for one of its flags.
  [[nodiscard]] std::optional<std::string> given(const std::string& name) const;

  /// `action` runs once all arguments are in their targets, and returns the exit code.
  void on_run(std::function<int()> action) { action_ = std::move(action); }

 private:
  friend class App;

  CLI::App* command_;
  std::vector<std::shared_ptr<void>> state_;
  std::function<int()> action_;
};

/// The program and its subcommands.
class App {
 public:
  App(const std::string& description, const std::vector<std::string>& examples);
  ~App();

  Command& add_command(const std::string& name, const std::string& description,
                       const std::vector<std::string>& examples);

  /// Runs the chosen command and returns the exit code. Any failure becomes one line on standard error.
  int run(int argc, const char* const* argv);

 private:
  int parse_and_run(int argc, const char* const* argv);

  std::unique_ptr<CLI::App> app_;
  std::vector<std::unique_ptr<Command>> commands_;
};

}  // namespace lem::cli
