#pragma once

namespace lem::cli {

/// From now on the first SIGINT or SIGTERM only sets `interrupted`, so that a command can end in good order. A second
/// one has its usual effect.
void defer_interrupts();
[[nodiscard]] bool interrupted();

}  // namespace lem::cli
