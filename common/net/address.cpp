#include "common/net/address.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>

#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::net {
namespace {

using NamedScheme = std::pair<std::string_view, Scheme>;
constexpr std::array<NamedScheme, 6> schemes{{{"tcp", Scheme::tcp},
                                              {"udp", Scheme::udp},
                                              {"tls", Scheme::tls},
                                              {"nats", Scheme::nats},
                                              {"http", Scheme::tcp},
                                              {"https", Scheme::tls}}};

bool is_host_character(char character) {
  return std::isalnum(static_cast<unsigned char>(character)) != 0 ||
         std::string_view(".-_:%").find(character) != std::string_view::npos;
}

}  // namespace

Address parse_address(std::string_view text, std::uint16_t default_port) {
  if (text.find('@') != std::string_view::npos) {
    throw Error(ErrorKind::invalid, "an address must not hold a user or a password; give credentials in a file");
  }
  const auto bad = [text](std::string_view problem) {
    return Error(ErrorKind::invalid,
                 fmt::format("the address {} {}; write it like tcp://127.0.0.1:7118", quote(text), problem));
  };
  Address address{.port = default_port};
  std::string_view rest = text;
  if (const std::size_t end = rest.find("://"); end != std::string_view::npos) {
    const auto* found = std::ranges::find(schemes, rest.substr(0, end), &NamedScheme::first);
    if (found == schemes.end()) throw bad("has an unknown scheme");
    address.scheme = found->second;
    rest.remove_prefix(end + 3);
  }
  if (rest.ends_with('/')) rest.remove_suffix(1);
  const bool bracketed = rest.starts_with('[');
  const std::size_t end = std::min(rest.find(bracketed ? ']' : ':'), rest.size());
  if (bracketed && end == rest.size()) throw bad("lacks a closing bracket");
  address.host = bracketed ? rest.substr(1, end - 1) : rest.substr(0, end);
  rest.remove_prefix(bracketed ? end + 1 : end);
  if (address.host.empty() || !std::ranges::all_of(address.host, is_host_character)) throw bad("has no valid host");
  if (rest.empty()) {
    if (default_port == 0) throw bad("has no port");
    return address;
  }
  const auto [stop, error] = std::from_chars(rest.data() + 1, rest.data() + rest.size(), address.port);
  if (rest.front() != ':' || error != std::errc{} || stop != rest.data() + rest.size()) throw bad("has a bad port");
  return address;
}

std::string host_and_port(const Address& address) {
  return address.host.find(':') == std::string::npos ? fmt::format("{}:{}", address.host, address.port)
                                                     : fmt::format("[{}]:{}", address.host, address.port);
}

std::string_view to_string(Scheme scheme) {
  return std::ranges::find(schemes, scheme, &NamedScheme::second)->first;
}

std::string to_string(const Address& address) {
  return fmt::format("{}://{}", to_string(address.scheme), host_and_port(address));
}

}  // namespace lem::net
