#pragma once

#include <functional>
#include <set>

#include "proto/c37118/config.hpp"

namespace lem::pdc {

/// What a station says of itself.
struct Configuration {
  c37118::ConfigFrame cfg2;
  c37118::ConfigFrame cfg3;
  bool has_cfg3 = false;                ///< `cfg3` holds more than was made up for it
  bool may_grow = false;                ///< more PMUs may join
  std::set<c37118::IdCode> device_ids;  ///< of the frames in which its PMUs came

  [[nodiscard]] static Configuration of(const c37118::Config& config) {
    return {frame_of(config, false), frame_of(config, true)};
  }
  bool operator==(const Configuration&) const = default;
};

/// What one peer has asked of one station.
struct Conversation {
  bool data_on = false;
  std::vector<c37118::Command> unanswered;  ///< each at most once
  std::optional<c37118::IdCode> id;         ///< by which it has called the station
  bool reads_cfg3 = false;
};

/// A PMU's side of the C37.118 commands, without sockets.
class Station {
 public:
  /// One that `takes_device_ids` also answers to the IDCODEs of its configuration, and speaks unasked with that one's.
  Station(c37118::IdCode id, std::string header, bool takes_device_ids = false)
      : id_(id), header_(std::move(header)), takes_device_ids_(takes_device_ids) {}

  void configure(Configuration configuration) { configuration_ = std::move(configuration); }
  [[nodiscard]] const std::optional<Configuration>& configuration() const { return configuration_; }
  /// Without a configuration, any IDCODE may turn out to be a device's.
  [[nodiscard]] bool may_answer_to(c37118::IdCode id) const;
  /// That of the frames for this peer.
  [[nodiscard]] c37118::IdCode id_for(const Conversation& talk) const;

  /// Notes a command. Frames of other types or IDCODEs, and unknown commands, are ignored.
  void hear(const c37118::Frame& frame, Conversation& talk) const;
  /// Gives `send` a frame for each request. Those for a configuration stay in `talk` until there is one.
  void answer(Conversation& talk, Timestamp now, const std::function<void(ByteView)>& send) const;

 private:
  c37118::IdCode id_;
  std::string header_;
  bool takes_device_ids_;
  std::optional<Configuration> configuration_;
};

}  // namespace lem::pdc
