#pragma once

#include <fmt/core.h>

#include <string_view>

// The daemon's log, on standard error. Every line is made printable, and each call site is rate-limited by itself, so
// that one noisy peer cannot hide other messages or fill a disk.
namespace lem::server::log {

enum class Level { debug, info, warning, error };
enum class Format { text, json };

struct Settings {
  Level level = Level::info;
  Format format = Format::text;
};

void configure(Settings settings);
void write(Level level, fmt::string_view format, fmt::format_args arguments);

template <class... Arguments>
void debug(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  write(Level::debug, format, fmt::make_format_args(arguments...));
}

template <class... Arguments>
void info(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  write(Level::info, format, fmt::make_format_args(arguments...));
}

template <class... Arguments>
void warning(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  write(Level::warning, format, fmt::make_format_args(arguments...));
}

template <class... Arguments>
void error(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  write(Level::error, format, fmt::make_format_args(arguments...));
}

}  // namespace lem::server::log
