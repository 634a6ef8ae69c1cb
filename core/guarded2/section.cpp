#include "core/guarded2/section.hpp"

#include <numbers>

#include "core/guarded2/channel_encoder.hpp"
#include "core/joint/lean_chooser.hpp"
#include "core/joint/tally.hpp"

// A section is one range-coded string: piece after piece, and within each piece member after member.
namespace lem::guarded2 {
namespace {

/// What both sides know of a group.
struct State {
  explicit State(const Group& group) : commons(group.front().codec) {
    channels.reserve(group.size());
    for (const joint::Wiring& wiring : joint::wiring_of(group))
      channels.emplace_back(group, channels.size(), wiring, commons);
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;

  [[nodiscard]] joint::Limits<std::size_t> bands() const {
    return {1, std::min(max_band, commons.basis->size()), "band"};
  }

  /// Another band makes the dictionary and the predictors start afresh.
  void set_band(std::size_t band) {
    if (band == commons.basis->band()) return;
    commons.basis = &Basis::of(commons.basis->size(), band);
    commons.dictionary = Dictionary(*commons.basis, commons.dictionary.capacity());
    for (Channel& channel : channels) channel.rebase();
  }

  /// Comes before the members of each piece.
  template <class Direction>
  void code_band(Direction& io, std::size_t band) {
    if (io.bit(commons.models.band_changed, band != commons.basis->band()))
      set_band(bands().check(static_cast<std::int64_t>(io.plain(4, band))));
  }

  void advance(std::size_t count) {
    for (Channel& channel : channels) channel.advance(count);
  }

  template <class Archive>
  void visit(Archive& archive) {
    std::size_t band = commons.basis->band();
    archive.within(band, bands());
    set_band(band);
    archive(commons.dictionary, commons.models, channels);
  }

  Commons commons;
  std::vector<Channel> channels;
};

bool is_hit(const Piece& piece) {
  return piece.mode == Mode::drawn && (piece.noise == Noise::favourite || piece.noise == Noise::far);
}

class Encoder final : public GroupEncoder {
 public:
  Encoder(const Layout& layout, const Group& group)
      : group_(group),
        state_(group),
        originals_(layout, group),
        leans_(group),
        tally_(group),
        rate_(originals_.rate()) {
    encoders_.reserve(group.size());
    for (Channel& channel : state_.channels) {
      encoders_.emplace_back(channel, rate_);
    }
  }

  void encode(RowRange rows, bool /*closing*/, Bytes& out, std::span<ChannelStats> stats) override {
    const std::size_t start = out.size();
    RangeEncoder coder(out);
    tally_.walk(
        rows.count, stats,
        [&](std::size_t member, std::size_t first, std::size_t count) {
          if (member == 0) begin(coder, rows.part(first, count));
          return put(coder, member, rows.part(first, count));
        },
        [this](std::size_t count) { state_.advance(count); }, [&] { return coder.bits(); });
    coder.finish();
    tally_.share(out.size() - start, stats);
  }

  void save(Bytes& out) const override { joint::save_part(state_, out); }

 private:
  void begin(RangeEncoder& coder, RowRange piece) {
    originals_.begin(piece);
    if (originals_.rate() != rate_) {
      rate_ = originals_.rate();
      for (ChannelEncoder& encoder : encoders_) encoder.restart(rate_);
    }
    // Polynomials follow a wave of 2 Hz up to about this degree.
    const double seconds = static_cast<double>(state_.commons.basis->size()) / rate_;
    const double band = std::min(5.5 * seconds + 1.85, static_cast<double>(state_.bands().most));
    joint::Writing io{coder};
    state_.code_band(io, static_cast<std::size_t>(band));
  }

  bool put(RangeEncoder& coder, std::size_t member, RowRange rows) {
    Channel& channel = state_.channels[member];
    Piece piece;        // NOLINT(*-member-init)
    Original original;  // NOLINT(*-member-init)
    channel.begin(piece, rows.count);
    originals_.read(member, rows, original, piece.specials);
    leans_.watch(member, {original.values.data(), rows.count});
    const joint::Lean lean =
        leans_.choose(member, piece.knobs.lean(), std::min(original.least_bound, 1e30) / 500 + 1e-300);
    piece.knobs.leader = lean.leader;
    piece.knobs.gain = lean.gain;
    if (piece.specials.fill(rows.count) || !encoders_[member].plan(original, matcher_, piece)) {
      encoders_[member].put_exact(coder, values_of(group_[member], rows));
      return false;
    }
    joint::Writing io{coder};
    const std::size_t slot = channel.dictionary().next();
    channel.code(io, piece);
    channel.commit(piece);
    if (piece.mode == Mode::drawn && piece.noise == Noise::fresh) matcher_.note_entry(channel.dictionary(), slot);
    matcher_.earn();
    return is_hit(piece);
  }

  Group group_;
  State state_;
  OriginalReader originals_;
  joint::LeanChooser leans_;
  Matcher matcher_{group_.front().codec};
  std::vector<ChannelEncoder> encoders_;
  joint::Tally tally_;
  double rate_;
};

class Decoder final : public GroupDecoder {
 public:
  explicit Decoder(const Group& group) : state_(group), tally_(group) {}

  void decode(ByteView section, std::size_t count, std::span<double* const> columns,
              std::span<ChannelStats> stats) override {
    RangeDecoder coder(section);
    joint::Reading io{coder};
    Wave unwanted;  // NOLINT(*-member-init)
    tally_.walk(
        count, stats,
        [&](std::size_t member, std::size_t first, std::size_t size) {
          if (member == 0) state_.code_band(io, 0);
          return get(io, state_.channels[member],
                     {columns[member] != nullptr ? columns[member] + first : unwanted.data(), size});
        },
        [this](std::size_t size) { state_.advance(size); }, [&] { return coder.bits(); });
    tally_.share(section.size(), stats);
  }

  void save(Bytes& out) const override { joint::save_part(state_, out); }
  void restore(ByteView state) override { joint::restore_part(state_, state); }

 private:
  static bool get(joint::Reading& io, Channel& channel, std::span<double> values) {
    Piece piece;  // NOLINT(*-member-init)
    channel.begin(piece, values.size());
    channel.code(io, piece);
    if (piece.mode != Mode::exact) {
      channel.render(piece, values.data());
      channel.commit(piece);
      return is_hit(piece);
    }
    lossless2::Piece inner;  // NOLINT(*-member-init)
    channel.exact().begin(inner, values.size());
    channel.exact().code(io, static_cast<BitReader*>(nullptr), inner);
    channel.exact().render(inner, nullptr, values.data());
    channel.commit_exact(piece, values);
    return false;
  }

  State state_;
  joint::Tally tally_;
};

}  // namespace

std::unique_ptr<GroupEncoder> make_encoder(const Layout& layout, const Group& group) {
  return std::make_unique<Encoder>(layout, group);
}

std::unique_ptr<GroupDecoder> make_decoder(const Group& group) {
  return std::make_unique<Decoder>(group);
}

}  // namespace lem::guarded2
