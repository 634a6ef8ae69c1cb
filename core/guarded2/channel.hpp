#pragma once

#include <memory>
#include <utility>

#include "core/guarded2/lines.hpp"
#include "core/guarded2/swing.hpp"
#include "core/guarded2/syntax.hpp"
#include "core/lossless2/channel.hpp"

namespace lem::guarded2 {

/// What the members of a group have in common.
struct Commons {
  explicit Commons(const CodecSettings& codec);

  const Basis* basis;
  Dictionary dictionary;
  SharedModels models;
};

/// A channel's present piece, in the layers that later members draw on. Each has the full length of a piece.
struct Trace {
  Wave own{};        ///< the signal less the leader's part and the jumps
  Wave signal{};     ///< all that was measured and sent
  Wave own_noise{};  ///< from the dictionary
  Wave noise{};      ///< that, and the shares of other members' noise
  double scale = 1;
  Hints hints{};
};

/// A channel's state, which is the same on both sides, and the steps that turn a piece into values. A decoder takes
/// them all at once with `render`. An encoder takes them one by one, deciding as it goes. Then both call `commit`.
class Channel {
 public:
  /// The members of a group lie in one array, and `index` is this one's place in it.
  Channel(const Group& group, std::size_t index, joint::Wiring wiring, Commons& commons);

  /// Starts afresh, but for the level, after `commons` has changed its basis.
  void rebase();
  /// A piece that changes nothing.
  void begin(Piece& piece, std::size_t count) const { syntax_.begin(piece, count); }
  template <class Direction>
  void code(Direction& io, Piece& piece) {
    syntax_.code(io, commons_->models, setting(), piece);
  }
  /// What `code` would take, leaving all models as they are.
  [[nodiscard]] std::size_t bits_for(Piece& piece) const;

  /// Takes on a piece's scale and tunings. False if no values can be coded at that scale.
  [[nodiscard]] bool prepare(const Piece& piece);
  void render(const Piece& piece, double* values);

  /// Calls `std::int64_t pick(k, prediction)` for each coefficient of the swing.
  template <class Pick>
  void settle_swing(const Piece& piece, Pick pick);
  void draw_signal(const Piece& piece);
  void draw_noise(const Piece& piece);
  /// Calls `std::int64_t pick(index, prediction, predicted step, drift)` for each value of the own part.
  template <class Pick>
  void predict(const Piece& piece, const joint::Inputs& inputs, Pick pick);
  [[nodiscard]] joint::Inputs inputs(const Piece& piece, bool all) const;
  /// Adds signal, noise and patches, and wraps the sum into the window.
  void assemble(const Piece& piece, double* values) const;
  /// Then adds turns, rounds, holds to the limits and puts the special values in.
  void finish(const Piece& piece, double* values) const;

  void commit(const Piece& piece);
  /// In place of all those steps, for an exact piece.
  [[nodiscard]] lossless2::Channel& exact();
  void commit_exact(const Piece& piece, std::span<const double> values);
  /// After all members have had a piece.
  void advance(std::size_t count) { steps_.advance(count); }

  [[nodiscard]] const Channel& earlier(int back) const { return *(this - back); }
  [[nodiscard]] const CodecSettings& settings() const { return settings_; }
  [[nodiscard]] const Basis& basis() const { return *commons_->basis; }
  [[nodiscard]] const Dictionary& dictionary() const { return commons_->dictionary; }
  [[nodiscard]] const Favourites& favourites() const { return favourites_; }
  [[nodiscard]] const Syntax& syntax() const { return syntax_; }
  [[nodiscard]] const Lines& lines() const { return lines_; }
  [[nodiscard]] const joint::Steps& steps() const { return steps_; }
  [[nodiscard]] const Swing& swing() const { return swing_; }
  [[nodiscard]] const Trace& trace() const { return trace_; }
  [[nodiscard]] Units units() const { return {trace_.scale}; }
  [[nodiscard]] double level() const { return predictor_.level(); }
  /// Of the own part.
  [[nodiscard]] double last() const { return last_; }
  [[nodiscard]] double turns() const { return turns_; }
  [[nodiscard]] int hint() const { return hint_; }
  [[nodiscard]] bool sloped() const { return settings_.transform != Transform::none; }
  /// Whether this piece's hit is mirrored, and whether it runs backward.
  [[nodiscard]] bool mirrored() const { return (dice_ >> 31U) != 0; }
  [[nodiscard]] bool reversed() const { return (dice_ >> 30U & 1U) != 0; }
  /// The interval into which values wrap. Needs a range.
  [[nodiscard]] Range window(int which) const;

  template <class Archive>
  void visit(Archive& archive);

 private:
  [[nodiscard]] Setting setting() const { return {basis(), index_, favourites_.size(), dictionary().size()}; }
  [[nodiscard]] bool turning() const { return sloped() && syntax_.knobs().leader == 0; }
  [[nodiscard]] const Hints* hints() const { return &earlier(hint_).trace_.hints; }
  /// Makes the signal from the own part.
  void compose(const Piece& piece);
  void draw_entry(const Piece& piece);
  void end_prediction(const Piece& piece);

  CodecSettings settings_;
  std::size_t index_;
  int hint_;
  bool starts_sloped_;
  bool is_phase_;  ///< it starts with a leader
  Commons* commons_;

  Syntax syntax_;
  SwingPredictor predictor_;
  Lines lines_;
  Favourites favourites_;
  joint::Steps steps_;
  double last_ = 0;
  double turns_ = 0;
  std::uint32_t dice_;
  std::unique_ptr<lossless2::Channel> exact_;

  // Of the present piece.
  std::optional<int> rung_;
  std::optional<Scale> scale_;
  Swing swing_;
  Trace trace_;
  double predicted_drift_ = 0;
};

template <class Pick>
void Channel::settle_swing(const Piece& piece, Pick pick) {
  const double step = units().half_octaves(piece.knobs.swing);
  predictor_.predict(hints(), trace_.scale, swing_, [&](std::size_t k, double prediction) {
    return prediction + static_cast<double>(pick(k, prediction)) * step;
  });
}

template <class Pick>
void Channel::predict(const Piece& piece, const joint::Inputs& inputs, Pick pick) {
  const double step = units().predicted_step(piece.knobs.fineness);
  const double drift_before = steps_.drift;
  double last = last_;
  joint::forecast(piece.weights ? *piece.weights : syntax_.weights(), inputs, steps_, piece.count,
                  [&](std::size_t i, double predicted, double drift) {
                    const double taken =
                        predicted + static_cast<double>(pick(i, last + predicted, predicted, drift)) * step;
                    trace_.own[i] = last += taken;
                    return taken;
                  });
  // An encoder may yet send the piece in another way.
  predicted_drift_ = std::exchange(steps_.drift, drift_before);
  end_prediction(piece);
}

}  // namespace lem::guarded2
