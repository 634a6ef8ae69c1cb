#pragma once

#include "core/guarded2/dictionary.hpp"

namespace lem::guarded2 {

inline constexpr std::size_t knob_count = 11;

/// The models for what is too rare for each channel to learn by itself.
struct SharedModels {
  SharedModels() { knob_changed.fill(BitModel(8)); }

  BitModel band_changed{8};
  std::array<BitModel, knob_count> knob_changed;
  std::array<NumberModel, 2> knob_change;  ///< for the knobs that move by little, and for the others
  BitModel leaves_leader{16};
  BitModel has_specials{32};
  BitModel has_turns{16};
  BitModel retuned{16};
  std::array<BitModel, 2> line_changed;  ///< by whether the slot was in use
  NumberModel frequency_change;
  NumberModel sparse_count;
  NumberModel jump;
  NumberModel patch;
  NumberModel boost;
  BitModel borrowed;
  BitModel fresh;
  BitModel adopted;
  std::array<BitModel, 3> passed;
  joint::SpecialsCoder specials;

  template <class Archive>
  void visit(Archive& archive) {
    archive(band_changed, knob_changed, knob_change, leaves_leader, has_specials, has_turns, retuned, line_changed,
            frequency_change, sparse_count, jump, patch, boost, borrowed, fresh, adopted, passed, specials);
  }
};

/// What the syntax of a piece depends on, apart from models.
struct Setting {
  const Basis& basis;
  std::size_t member;  ///< the channel's place in its group
  std::size_t favourites;
  std::size_t entries;
};

/// How one channel's pieces are written and read: its models, and what the last piece set.
class Syntax {
 public:
  Syntax(joint::Lean lean, bool follows_drift);

  /// A piece that changes nothing.
  void begin(Piece& piece, std::size_t count) const;
  template <class Direction>
  void code(Direction& io, SharedModels& shared, const Setting& setting, Piece& piece);

  [[nodiscard]] const Knobs& knobs() const { return knobs_; }
  [[nodiscard]] bool predicted_last() const { return last_mode_ == Mode::predicted; }
  [[nodiscard]] const Tunings& tunings() const { return tunings_; }
  [[nodiscard]] const joint::Weights& weights() const { return weights_; }

  template <class Archive>
  void visit(Archive& archive, const Basis& basis, std::size_t member);

 private:
  /// What a piece may have beyond its swing and a hit, or its errors.
  enum Extra { settings, jumps, weights_changed, nudges, detail, boost, patches, extras };

  template <class Direction>
  void code_settings(Direction& io, SharedModels& shared, std::size_t member, Piece& piece);
  template <class Direction>
  void code_tunings(Direction& io, SharedModels& shared, Piece& piece);
  template <class Direction>
  void code_nudges(Direction& io, Piece& piece);
  template <class Direction>
  void code_swing(Direction& io, std::size_t band, Piece& piece);
  template <class Direction>
  void code_detail(Direction& io, const Basis& basis, Piece& piece);
  template <class Direction>
  void code_noise(Direction& io, SharedModels& shared, const Setting& setting, Piece& piece);
  template <class Direction>
  void code_errors(Direction& io, Piece& piece);

  Knobs knobs_;
  Tunings tunings_;
  joint::Weights weights_;

  Mode last_mode_ = Mode::drawn;
  bool had_extras_ = false;
  std::array<bool, extras> had_{};
  std::array<BitModel, 2> not_drawn_{BitModel(32), BitModel()};  ///< by whether the piece before was drawn
  std::array<BitModel, 2> exact_;                                ///< by whether the piece before was exact
  std::array<BitModel, 2> any_extra_;
  std::array<BitModel, 2 * extras> extra_;  ///< by whether the piece before had it
  BitModel not_favourite_{6};
  BitModel has_entry_;
  BitModel not_next_{4};
  NumberModel detail_length_;

  // Running means of sizes.
  std::array<float, max_band> swing_sizes_{};
  float activity_ = 1;  ///< the latest coefficients of the swing, over what `swing_sizes_` expected
  int swings_seen_ = 0;
  std::array<float, max_piece> detail_sizes_{};
  std::array<float, max_lines> nudge_sizes_{};
  float error_size_ = 1;
};

}  // namespace lem::guarded2
