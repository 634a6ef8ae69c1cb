#include "server/base/log.hpp"

#include <spdlog/async.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>
#include <map>

#include "core/base/mutex.hpp"
#include "core/base/text.hpp"
#include "server/base/rate_limit.hpp"

namespace lem::server::log {
namespace {

constexpr std::size_t queue_lines = 1024;

struct Log {
  // A thread of its own, which drops the oldest lines: a blocked standard error must not stop the data.
  std::shared_ptr<spdlog::details::thread_pool> pool = std::make_shared<spdlog::details::thread_pool>(queue_lines, 1);
  std::shared_ptr<spdlog::logger> logger = std::make_shared<spdlog::async_logger>(
      "lemd", std::make_shared<spdlog::sinks::stderr_sink_mt>(), pool, spdlog::async_overflow_policy::overrun_oldest);
  Mutex mutex;
  Settings settings LEM_GUARDED_BY(mutex);
  std::map<const char*, RateLimit> sites LEM_GUARDED_BY(mutex);

  Log() { apply({}); }
  // Joins the thread before the logger goes. Otherwise only a reference count inside libspdlog orders the two, which
  // ThreadSanitizer cannot see.
  ~Log() { pool.reset(); }

  void apply(Settings wanted) LEM_REQUIRES(mutex) {
    settings = wanted;
    logger->set_level(spdlog::level::debug);
    logger->set_pattern(settings.format == Format::json
                            ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":"%v"})"
                            : "%Y-%m-%dT%H:%M:%S.%eZ %l: %v",
                        spdlog::pattern_time_type::utc);
  }
};

Log& the_log() {
  static Log log;
  return log;
}

/// `text` is printable already, so only these two characters need care.
std::string json_escaped(std::string_view text) {
  std::string result;
  for (const char character : text) {
    if (character == '"' || character == '\\') result += '\\';
    result += character;
  }
  return result;
}

}  // namespace

void configure(Settings settings) {
  Log& log = the_log();
  const Lock lock(log.mutex);
  log.apply(settings);
}

void write(Level level, fmt::string_view format, fmt::format_args arguments) {
  Log& log = the_log();
  const Lock lock(log.mutex);
  if (level < log.settings.level) return;
  const auto held_back = log.sites[format.data()].admit(Clock::now());
  if (!held_back) return;
  std::string line = printable(fmt::vformat(format, arguments));
  if (*held_back != 0) line += fmt::format(" (and {} more like this)", *held_back);
  if (log.settings.format == Format::json) line = json_escaped(line);
  constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn, spdlog::level::err};
  log.logger->log(levels.at(static_cast<std::size_t>(level)), spdlog::string_view_t(line));
}

}  // namespace lem::server::log
