#pragma once

#include <string>

// The key of the first test in RFC 8032, which is no secret, in each of NATS's roles.
namespace lem::test {

inline const std::string nats_seed = "SUAJ2YNRTXX72WTAXKCEV5ES5QWMIRCJYVUXWMTJDFYDXLADDSXH6YALCA";
inline const std::string nats_operator = "ODLVVGABQKYQVN6VJP7NHSLEA45A5YLS6PNKMIZFV4BBU2HXA5IRVH7S";
inline const std::string nats_account = "ADLVVGABQKYQVN6VJP7NHSLEA45A5YLS6PNKMIZFV4BBU2HXA5IRVRTU";
inline const std::string nats_user = "UDLVVGABQKYQVN6VJP7NHSLEA45A5YLS6PNKMIZFV4BBU2HXA5IRUVAL";
/// That of the second test.
inline const std::string nats_system_account = "AA6UAF6D5BBYSWUSW4FKOTI3P26JZGBMZ4XMJFUMYDGVL4JK6RTAZQQS";

/// A .creds file's text.
inline std::string nats_credentials(const std::string& jwt, const std::string& line_end = "\n") {
  std::string text;
  for (const std::string& line : {std::string("-----BEGIN NATS USER JWT-----"),
                                  jwt,
                                  {"------END NATS USER JWT------"},
                                  {"-----BEGIN USER NKEY SEED-----"},
                                  nats_seed,
                                  {"------END USER NKEY SEED------"}})
    text.append(line).append(line_end);
  return text;
}

}  // namespace lem::test
