#include "common/net/allow_list.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>
#include <optional>

#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::net {
namespace {

using Ip = std::array<std::uint8_t, 16>;

std::optional<Ip> parse_ip(const std::string& text) {
  Ip ip{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF};
  if (inet_pton(AF_INET, text.c_str(), &ip[12]) == 1) return ip;
  return inet_pton(AF_INET6, text.substr(0, text.find('%')).c_str(), ip.data()) == 1 ? std::optional(ip) : std::nullopt;
}

}  // namespace

bool is_loopback(const std::string& host) {
  static const AllowList loopback(std::array<std::string, 2>{"127.0.0.0/8", "::1"});
  return host == "localhost" || loopback.allows(host);
}

AllowList::AllowList(std::span<const std::string> entries) {
  for (const std::string& entry : entries) {
    const std::size_t slash = entry.find('/');
    const auto ip = parse_ip(entry.substr(0, slash));
    const unsigned width = entry.find(':') == std::string::npos ? 32 : 128;
    unsigned bits = width;
    bool valid = ip.has_value();
    if (slash != std::string::npos) {
      const auto [end, error] = std::from_chars(entry.data() + slash + 1, entry.data() + entry.size(), bits);
      valid = valid && error == std::errc{} && end == entry.data() + entry.size() && bits <= width;
    }
    if (!valid)
      throw Error(ErrorKind::invalid, quote(entry) + R"( is not a numeric address or a network such as "10.1.0.0/16")");
    networks_.push_back({*ip, bits + 128 - width});
  }
}

bool AllowList::allows(const std::string& host) const {
  if (networks_.empty()) return true;
  const auto ip = parse_ip(host);
  return ip && std::ranges::any_of(networks_, [&](const Network& network) {
           const std::size_t whole = network.bits / 8;
           return std::equal(ip->begin(), ip->begin() + whole, network.address.begin()) &&
                  (whole == ip->size() || ((*ip)[whole] ^ network.address[whole]) >> (8 - network.bits % 8) == 0);
         });
}

}  // namespace lem::net
