#pragma once

#include <string>

#include "client/cli/command.hpp"
#include "lem/settings.hpp"

namespace lem::cli {

/// The flags that mirror the daemon's `[[channels]]` keys.
struct CodecFlags {
  CodecOptions options;
  std::size_t max_count = largest_max_count;

  /// Throws `UsageError` for a value that is out of range or contradicts another.
  void check() const {
    try {
      validate(options);
    } catch (const Error& error) {
      throw UsageError(error.what());
    }
    if (max_count < 1 || max_count > largest_max_count) {
      throw UsageError("--max-count must be from 1 to " + std::to_string(largest_max_count));
    }
  }

  [[nodiscard]] Layout layout(const Schema& schema) const { return make_layout(schema, options, max_count); }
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

}  // namespace lem::cli
