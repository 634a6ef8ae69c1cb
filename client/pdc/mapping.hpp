#pragma once

#include <deque>

#include "proto/c37118/description.hpp"

namespace lem::pdc {

/// The frequency that an angle's turning implies, averaged over the last second.
class AngleDrift {
 public:
  /// In Hz above nominal; 0 for the first angle, and for the first after a gap or a step back in time.
  double next(Timestamp time, double degrees);

 private:
  std::deque<std::pair<Timestamp, double>> unwrapped_;
};

/// Where each channel of a stream goes in a PMU's frames.
class Mapping {
 public:
  explicit Mapping(const Schema& schema);

  /// The device's own, if the schema has it for these channels. Otherwise its phasors, analogs and digital words, all
  /// as polar floats, and the other fields are for the caller to fill in.
  [[nodiscard]] const c37118::Pmu& pmu() const { return pmu_; }
  [[nodiscard]] const std::optional<c37118::Described>& device() const { return device_; }
  [[nodiscard]] std::optional<std::size_t> frequency_channel() const { return frequency_; }
  [[nodiscard]] std::uint8_t time_quality(const Rows& rows, std::size_t row) const;
  /// One row as `put_block` takes it, valid until the next call. Rows must come in order.
  [[nodiscard]] std::span<const double> values(const Rows& rows, std::size_t row, double nominal_hz);

 private:
  struct Pair {
    std::size_t magnitude;
    std::size_t angle;
    double factor;  ///< to volts or amperes
    double degree;  ///< in the angle's unit
  };

  void place_by_roles(const std::vector<c37118::Role>& roles);
  void place_by_names(const Schema& schema);
  void pair_phasors(const Schema& schema, std::vector<bool>& used);

  std::optional<c37118::Described> device_;
  c37118::Pmu pmu_;
  std::vector<Pair> phasors_;
  std::vector<std::size_t> rest_;  ///< analogs, then digital words
  std::optional<std::size_t> frequency_;
  std::optional<std::size_t> rocof_;
  std::optional<std::size_t> quality_;
  std::optional<std::size_t> voltage_angle_;
  double voltage_degree_ = 1;
  AngleDrift drift_;
  std::vector<double> values_;
};

}  // namespace lem::pdc
