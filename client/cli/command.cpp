#include "client/cli/command.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <cstdio>

#include "client/cli/progress.hpp"
#include "client/formats/base/output.hpp"
#include "lem/rows.hpp"

namespace lem::cli {
namespace {

constexpr int failure_exit = 1;
constexpr int usage_exit = 2;

std::string footer(const std::vector<std::string>& examples) {
  std::string text = examples.empty() ? "" : "Examples:";
  for (const std::string& example : examples) text += "\n  " + example;
  return text;
}

int print(const std::string& text) {
  formats::Output output("-");
  output.write(text);
  output.commit();
  return 0;
}

}  // namespace

void notice(const std::string& message) {
  Progress::erase();
  std::fputs(("lem: " + printable(message) + "\n").c_str(), stderr);
}

Option& Option::required() {
  option_->required();
  return *this;
}

Option& Option::repeatable() {
  option_->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  if (option_->get_positional()) option_->expected(1, -1)->allow_extra_args();
  return *this;
}

Option& Option::group(const std::string& heading) {
  option_->group(heading);
  return *this;
}

Option Command::parsed_option(const std::string& names, const std::string& value_name, Parser parser,
                              const std::string& help) {
  const CLI::callback_t parse_each = [parser = std::move(parser),
                                      name = names.substr(names.rfind(',') + 1)](const CLI::results_t& texts) {
    try {
      for (const std::string& text : texts) parser(text);
    } catch (const Error& error) {
      throw UsageError(name + ": " + error.what());
    }
    return true;
  };
  return Option(command_->add_option(names, parse_each, help)->type_name(value_name));
}

Option Command::option(const std::string& names, const std::string& value_name, std::vector<std::string>& target,
                       const std::string& help) {
  const auto append = [&target](const std::string& text) { target.push_back(text); };
  return parsed_option(names, value_name, append, help).repeatable();
}

Option Command::flag(const std::string& names, bool& target, const std::string& help) {
  return Option(command_->add_flag_callback(names, [&target] { target = true; }, help));
}

std::optional<std::string> Command::given(const std::string& name) const {
  const CLI::results_t& texts = command_->get_option(name)->results();
  return texts.empty() ? std::nullopt : std::optional(texts.back());
}

App::App(const std::string& description, const std::vector<std::string>& examples)
    : app_(std::make_unique<CLI::App>(description, "lem")) {
  app_->set_version_flag("--version", "lem " + std::string(version()), "Print the version and exit");
  app_->require_subcommand(0, 1);
  app_->footer(footer(examples));
  app_->get_formatter()->column_width(32);
}

App::~App() = default;

Command& App::add_command(const std::string& name, const std::string& description,
                          const std::vector<std::string>& examples) {
  CLI::App* command = app_->add_subcommand(name, description)->footer(footer(examples));
  return *commands_.emplace_back(std::make_unique<Command>(command));
}

int App::parse_and_run(int argc, const char* const* argv) {
  std::string names;
  for (const auto& command : commands_) names += (names.empty() ? "" : ", ") + command->command_->get_name();
  try {
    app_->parse(argc, argv);
  } catch (const CLI::CallForVersion& version) {
    return print(std::string(version.what()) + "\n");
  } catch (const CLI::CallForHelp&) {
    return print(app_->help());
  } catch (const CLI::ParseError& error) {
    const auto chosen = app_->get_subcommands();
    if (chosen.empty() && argc > 1) throw UsageError(quote(argv[1]) + " is not a command; choose one of " + names);
    const std::string command = chosen.empty() ? "lem" : "lem " + chosen.front()->get_name();
    throw UsageError(std::string(error.what()) + "; see `" + command + " --help`");
  }
  for (const auto& command : commands_) {
    if (command->command_->parsed()) return command->action_();
  }
  throw UsageError("choose a command: " + names + "; see `lem --help`");
}

int App::run(int argc, const char* const* argv) {
  try {
    return parse_and_run(argc, argv);
  } catch (const formats::OutputClosed&) {
    return 0;
  } catch (const UsageError& error) {
    notice(error.what());
    return usage_exit;
  } catch (const std::bad_alloc&) {
    notice("out of memory");
  } catch (const std::exception& error) {
    notice(error.what());
  }
  return failure_exit;
}

}  // namespace lem::cli
