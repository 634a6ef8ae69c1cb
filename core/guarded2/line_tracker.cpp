#include "core/guarded2/line_tracker.hpp"

#include <numbers>
#include <utility>

#include "core/guarded2/rungs.hpp"

namespace lem::guarded2 {
namespace {

/// A line stands clear if its square is this many times the variance of one piece's measure of it.
constexpr double least_clearness = 3;
/// An error that explains this many times the noise is taken at once.
constexpr double beyond_chance = 16;
/// In radians. A line is retuned once its phase has drifted this far.
constexpr double most_drift = 1;

/// In units of the scale.
constexpr double finest_step = 1.0 / 400;

int held_frequency(double units) {
  return static_cast<int>(to_integer(std::clamp<double>(units, 1, frequencies.most - 1)));
}

}  // namespace

void LineTracker::review(const Spectrum& spectrum, Tunings& tunings) {
  for (Track& track : tracks_) ++track.unseen;
  for (const Peak& peak : spectrum.peaks()) {
    const double frequency = peak.frequency * Tuning::per_turn;
    auto* tuning = std::ranges::find_if(tunings, [&](const Tuning& known) {
      return known.frequency != 0 &&
             std::abs(known.frequency - frequency) < 2 * spectrum.resolution() * Tuning::per_turn;
    });
    const bool is_new = tuning == tunings.end();
    if (is_new) tuning = std::ranges::find(tunings, 0, &Tuning::frequency);
    if (tuning == tunings.end() || (is_new && !peak.proven)) continue;
    const auto slot = static_cast<std::size_t>(tuning - tunings.begin());
    tracks_.resize(std::max(tracks_.size(), slot + 1));
    if (is_new) {
      tuning->frequency = held_frequency(frequency);
      tracks_[slot] = {.size = peak.amplitude};
    }
    tracks_[slot].height = std::max(peak.amplitude, 0.9 * tracks_[slot].height);
    tracks_[slot].noise = peak.noise;
    tracks_[slot].unseen = 0;
  }
  for (std::size_t slot = 0; slot < tracks_.size(); ++slot) {
    if (tracks_[slot].unseen >= 2) tunings[slot] = {};
  }
}

void LineTracker::retune(Tunings& tunings) {
  for (std::size_t slot = 0; slot < tracks_.size(); ++slot) {
    Track& track = tracks_[slot];
    if (std::exchange(track.stopped, false)) tunings[slot] = {};
    if (tunings[slot].frequency == 0 || std::abs(track.drift) < most_drift) continue;
    const double turns = track.drift / (2 * std::numbers::pi * (track.drift_rows + 64));
    tunings[slot].frequency = held_frequency(tunings[slot].frequency + turns * Tuning::per_turn);
    track.drift = track.drift_rows = 0;
  }
}

void LineTracker::shape(Track& track, const Tone& tone, const Basis& basis) {
  track.frequency = tone.frequency();
  track.basis = &basis;
  for (std::size_t part = 0; part < 2; ++part) {
    Wave values{};
    tone.add(part == 0 ? Point{1, 0} : Point{0, 1}, values);
    basis.analyse(values, basis.size(), track.parts[part]);
  }
  // The swing carries what lies in its band, so a line that is mostly there is measured with caution.
  const double ridge = static_cast<double>(basis.size()) * 0.02;
  const double first = basis.above_band(track.parts[0], track.parts[0]) + ridge;
  const double mixed = basis.above_band(track.parts[0], track.parts[1]);
  const double second = basis.above_band(track.parts[1], track.parts[1]) + ridge;
  const double determinant = first * second - mixed * mixed;
  track.inverse = {second / determinant, -mixed / determinant, first / determinant};
}

void LineTracker::note_phase(Track& track, Point seen, const Tone& tone, std::size_t rows, double pieces_a_span) {
  track.span = {track.span.re + seen.re, track.span.im + seen.im};
  track.span_rows += static_cast<double>(rows);
  if (track.span_rows >= pieces_a_span * static_cast<double>(rows)) {
    const Point turn = track.span.times({track.last_span.re, -track.last_span.im});
    if (const double size = std::sqrt(turn.square()); size > 0 && turn.re > -size / 2) {
      track.drift += 3 * turn.im / (2 * size + turn.re);  // nearly its angle
      track.drift_rows += track.span_rows;
    }
    track.last_span = std::exchange(track.span, {});
    track.span_rows = 0;
  }
  track.span = track.span.times(tone.turn(rows));
  track.last_span = track.last_span.times(tone.turn(rows));
}

void LineTracker::follow(const Lines& lines, const Basis& basis, Units units, Wave& coefficients, Piece& piece) {
  const auto take_out = [&](const Track& track, Point amplitude) {
    for (std::size_t k = 0; k < basis.size(); ++k)
      coefficients[k] -= amplitude.re * track.parts[0][k] + amplitude.im * track.parts[1][k];
  };
  for (std::size_t slot = 0; slot < tracks_.size(); ++slot) {
    const Tone& tone = lines.tone(slot);
    if (tone.frequency() == 0) continue;
    if (tracks_[slot].frequency != tone.frequency() || tracks_[slot].basis != &basis) shape(tracks_[slot], tone, basis);
    take_out(tracks_[slot], lines.amplitude(slot));
  }
  bool nudged = false;
  for (std::size_t slot = 0; slot < tracks_.size() && 8 * piece.count >= 7 * basis.size(); ++slot) {
    if (lines.tone(slot).frequency() == 0) continue;
    Track& track = tracks_[slot];
    const double first = basis.above_band(track.parts[0], coefficients);
    const double second = basis.above_band(track.parts[1], coefficients);
    const Point seen{track.inverse[0] * first + track.inverse[1] * second,
                     track.inverse[1] * first + track.inverse[2] * second};
    const double explained = seen.re * first + seen.im * second;
    const double unexplained =
        (basis.above_band(coefficients, coefficients) - explained) / static_cast<double>(basis.size());
    const double noise = std::max(track.noise * units.scale * units.scale, unexplained / 2) + 1e-300;

    // Errors are averaged for as long as it takes to know the line, unless one is too large to be noise. A line that
    // stood clear of the noise is followed closely even as it fades, so that it keeps its damping.
    const double size = track.size * units.scale;
    const double doubt = noise * (track.inverse[0] + track.inverse[2]);
    track.pieces += 1;
    const double height = track.height * units.scale;
    const double clearness = height * height / doubt;
    const bool clear = clearness > least_clearness;
    const double share = explained > beyond_chance * noise
                             ? 1
                             : std::clamp(std::max(clearness / (clear ? 6 : 14), 1 / track.pieces), 1.0 / 32, 1.0);
    track.error = {track.error.re + (seen.re - track.error.re) * share,
                   track.error.im + (seen.im - track.error.im) * share};

    const Point before = lines.amplitude(slot);
    const Point wanted{before.re + track.error.re, before.im + track.error.im};
    track.stopped = size * size > 16 * doubt && wanted.square() < 2 * doubt && 16 * wanted.square() < size * size;
    track.size = std::sqrt(wanted.square()) / units.scale;
    // A nudge costs several bits, so it waits until the error is a fair part of the line.
    const double part = !clear ? track.height / 4 : track.size / (track.size < 0.7 * track.height ? 20 : 10);
    const double patience = std::clamp(part, 1.5 * finest_step, 0.2) * units.scale;
    Point nudge;
    if (track.error.square() > patience * patience * (nudged ? 0.4 : 1)) {
      nudged = true;
      Tuning& tuning = piece.tunings[slot];
      tuning.step = rung_for(patience * 0.9 / units.scale, 2, half_octaves, tuning.step, 2);
      const double step = units.half_octaves(tuning.step);
      piece.nudges[slot] = {to_integer(track.error.re / step), to_integer(track.error.im / step)};
      nudge = {static_cast<double>(piece.nudges[slot][0]) * step, static_cast<double>(piece.nudges[slot][1]) * step};
      take_out(track, nudge);
    }
    note_phase(track, {before.re + seen.re, before.im + seen.im}, lines.tone(slot), piece.count,
               std::min(12 / clearness, 16.0));
    track.error = Point{track.error.re - nudge.re, track.error.im - nudge.im}.times(lines.tone(slot).turn(piece.count));
  }
}

}  // namespace lem::guarded2
