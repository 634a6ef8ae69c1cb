#pragma once

#include "client/cli/command.hpp"
#include "lem/subscriber.hpp"

namespace lem::cli {

/// Adds the flags for a token and for TLS.
void add_credential_flags(Command& command, ConnectOptions& options);
/// Adds those, and the other flags that say how to reach a daemon, but not its address, and sends remarks to standard
/// error. `patience` is what the help gives as the default of `--connect-timeout`.
void add_connect_flags(Command& command, ConnectOptions& options, const std::string& patience = "3s");
/// Adds the flags for a fleet's broker.
void add_broker_flags(Command& command, FleetOptions& fleet);

/// Adds `--from start|TIME`.
void add_start_flag(Command& command, std::optional<Timestamp>& from);
void add_until_flag(Command& command, std::optional<Timestamp>& until);

/// Adds a flag that takes a duration such as "30s".
Option add_duration(Command& command, const std::string& names, std::optional<std::chrono::nanoseconds>& target,
                    const std::string& help);

/// Adds `--speed FACTOR|max`. The target is infinity for `max`.
void add_speed_flag(Command& command, std::optional<double>& speed, const std::string& help);

/// What those two flags take.
[[nodiscard]] std::chrono::nanoseconds parse_seconds_or_duration(const std::string& text);
[[nodiscard]] double parse_speed(const std::string& text);

}  // namespace lem::cli
