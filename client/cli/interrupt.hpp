#pragma once

#include <chrono>

namespace lem::cli {

/// From now on the first SIGINT or SIGTERM only sets `interrupted`, so that a command can end in good order. A second
/// one has its usual effect.
void defer_interrupts();
/// The same, but if the command has not ended `limit` after the signal, it fails. For one that waits for a peer.
void defer_interrupts(std::chrono::seconds limit);
/// The same as `defer_interrupts` for SIGHUP, however often it comes, unless it is ignored as under nohup.
void defer_hangups();
/// From now on those signals end the program at once, with success. For a wait in which there is nothing to finish.
void exit_on_interrupts();
[[nodiscard]] bool interrupted();

}  // namespace lem::cli
