#include "client/cli/progress.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>

#include "common/text/time_format.hpp"
#include "common/text/time_span.hpp"

namespace lem::cli {
namespace {

using namespace std::chrono_literals;

/// The length of the line that is shown. A notice may come from any thread.
std::atomic<std::size_t> shown = 0;

std::size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col != 0 ? size.ws_col : 80;
}

}  // namespace

Progress::Progress(bool wanted, const formats::TimeWindow& window)
    : wanted_(wanted && isatty(STDERR_FILENO) != 0), window_(window), next_(std::chrono::steady_clock::now() + 1s) {}

void Progress::follow(formats::SourceOptions& options) {
  share_read_.reset();
  if (wanted_) options.on_progress = [this](double share) { share_read_ = share; };
}

void Progress::add(const Rows& rows) {
  rows_ += rows.size();
  if (!wanted_ || rows.empty()) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_) return;
  next_ = now + 200ms;
  std::optional<double> share = share_read_;
  if (!share && !rows.times.empty() && window_.from > Timestamp::min() && window_.until &&
      window_.from < window_.until) {
    share = seconds_between(*window_.from, rows.times.back()) / seconds_between(*window_.from, *window_.until);
  }
  std::string line = share ? fmt::format("lem: {:.0f}%, ", 100 * std::clamp(*share, 0.0, 0.99)) : "lem: ";
  line += fmt::format("{} rows", rows_);
  if (!rows.times.empty()) line += ", at " + format_time(std::chrono::floor<std::chrono::seconds>(rows.times.back()));
  line.resize(std::min(std::max(line.size(), shown.load()), terminal_width() - 1), ' ');
  shown = line.size();
  std::fputs(("\r" + line).c_str(), stderr);
}

void Progress::erase() {
  if (const std::size_t length = shown.exchange(0)) std::fputs(fmt::format("\r{:{}}\r", "", length).c_str(), stderr);
}

}  // namespace lem::cli
