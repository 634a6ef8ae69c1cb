#pragma once

#include <memory>

#include "client/formats/base/source.hpp"
#include "core/layout/recognition.hpp"

namespace lem::analysis {

/// What a user says of an input's channels. In each list, the first glob that matches a channel applies.
struct ChannelHints {
  std::vector<std::pair<std::string, Kind>> kinds;
  std::vector<std::pair<std::string, AngleUnit>> angle_units;
};

/// Rated magnitudes, by a glob over channels' names. The first match applies.
using Ratings = std::vector<std::pair<std::string, double>>;

/// What an input's channels are and how each is to be coded: by the hints, then the rules, then names and values.
class ChannelPlan {
 public:
  /// `given` hold for all channels, and `ruled` has a choice for each. Throws for a hint that matches no channel.
  ChannelPlan(const ChannelHints& hints, const Schema& schema, const CodecOptions& given,
              const std::vector<ChannelChoice>& ruled, formats::Notify notify);

  /// Settles the units of the angles that state none. `whole` says that no rows follow.
  void judge_angles(const Rows& rows, bool whole);
  /// The same by the first rows of `source`, which the result still gives. If it is `live`, only the first row is
  /// waited for.
  [[nodiscard]] std::unique_ptr<formats::Source> judge_angles(std::unique_ptr<formats::Source> source, bool live);

  /// Tells the user what was assumed, and which channels stay lossless.
  void report() const;

  [[nodiscard]] const Schema& schema() const { return schema_; }
  [[nodiscard]] const std::vector<ChannelChoice>& choices() const { return choices_; }
  /// The options of each channel, with `ratings`. Throws for one that names no phasor.
  [[nodiscard]] std::vector<CodecOptions> rated_options(const Ratings& ratings) const;
  /// A daemon reads the names itself, since what they give depends on its stream's codec version. This tells it what
  /// the user and the values said of `given`, and to leave alone what a device or a file gave no kind.
  [[nodiscard]] Schema schema_to_send(Schema given) const;

 private:
  void report_angles() const;

  Schema schema_;
  std::vector<ChannelChoice> choices_;
  formats::Notify notify_;
  std::vector<Channel> left_in_degrees_;  ///< by version 1, though they may be in radians
};

}  // namespace lem::analysis
