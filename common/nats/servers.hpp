#pragma once

#include "common/nats/settings.hpp"

namespace lem::broker {

struct Server {
  net::Address address;
  std::vector<std::string> names;  ///< its certificate must be for one of these; the likeliest comes first
  bool learned = false;
  bool has_answered = false;
};

/// The servers of the settings, and those that they have told of.
class ServerList {
 public:
  static constexpr std::size_t max_learned = 64;

  /// `seed` shuffles them, so that a fleet spreads over its cluster.
  ServerList(Settings settings, unsigned seed);

  /// In the order in which to try them.
  [[nodiscard]] const std::vector<Server>& all() const { return servers_; }
  /// Lets the others go first, but for learned ones that have never answered: they may be out of reach for good.
  void tried(const net::Address& address, bool answered);
  /// `cluster` has each HOST:PORT that `teller` knows to be running. The certificate of `teller` was for its first
  /// name.
  void learn(const Server& teller, const std::vector<std::string>& cluster);

 private:
  Settings settings_;
  std::vector<Server> servers_;
};

}  // namespace lem::broker
