#include "client/formats/base/endpoint.hpp"

#include <arpa/inet.h>

#include <charconv>

#include "common/net/address.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::capture {
namespace {

std::optional<Host> parse_host(std::string text) {
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  if (std::array<std::uint8_t, 4> bytes{}; inet_pton(AF_INET, text.c_str(), bytes.data()) == 1) return ipv4_host(bytes);
  if (Host host{}; inet_pton(AF_INET6, text.c_str(), host.data()) == 1) return host;
  return std::nullopt;
}

}  // namespace

EndpointPattern parse_endpoint_pattern(const std::string& text) {
  if (const auto host = parse_host(text)) return {host, std::nullopt};
  if (const std::size_t colon = text.rfind(':'); colon != std::string::npos) {
    const auto host = parse_host(text.substr(0, colon));
    std::uint16_t port = 0;
    const auto [end, problem] = std::from_chars(text.data() + colon + 1, text.data() + text.size(), port);
    if ((host || colon == 0) && problem == std::errc{} && end == text.data() + text.size()) return {host, port};
  }
  throw Error(ErrorKind::invalid, quote(text) + " is not a numeric address such as 192.0.2.7, 192.0.2.7:4712 or :4712");
}

std::string host_text(const Host& host) {
  const bool old = host == ipv4_host({host[12], host[13], host[14], host[15]});
  std::array<char, INET6_ADDRSTRLEN> text{};
  return inet_ntop(old ? AF_INET : AF_INET6, &host[old ? 12 : 0], text.data(), text.size());
}

std::string to_string(const Endpoint& endpoint) {
  return net::host_and_port({.host = host_text(endpoint.host), .port = endpoint.port});
}

}  // namespace lem::formats::capture
