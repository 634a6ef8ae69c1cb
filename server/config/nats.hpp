#pragma once

#include "server/config/config.hpp"
#include "server/config/table.hpp"

namespace lem::server {

/// Reads `[nats]`, with the secret that it names.
[[nodiscard]] NatsConfig read_nats(Table& table, std::vector<std::string>& warnings);

}  // namespace lem::server
