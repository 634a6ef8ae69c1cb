#pragma once

#include <vector>

#include "core/guarded2/lines.hpp"
#include "core/guarded2/spectrum.hpp"

namespace lem::guarded2 {

/// Starts, steers and ends a channel's lines. Only encoders have one.
class LineTracker {
 public:
  /// Gives each new peak of `spectrum` a slot, and frees those of lines that have faded.
  void review(const Spectrum& spectrum, Tunings& tunings);
  /// Corrects the frequencies of lines whose phase keeps drifting, and ends those that have stopped.
  void retune(Tunings& tunings);
  /// Sets the nudges and their steps, and takes the lines out of the piece's `coefficients`.
  void follow(const Lines& lines, const Basis& basis, Units units, Wave& coefficients, Piece& piece);

 private:
  struct Track {
    int frequency = 0;  ///< for which, with `basis`, the parts were made
    const Basis* basis = nullptr;
    std::array<Wave, 2> parts{};      ///< the coefficients of the cosine, and of the negated sine
    std::array<double, 3> inverse{};  ///< of the parts' products above the band: first², mixed, second²
    double noise = 0;                 ///< as in Peak
    double size = 0;                  ///< the amplitude, in units of the scale
    double height = 0;                ///< the largest that the spectrum has lately shown, likewise
    Point error;                      ///< a running mean, not yet sent
    double pieces = 0;
    Point span;       ///< the sum of what was seen in the last few pieces
    Point last_span;  ///< and in as many before them
    double span_rows = 0;
    double drift = 0;  ///< from span to span, in radians over `drift_rows`
    double drift_rows = 0;
    bool stopped = false;
    int unseen = 0;  ///< windows since the spectrum last showed it
  };

  static void shape(Track& track, const Tone& tone, const Basis& basis);
  static void note_phase(Track& track, Point seen, const Tone& tone, std::size_t rows, double pieces_a_span);

  std::vector<Track> tracks_;  ///< by slot
};

}  // namespace lem::guarded2
