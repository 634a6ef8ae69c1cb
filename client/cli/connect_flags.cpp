#include "client/cli/connect_flags.hpp"

#include "client/formats/base/time_text.hpp"
#include "common/text/quantities.hpp"
#include "common/text/small_file.hpp"
#include "common/text/token.hpp"

namespace lem::cli {

void add_credential_flags(Command& command, ConnectOptions& options) {
  // There is no flag for the token itself, since every user of the machine could read it in the process list.
  if (const char* token = std::getenv("LEM_TOKEN")) options.token = trimmed_token(token);
  const auto read_token = [&options](const std::string& path) { options.token = trimmed_token(read_small_file(path)); };
  TlsOptions& tls = options.tls;
  for (Option option : {
           command.parsed_option("--token-file", "FILE", read_token, "The token (default: $LEM_TOKEN)"),
           command.option("--ca", "FILE", tls.ca_file, "The certificates to trust (default: the system's)"),
           command.option("--cert", "FILE", tls.certificate_file, "Our certificate, where the server wants one"),
           command.option("--key", "FILE", tls.key_file, "Its key"),
           command.option("--server-name", "NAME", tls.server_name,
                          "What the server's certificate must be for (default: its host)"),
       }) {
    option.group("Connection");
  }
}

void add_connect_flags(Command& command, ConnectOptions& options, const std::string& patience) {
  options.notify = notice;
  add_credential_flags(command, options);
  const auto milliseconds = [](const std::string& text) {
    return std::chrono::ceil<std::chrono::milliseconds>(parse_duration(text));
  };
  command
      .parsed_option(
          "--connect-timeout", "DURATION",
          [&options, milliseconds](const std::string& text) { options.connect_timeout = milliseconds(text); },
          "How long to try for the first connection (default " + patience + ")")
      .group("Connection");
  command
      .parsed_option(
          "--give-up-after", "DURATION",
          [&options, milliseconds](const std::string& text) { options.give_up_after = milliseconds(text); },
          "How long to try again after losing it (default: for ever)")
      .group("Connection");
}

void add_broker_flags(Command& command, FleetOptions& fleet) {
  command.option("--nats-stream", "NAME", fleet.stream, "The JetStream stream (default LEM)").group("Broker");
  command.option("--nats-user", "NAME", fleet.user, "Log in as this user, with the token as the password")
      .group("Broker");
  command.option("--nats-credentials", "FILE", fleet.credentials_file, "Log in with a .creds file").group("Broker");
}

void add_start_flag(Command& command, std::optional<Timestamp>& from) {
  command.parsed_option(
      "--from", "start|TIME",
      [&from](const std::string& text) { from = text == "start" ? Timestamp::min() : formats::parse_time(text); },
      "Begin in the journal, and run on into live data (default: the next frame)");
}

void add_until_flag(Command& command, std::optional<Timestamp>& until) {
  command.parsed_option(
      "--until", "TIME", [&until](const std::string& text) { until = formats::parse_time(text); },
      "Take rows before this time, and then stop");
}

std::chrono::nanoseconds parse_seconds_or_duration(const std::string& text) {
  const bool bare = !text.empty() && text.find_first_not_of("0123456789.") == std::string::npos;
  return parse_duration(bare ? text + "s" : text);
}

double parse_speed(const std::string& text) {
  double speed = std::numeric_limits<double>::infinity();
  if (text != "max") assign(speed, text);
  if (speed < 1e-3) throw UsageError(quote(text) + " is neither max nor a factor of 0.001 or more");
  return speed;
}

Option add_duration(Command& command, const std::string& names, std::optional<std::chrono::nanoseconds>& target,
                    const std::string& help) {
  return command.parsed_option(
      names, "DURATION", [&target](const std::string& text) { target = parse_seconds_or_duration(text); }, help);
}

void add_speed_flag(Command& command, std::optional<double>& speed, const std::string& help) {
  command.parsed_option(
      "--speed", "FACTOR|max", [&speed](const std::string& text) { speed = parse_speed(text); }, help);
}

}  // namespace lem::cli
