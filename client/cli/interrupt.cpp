#include "client/cli/interrupt.hpp"

#include <atomic>
#include <csignal>

namespace lem::cli {
namespace {

using Handler = void (*)(int);

std::atomic<bool> seen = false;
std::atomic<Handler> usual = SIG_DFL;

void note(int /*signal*/) {
  seen = true;
  std::signal(SIGINT, usual);
  std::signal(SIGTERM, usual);
}

}  // namespace

void defer_interrupts() {
  std::signal(SIGINT, note);
  usual = std::signal(SIGTERM, note);
}

bool interrupted() {
  return seen;
}

}  // namespace lem::cli
