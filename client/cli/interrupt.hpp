#pragma once

#include <chrono>

namespace lem::cli {

/// From now on the first SIGINT or SIGTERM only sets `interrupted`, so that a command can end in good order. A second
/// one has its usual effect.
void defer_interrupts();
/// The same, but if the command has not ended `limit` after the signal, it fails. For one that waits for a peer.
void defer_interrupts(std::chrono::seconds limit);
[[nodiscard]] bool interrupted();

}  // namespace lem::cli
