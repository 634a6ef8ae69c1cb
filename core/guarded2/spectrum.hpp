#pragma once

#include <optional>
#include <span>
#include <vector>

namespace lem::guarded2 {

/// An oscillation that stands out of the noise. Sizes are in units of the scale.
struct Peak {
  double frequency = 0;  ///< in turns a row
  double amplitude = 0;
  double noise = 0;     ///< the variance of white noise that is as strong as what lies around it
  bool proven = false;  ///< otherwise it is only enough to keep a line that is known
};

/// Watches the spectrum of a channel's originals over windows of about four seconds. Only encoders have one.
class Spectrum {
 public:
  /// `rate` is in rows a second.
  explicit Spectrum(double rate);

  /// Takes the steps from each value to the next, times `gain`. True if that completed a window.
  bool watch(std::span<const double> steps, double gain);

  /// The root of the geometric mean of the power from 0.2 to 2 Hz, as the deviation of white noise. It comes within a
  /// second.
  [[nodiscard]] std::optional<double> activity() const;
  /// Those above the swings, as of the last window, strongest first.
  [[nodiscard]] const std::vector<Peak>& peaks() const { return peaks_; }
  /// In turns a row.
  [[nodiscard]] double resolution() const { return 1 / static_cast<double>(size_); }

 private:
  void analyse();
  void note_activity(std::span<const float> power);
  void find_peaks(std::span<const float> power);

  double rate_;
  std::size_t size_;
  std::size_t due_;  ///< steps at which the next window is analysed; the first two are short
  std::vector<float> steps_;
  std::vector<float> mean_power_;
  int windows_ = 0;
  std::optional<double> log_activity_;
  std::vector<Peak> peaks_;
};

}  // namespace lem::guarded2
