#include "server/streams/plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/bytes.hpp"
#include "core/text.hpp"
#include "proto/quantities.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;

/// A tenth of the latency, at most 100 ms, is set aside for encoding and sending.
Duration largest_margin(Duration max_latency) {
  return std::min<Duration>(max_latency / 10, 100ms);
}

/// From half of the largest margin to all of it, by name, so that devices which start together do not release together.
Duration margin(const std::string& stream, Duration max_latency) {
  return largest_margin(max_latency) * (256 + crc32c(as_bytes(stream)) % 256) / 512;
}

/// The size for a default block of which only `fitting` rows arrive in time.
std::size_t reduced_block_size(double fitting) {
  const auto rows = static_cast<std::size_t>(fitting);
  return std::max(min_block_size, rows >= 8 ? rows / 8 * 8 : rows);
}

}  // namespace

Plan make_plan(const Rules& rules, const std::string& stream, const Schema& schema, double rate) {
  const auto stream_rule = std::ranges::find_if(
      rules.streams, [&](const StreamRule& rule) { return proto::glob_matches(rule.match, stream); });
  const Latency latency = stream_rule == rules.streams.end() ? Latency{} : stream_rule->latency;
  Plan plan{.layout = {.schema = schema, .max_count = latency.max_count},
            .max_latency = latency.max_latency,
            .hold = latency.max_latency - margin(stream, latency.max_latency)};
  const double fitting =
      1 + rate * std::chrono::duration<double>(latency.max_latency - largest_margin(latency.max_latency)).count();
  for (const Channel& channel : schema.channels) {
    const auto rule = std::ranges::find_if(
        rules.channels, [&](const ChannelRule& candidate) { return candidate.match.matches(stream, channel.name); });
    const CodecOptions options = rule == rules.channels.end() ? CodecOptions{} : rule->options;
    CodecSettings& codec = plan.layout.codecs.emplace_back(resolve(options, channel));
    if (rate == 0 || static_cast<double>(codec.block_size) <= fitting) continue;
    if (!options.block_size) {
      codec.block_size = reduced_block_size(fitting);
    } else if (plan.warnings.empty()) {
      plan.warnings.push_back(
          fmt::format("block_size {} of channel {} cannot fill within max_latency {} at {:.4g} rows a second, so "
                      "blocks will be cut "
                      "short and compress badly; lower block_size or raise max_latency",
                      codec.block_size, quote(channel.name), proto::format_duration(latency.max_latency), rate));
    }
  }
  validate(plan.layout);
  const Duration batching = std::min<Duration>(latency.max_latency / 20, 50ms);
  const double batched_rows = rate * std::chrono::duration<double>(batching).count();
  const std::size_t longest = std::ranges::max(plan.layout.codecs, {}, &CodecSettings::block_size).block_size;
  // A small max_count asks for each block at once.
  const bool by_deadline = static_cast<double>(latency.max_count * longest) > fitting;
  if (by_deadline && batched_rows >= 2 && batched_rows <= 64 &&
      static_cast<double>(longest) + 2 * batched_rows <= fitting)
    plan.batching = batching;
  return plan;
}

double estimate_rate(std::span<const Timestamp> times) {
  constexpr std::size_t enough = 64;
  std::vector<std::int64_t> steps;
  for (std::size_t i = 1; i < std::min(times.size(), enough); ++i) {
    steps.push_back(wrapping_sub(times[i].time_since_epoch().count(), times[i - 1].time_since_epoch().count()));
  }
  if (steps.empty()) return 0;
  std::ranges::sort(steps);
  const std::int64_t median = steps[(steps.size() - 1) / 2];
  return median > 0 ? 1e9 / static_cast<double>(median) : 0;
}

}  // namespace lem::server
