#pragma once

#include "client/analysis/channel_plan.hpp"
#include "client/cli/channel_flags.hpp"

namespace lem::cli {

/// The plan that a command's flags ask for, with the rules of their configuration file.
class ChannelPlan : public analysis::ChannelPlan {
 public:
  /// `given` are the codec flags. Throws for a bad configuration file, and for a flag that matches no channel.
  ChannelPlan(const ChannelFlags& flags, const std::string& input, const Schema& schema,
              const CodecOptions& given = {});

  /// That of the rules.
  [[nodiscard]] std::size_t max_count() const { return max_count_; }

 private:
  struct Ruled;

  ChannelPlan(const ChannelFlags& flags, const Schema& schema, const CodecOptions& given, const Ruled& ruled);

  std::size_t max_count_;
};

}  // namespace lem::cli
