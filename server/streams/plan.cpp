#include "server/streams/plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/text/quantities.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"
#include "core/layout/kind.hpp"
#include "core/layout/provenance.hpp"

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
std::size_t fitted_block_size(double fitting) {
  const auto rows = static_cast<std::size_t>(fitting);
  return std::max(min_block_size, rows >= 8 ? rows / 8 * 8 : rows);
}

/// A device's analogs and powers have no kind by design, so only a publisher's names are worth a word.
void warn_of_unknown_kinds(const Schema& settled, std::span<const ChannelChoice> choices,
                           std::vector<std::string>& warnings) {
  std::vector<Channel> unknown = lossless_by_default(settled, choices);
  std::erase_if(unknown, [](const Channel& channel) { return channel.origin != KindOrigin::name; });
  if (unknown.empty()) return;
  warnings.push_back(
      fmt::format("no kind is known for {}, so lossless is used, which compresses little; set kind or max_error in a "
                  "[[channels]] rule",
                  list_names(unknown)));
}

void warn_of_undecided_angles(const Schema& schema, std::span<const ChannelChoice> choices,
                              std::vector<std::string>& warnings) {
  std::vector<Channel> undecided;
  for (std::size_t i = 0; i < choices.size(); ++i) {
    const Channel& channel = schema.channels[i];
    if (is_angle(choices[i].kind.value_or(channel.kind)) && angle_unit_of(channel) == AngleUnit::either &&
        !choices[i].angle_unit)
      undecided.push_back(channel);
  }
  if (undecided.empty()) return;
  warnings.push_back(
      fmt::format("{} may be in radians, but codec version 1 assumes degrees; set angle_unit in a [[channels]] rule",
                  list_names(undecided)));
}

}  // namespace

EncodingPlan make_plan(const Rules& rules, const std::string& stream, const Schema& schema, double rate) {
  const StreamRule stream_rule = rules.for_stream(stream);
  const Latency latency = stream_rule.latency;
  const CodecVersion version = stream_rule.codec_version.value_or(rules.codec_version);
  const std::vector<ChannelChoice> choices = rules.for_channels(stream, schema);
  const Schema settled = settle_kinds(schema, choices);
  std::vector<CodecOptions> options = options_of(choices);
  EncodingPlan plan{.codec_version = version,
                    .max_latency = latency.max_latency,
                    .hold = latency.max_latency - margin(stream, latency.max_latency)};
  const double fitting =
      1 + rate * std::chrono::duration<double>(latency.max_latency - largest_margin(latency.max_latency)).count();
  for (std::size_t i = 0; i < options.size(); ++i) {
    const std::size_t block_size = options[i].block_size.value_or(CodecSettings{}.block_size);
    const bool fills = rate == 0 || static_cast<double>(block_size) <= fitting;
    // Where only one block fits, a longer one means fewer frames, whose envelopes weigh much beside version 2's
    // payload.
    const bool may_grow = rate != 0 && fitting < static_cast<double>(2 * block_size) && version == CodecVersion::v2 &&
                          latency.max_count > 1 && options[i].profile != Profile::paper && !options[i].block_size;
    if (fills && !may_grow) continue;
    if (!options[i].block_size) {
      options[i].block_size = fitted_block_size(fitting);
    } else if (plan.warnings.empty()) {
      plan.warnings.push_back(
          fmt::format("block_size {} of channel {} cannot fill within max_latency {} at {:.4g} rows a second, so "
                      "blocks will be cut short and compress badly; lower block_size or raise max_latency",
                      block_size, quote(schema.channels[i].name), format_duration(latency.max_latency), rate));
    }
  }
  plan.layout = make_layout_by_channel(settled, options, latency.max_count);
  if (std::string remark = remark_on_second_coding(plan.layout); !remark.empty())
    plan.warnings.push_back(std::move(remark));
  warn_of_unknown_kinds(settled, choices, plan.warnings);
  if (version == CodecVersion::v1) warn_of_undecided_angles(schema, choices, plan.warnings);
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

Layout lossless_layout(const Layout& layout, CodecVersion version) {
  std::vector<CodecOptions> options;
  options.reserve(layout.codecs.size());
  for (const CodecSettings& codec : layout.codecs)
    options.push_back({.profile = Profile::lossless, .block_size = codec.block_size, .codec_version = version});
  return make_layout_by_channel(layout.schema, options, layout.max_count);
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
