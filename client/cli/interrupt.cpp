#include "client/cli/interrupt.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <string_view>

namespace lem::cli {
namespace {

using Handler = void (*)(int);

std::atomic<bool> seen = false;
std::atomic<Handler> usual = SIG_DFL;
std::atomic<unsigned> grace_seconds = 0;

void give_up(int /*signal*/) {
  constexpr std::string_view text = "lem: stopped before all rows were acknowledged\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, text.data(), text.size());
  _exit(1);
}

void note(int /*signal*/) {
  seen = true;
  alarm(grace_seconds);
  std::signal(SIGINT, usual);
  std::signal(SIGTERM, usual);
}

void on_hangup(Handler handler) {
  if (std::signal(SIGHUP, handler) == SIG_IGN) std::signal(SIGHUP, SIG_IGN);
}

}  // namespace

void defer_interrupts() {
  std::signal(SIGINT, note);
  usual = std::signal(SIGTERM, note);
}

void defer_interrupts(std::chrono::seconds limit) {
  grace_seconds = static_cast<unsigned>(limit.count());
  std::signal(SIGALRM, give_up);
  defer_interrupts();
}

void defer_hangups() {
  on_hangup([](int) { seen = true; });
}

void exit_on_interrupts() {
  const Handler leave = [](int) { _exit(0); };
  std::signal(SIGINT, leave);
  std::signal(SIGTERM, leave);
  on_hangup(leave);
}

bool interrupted() {
  return seen;
}

}  // namespace lem::cli
