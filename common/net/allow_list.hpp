#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace lem::net {

/// Whether `host` is `localhost` or a numeric address that only this machine can reach.
[[nodiscard]] bool is_loopback(const std::string& host);

/// The senders that a listener takes: addresses, and networks such as "10.1.0.0/16". An empty list takes all.
class AllowList {
 public:
  AllowList() = default;
  /// Throws for an entry that is not numeric.
  explicit AllowList(std::span<const std::string> entries);

  [[nodiscard]] bool allows(const std::string& host) const;
  [[nodiscard]] bool empty() const { return networks_.empty(); }
  bool operator==(const AllowList&) const = default;

 private:
  /// IPv4 is mapped into IPv6.
  struct Network {
    std::array<std::uint8_t, 16> address{};
    unsigned bits = 0;

    bool operator==(const Network&) const = default;
  };

  std::vector<Network> networks_;
};

}  // namespace lem::net
