#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "proto/c37118/data.hpp"
#include "proto/c37118/description.hpp"

namespace lem::c37118 {

/// Turns the frames of one IDCODE into rows, in whatever order data and configurations come.
class Decoder {
 public:
  /// Data frames that wait for their configuration: a minute's worth of a µPMU's, with room to spare.
  static constexpr std::size_t max_held_bytes = std::size_t{1} << 20U;

  struct Output {
    /// Rows follow this configuration from now on. `frames` are those that gave it.
    std::function<void(const Config&, ByteView frames)> config;
    /// Rows of the PMU with this index.
    std::function<void(std::size_t pmu, const Rows&)> rows;
    /// So many data frames were given up, because no configuration fits them.
    std::function<void(std::uint64_t frames)> dropped;
  };

  explicit Decoder(Output output) : output_(std::move(output)) {}

  /// Ignores frames that are neither data nor configuration. Throws for a malformed configuration, and stays usable.
  void add(const Frame& frame);
  /// Passes on the rows of the frames added so far.
  void flush();
  /// No configuration will come in time: decodes what waits if the last one fits it, and drops the rest.
  void give_up();

  /// With a way to ask for a configuration, data after a signalled change waits for the answer.
  void set_can_ask(bool can_ask) { can_ask_ = can_ask; }
  /// While a CFG-3 is expected, data waits for the one that follows each CFG-2, since only that has all the scales.
  void set_expects_cfg3(bool expects) { expects_cfg3_ = expects; }
  [[nodiscard]] bool awaits_cfg3() const { return expects_cfg3_ && config_ && type_ == FrameType::cfg2; }
  /// Whether a configuration should be asked for.
  [[nodiscard]] bool wants_config() const { return wants_config_; }
  [[nodiscard]] bool holding() const { return !held_.empty(); }
  [[nodiscard]] const std::optional<Config>& config() const { return config_; }
  /// The frame that `config` came from.
  [[nodiscard]] FrameType config_type() const { return type_; }
  /// The CFG-2 for the same data as `config`, if one has come.
  [[nodiscard]] const std::optional<Config>& cfg2() const { return cfg2_; }
  /// Those from which a new decoder learns all that this one knows: the CFG-2, if there is one, and then any other.
  [[nodiscard]] Bytes config_frames() const;
  /// Of the PMU with this index, for the rows that are being passed on. The pointer stays the same until a
  /// configuration frame comes.
  [[nodiscard]] const std::shared_ptr<const Description>& description(std::size_t pmu);

 private:
  struct Received {
    Config config;
    FrameType type;
    Bytes frames;
    ConfigFrame fields;
  };

  void add_config(const Frame& frame);
  /// Whether a CFG-2 says no more than the CFG-3 in force.
  [[nodiscard]] bool only_repeats_cfg3(const Config& cfg2) const;
  void add_data(const Frame& frame);
  void adopt(Received received);
  [[nodiscard]] bool fits(const Frame& frame) const { return config_ && frame.body().size() == data_size_; }
  void hold(const Frame& frame);
  void decode(const Frame& frame);

  Output output_;
  ConfigReader reader_;
  std::optional<Config> config_;
  std::size_t data_size_ = 0;
  FrameType type_ = FrameType::cfg1;
  std::optional<Config> cfg2_;
  ConfigFrame fields_;       ///< of `config_`
  ConfigFrame cfg2_fields_;  ///< of `cfg2_`
  Bytes frames_;
  Bytes cfg2_frames_;
  std::optional<Version> data_version_;                           ///< of the first data frame with this configuration
  std::vector<std::shared_ptr<const Description>> descriptions_;  ///< made when they are asked for
  /// A configuration that has come while data in the old layout still may.
  std::optional<Received> next_;
  std::vector<Rows> rows_;
  std::deque<Bytes> held_;
  std::size_t held_bytes_ = 0;
  bool can_ask_ = false;
  bool expects_cfg3_ = false;
  bool wants_config_ = true;
  bool changing_ = false;  ///< STAT announces a change
  bool stale_ = false;     ///< the change has happened
};

}  // namespace lem::c37118
