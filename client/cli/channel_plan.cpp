#include "client/cli/channel_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "common/config/rules.hpp"

namespace lem::cli {
namespace {

Rules rules_for(const ChannelFlags& flags, const std::string& stream, const Schema& schema) {
  if (!flags.config) return {};
  Rules rules = load_rules(*flags.config);
  const auto applies = [&](const ChannelRule& rule) {
    return std::ranges::any_of(schema.channels,
                               [&](const Channel& channel) { return rule.match.matches(stream, channel.name); });
  };
  if (std::ranges::none_of(rules.channels, applies) && (!rules.channels.empty() || rules.streams.empty())) {
    notice(fmt::format("no [[channels]] rule of {} matches a channel of the stream {}; --stream gives another name",
                       printable(*flags.config), quote(stream)));
  }
  return rules;
}

}  // namespace

/// What the configuration file says of one input.
struct ChannelPlan::Ruled {
  Ruled(const ChannelFlags& flags, const std::string& input, const Schema& schema) {
    const std::string stream = flags.stream.value_or(std::filesystem::path(input).stem().string());
    const Rules rules = rules_for(flags, stream, schema);
    choices = rules.for_channels(stream, schema);
    max_count = rules.for_stream(stream).latency.max_count;
  }

  std::vector<ChannelChoice> choices;
  std::size_t max_count;
};

ChannelPlan::ChannelPlan(const ChannelFlags& flags, const std::string& input, const Schema& schema,
                         const CodecOptions& given)
    : ChannelPlan(flags, schema, given, Ruled(flags, input, schema)) {}

ChannelPlan::ChannelPlan(const ChannelFlags& flags, const Schema& schema, const CodecOptions& given, const Ruled& ruled)
    : analysis::ChannelPlan({flags.kinds, flags.angle_units}, schema, given, ruled.choices, notice),
      max_count_(ruled.max_count) {}

}  // namespace lem::cli
