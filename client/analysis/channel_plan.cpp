#include "client/analysis/channel_plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "client/analysis/angle_evidence.hpp"
#include "client/formats/previewed_source.hpp"
#include "common/text/pattern.hpp"
#include "core/base/text.hpp"
#include "core/layout/kind.hpp"
#include "core/layout/phasors.hpp"
#include "lem/error.hpp"

namespace lem::analysis {
namespace {

/// A profile or a bound replaces whatever the rule says against it. `max_tve` says nothing of kinds other than phasors.
CodecOptions overridden(CodecOptions rule, const CodecOptions& given, bool phasor) {
  const bool bounded = given.max_error || (given.max_tve && phasor);
  if (bounded) rule.profile.reset();
  if (bounded || given.profile.value_or(Profile::guarded) != Profile::guarded) {
    rule.max_error.reset();
    rule.max_tve.reset();
  }
  const auto take = [&](auto... member) { ((rule.*member = given.*member ? given.*member : rule.*member), ...); };
  using Options = CodecOptions;
  take(&Options::profile, &Options::max_error, &Options::block_size, &Options::dictionary_size, &Options::alpha,
       &Options::tolerance, &Options::transform, &Options::range, &Options::codec_version);
  if (phasor) take(&Options::max_tve);
  return rule;
}

/// Gives each eligible channel the value of the first glob that matches it. Returns a glob that matches none, if any.
template <class T, class Eligible, class Give>
std::optional<std::string> assign_by_glob(const std::vector<std::pair<std::string, T>>& values, const Schema& schema,
                                          Eligible eligible, Give give) {
  for (auto value = values.rbegin(); value != values.rend(); ++value) {
    bool used = false;
    for (std::size_t i = 0; i < schema.channels.size(); ++i) {
      if (!eligible(schema.channels[i]) || !glob_matches(value->first, schema.channels[i].name)) continue;
      used = true;
      give(i, value->second);
    }
    if (!used) return value->first;
  }
  return std::nullopt;
}

/// Such a bound is defined in degrees, where `max_error` is in the channel's own unit.
bool has_bound_by_kind(const CodecOptions& options) {
  return options.profile.value_or(Profile::guarded) == Profile::guarded && !options.max_error;
}

}  // namespace

ChannelPlan::ChannelPlan(const ChannelHints& hints, const Schema& schema, const CodecOptions& given,
                         const std::vector<ChannelChoice>& ruled, formats::Notify notify)
    : choices_(ruled), notify_(std::move(notify)) {
  for (ChannelChoice& choice : choices_) choice.options = overridden(choice.options, given, true);
  if (const auto glob = assign_by_glob(
          hints.kinds, schema, [](const Channel&) { return true; },
          [&](std::size_t i, Kind kind) { choices_[i].kind = kind; })) {
    throw Error(ErrorKind::invalid, fmt::format("--kind names {}, which matches no channel; they are {}", quote(*glob),
                                                list_names(schema.channels)));
  }
  if (const auto glob = assign_by_glob(
          hints.angle_units, settle_kinds(schema, choices_),
          [](const Channel& channel) { return is_angle(channel.kind); },
          [&](std::size_t i, AngleUnit unit) { choices_[i].angle_unit = unit; })) {
    throw Error(ErrorKind::invalid,
                fmt::format("--angle-unit is for {}, which matches no angle; --kind says which channels are angles",
                            quote(*glob)));
  }
  schema_ = settle_kinds(schema, choices_);
  for (std::size_t i = 0; i < choices_.size(); ++i) {
    const Kind kind = schema_.channels[i].kind;
    choices_[i].options = overridden(ruled[i].options, given, is_magnitude(kind) || is_angle(kind));
  }
}

void ChannelPlan::judge_angles(const Rows& rows, bool whole) {
  if (std::ranges::none_of(schema_.channels, lacks_angle_unit)) return;
  const std::vector<AngleUnit> units = judge_angle_units(schema_, rows, whole);
  for (std::size_t i = 0; i < units.size(); ++i) {
    Channel& channel = schema_.channels[i];
    if (!lacks_angle_unit(channel)) continue;
    const CodecOptions& options = choices_[i].options;
    // A file that release 1.0.0 can read stays as that made it, unless its bound would certainly be wrong.
    const bool old = options.codec_version == CodecVersion::v1 || options.profile == Profile::paper;
    const bool at_risk = has_bound_by_kind(options);
    const bool marked =
        units[i] == AngleUnit::radians ? at_risk || !old : units[i] == AngleUnit::either && at_risk && !old;
    channel.unit = marked ? to_string(units[i]) : "";
    if (units[i] == AngleUnit::either && at_risk && old) left_in_degrees_.push_back(channel);
  }
}

std::unique_ptr<formats::Source> ChannelPlan::judge_angles(std::unique_ptr<formats::Source> source, bool live) {
  constexpr std::size_t enough_values = std::size_t{1} << 19;
  if (std::ranges::none_of(schema_.channels, lacks_angle_unit)) return source;
  auto seen = std::make_unique<formats::PreviewedSource>(std::move(source), live ? 1 : enough_values);
  judge_angles(seen->ahead(), seen->ended());
  return seen;
}

std::vector<CodecOptions> ChannelPlan::rated_options(const Ratings& ratings) const {
  std::vector<CodecOptions> each = options_of(choices_);
  const std::vector<Phasor> phasors = find_phasors(schema_.channels);
  for (auto given = ratings.rbegin(); given != ratings.rend(); ++given) {
    const auto& [glob, rating] = *given;
    bool used = false;
    for (const auto [magnitude, angle] : phasors) {
      if (!glob_matches(glob, schema_.channels[magnitude].name) && !glob_matches(glob, schema_.channels[angle].name))
        continue;
      used = true;
      each[magnitude].rating = rating;
    }
    if (!used) {
      throw Error(ErrorKind::invalid, "--rating names " + quote(glob) +
                                          ", which matches no channel of a phasor; a phasor is a magnitude and its "
                                          "angle, such as L1MAG and L1ANG");
    }
  }
  return each;
}

Schema ChannelPlan::schema_to_send(Schema given) const {
  for (std::size_t i = 0; i < given.channels.size(); ++i) {
    Channel& channel = given.channels[i];
    const Channel& settled = schema_.channels[i];
    if (settled.origin == KindOrigin::user) channel = settled;
    channel.unit = settled.unit;
    const bool kindless = channel.kind == Kind::other && kind_from_name(channel.name) == Kind::other;
    const bool unit_forbids = channel.kind == Kind::other && !kindless && channel.origin == KindOrigin::name;
    if (unit_forbids || (kindless && channel.origin == KindOrigin::source)) channel.origin = KindOrigin::user;
  }
  return given;
}

void ChannelPlan::report() const {
  if (const std::vector<Channel> unknown = lossless_by_default(schema_, choices_); !unknown.empty()) {
    notify_(
        fmt::format("no kind is known for {}, so the default is lossless, which compresses little; give one with "
                    "--kind NAME=KIND",
                    list_names(unknown)));
  }
  std::vector<Channel> assumed;
  for (std::size_t i = 0; i < choices_.size(); ++i) {
    const CodecOptions& options = choices_[i].options;
    if (is_assumed_voltage(schema_.channels[i]) && has_bound_by_kind(options) && !options.max_tve)
      assumed.push_back(schema_.channels[i]);
  }
  if (!assumed.empty()) {
    notify_(
        fmt::format("taking {} for voltage, which has the tighter bounds; name any currents with --kind "
                    "NAME=current_magnitude",
                    list_names(assumed)));
  }
  report_angles();
}

void ChannelPlan::report_angles() const {
  const auto taken_as = [&](AngleUnit unit) {
    std::vector<Channel> found;
    for (std::size_t i = 0; i < choices_.size(); ++i) {
      const Channel& channel = schema_.channels[i];
      if (is_angle(channel.kind) && angle_unit_of(channel) == unit && !choices_[i].angle_unit) found.push_back(channel);
    }
    return found;
  };
  if (const auto found = taken_as(AngleUnit::radians); !found.empty()) {
    notify_(
        fmt::format("reading {} as radians: the numbers stay, and default bounds are scaled to them; if that is "
                    "wrong, give --angle-unit deg",
                    list_names(found)));
  }
  if (const auto found = taken_as(AngleUnit::either); !found.empty()) {
    notify_(
        fmt::format("{} may be in degrees or radians, so the bound is the tighter one for radians; say which with "
                    "--angle-unit deg or rad",
                    list_names(found)));
  }
  if (!left_in_degrees_.empty()) {
    notify_(
        fmt::format("{} may be in radians, but codec version 1 assumes degrees; say which with --angle-unit deg or "
                    "rad",
                    list_names(left_in_degrees_)));
  }
}

}  // namespace lem::analysis
