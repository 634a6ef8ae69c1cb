#pragma once

#include <string>

#include "client/cli/channel_plan.hpp"
#include "client/cli/command.hpp"
#include "lem/settings.hpp"

namespace lem::cli {

/// The flags that mirror the daemon's `[[channels]]` keys.
struct CodecFlags {
  CodecOptions options;
  std::optional<std::size_t> max_count;
  std::vector<std::pair<std::string, double>> ratings;  ///< by a glob over channels' names; the first match applies

  /// Throws `UsageError` for a value that is out of range or contradicts another.
  void check() const {
    try {
      validate(options);
    } catch (const Error& error) {
      throw UsageError(error.what());
    }
    if (!ratings.empty() && options.codec_version == CodecVersion::v1)
      throw UsageError("--rating needs codec version 2, since version 1 knows no idle phasors");
    if (max_count && (*max_count < 1 || *max_count > largest_max_count)) {
      throw UsageError("--max-count must be from 1 to " + std::to_string(largest_max_count));
    }
  }

  /// Throws for a rating that names no phasor.
  [[nodiscard]] Layout layout(const ChannelPlan& plan) const {
    return make_layout_by_channel(plan.schema(), plan.rated_options(ratings), max_count.value_or(plan.max_count()));
  }
};

inline void add_codec_flags(Command& command, CodecFlags& flags) {
  CodecOptions& options = flags.options;
  const auto into = [](auto& target, auto parse) -> Parser {
    return [&target, parse](const std::string& text) { target = parse(text); };
  };
  for (Option option : {
           command.parsed_option("--profile", "NAME", into(options.profile, parse_profile),
                                 "paper, guarded or lossless (default: by each channel's kind)"),
           command.parsed_option("--max-error", "BOUND", into(options.max_error, parse_error_bound),
                                 "Largest error of any value, as 0.5 or 3%; implies guarded"),
           command.parsed_option("--max-tve", "PERCENT", into(options.max_tve, parse_max_tve),
                                 "Largest total vector error of a phasor, such as 1%; sets both of its bounds"),
           command.parsed_option("--codec-version", "1|2", into(options.codec_version, parse_codec_version),
                                 "1 makes a file that release 1.0.0 can read (default 2)"),
           command.option("--block-size", "B", options.block_size, "Values in a block, 2 to 1024"),
           command.option("--dictionary-size", "D", options.dictionary_size, "Blocks in the dictionary, 1 to 255"),
           command.option("--alpha", "P", options.alpha, "Threshold of the KS test; higher is stricter"),
           command.option("--tolerance", "R", options.tolerance, "Tolerance of the min/max check, such as 0.5"),
           command.parsed_option("--transform", "NAME", into(options.transform, parse_transform),
                                 "none, residual or delta"),
           command.parsed_option("--range", "MIN:MAX", into(options.range, parse_range),
                                 "Range of values that wrap around, such as -180:180"),
           command.option("--max-count", "C", flags.max_count, "Finished blocks that release a frame, 1 to 255"),
       }) {
    option.group("Codec");
  }
}

inline void add_rating_flag(Command& command, CodecFlags& flags) {
  const auto add = [&flags](const std::string& text) {
    const auto [glob, rating] = split_assignment(text, "NAME=VALUE, such as 'L*=7200'");
    flags.ratings.emplace_back(glob, parse_rating(rating));
  };
  command
      .parsed_option("--rating", "NAME=VALUE", add,
                     "Rated magnitude of the phasors that NAME matches; under 5% of it they are idle")
      .repeatable()
      .group("Codec");
}

}  // namespace lem::cli
