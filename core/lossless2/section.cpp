#include "core/lossless2/section.hpp"

#include "core/joint/lean_chooser.hpp"
#include "core/joint/tally.hpp"
#include "core/layout/kind.hpp"
#include "core/lossless2/channel_encoder.hpp"

// A section is a range-coded string after its length, and then a string of plain bits. If both are empty, so is it.
namespace lem::lossless2 {
namespace {

std::vector<Channel> channels_of(const Group& group) {
  std::vector<Channel> channels;
  channels.reserve(group.size());
  for (const joint::Wiring& wiring : joint::wiring_of(group))
    channels.emplace_back(channels.size(), is_angle(group[channels.size()].kind), wiring);
  return channels;
}

void advance(std::vector<Channel>& channels, std::size_t count) {
  for (Channel& channel : channels) channel.advance(count);
}

class Encoder final : public GroupEncoder {
 public:
  explicit Encoder(const Group& group)
      : group_(group), channels_(channels_of(group)), encoders_(group.size()), leans_(group), tally_(group) {}

  void encode(RowRange rows, bool /*closing*/, Bytes& out, std::span<ChannelStats> stats) override {
    Bytes coded;
    RangeEncoder coder(coded);
    BitWriter bits;
    tally_.walk(
        rows.count, stats,
        [&](std::size_t member, std::size_t first, std::size_t count) {
          put(coder, bits, member, values_of(group_[member], rows.part(first, count)));
          return false;
        },
        [this](std::size_t count) { advance(channels_, count); }, [&] { return coder.bits() + bits.bits(); });
    coder.finish();
    const std::size_t start = out.size();
    if (!coded.empty() || bits.bits() != 0) put_sized(out, coded);
    put_bytes(out, bits.bytes());
    tally_.share(out.size() - start, stats);
  }

  void save(Bytes& out) const override { joint::save_part(channels_, out); }

 private:
  void put(RangeEncoder& coder, BitWriter& bits, std::size_t member, std::span<const double> values) {
    Channel& channel = channels_[member];
    Piece piece;  // NOLINT(*-member-init)
    channel.begin(piece, values.size());
    std::array<double, max_piece> room;  // NOLINT(*-member-init)
    ChannelEncoder::take_specials(channel, values, piece, room.data());
    const auto filled = std::span(room).first(values.size());
    leans_.watch(member, filled);
    piece.lean = leans_.choose(member, piece.lean, std::abs(filled[0]) * 1e-9 + 1e-30);
    piece.cells = ChannelEncoder::choose_cells(filled, piece);
    encoders_[member].plan(channel, filled, piece);
    joint::Writing io{coder};
    channel.code(io, &bits, piece);
  }

  Group group_;
  std::vector<Channel> channels_;
  std::vector<ChannelEncoder> encoders_;
  joint::LeanChooser leans_;
  joint::Tally tally_;
};

class Decoder final : public GroupDecoder {
 public:
  explicit Decoder(const Group& group) : channels_(channels_of(group)), tally_(group) {}

  void decode(ByteView section, std::size_t count, std::span<double* const> columns,
              std::span<ChannelStats> stats) override {
    ByteReader in(section, "a lossless section");
    RangeDecoder coder(section.empty() ? section : in.sized());
    BitReader bits(in.rest());
    joint::Reading io{coder};
    std::array<double, max_piece> unwanted;  // NOLINT(*-member-init)
    tally_.walk(
        count, stats,
        [&](std::size_t member, std::size_t first, std::size_t size) {
          Piece piece;  // NOLINT(*-member-init)
          channels_[member].begin(piece, size);
          channels_[member].code(io, &bits, piece);
          channels_[member].render(piece, &bits,
                                   columns[member] != nullptr ? columns[member] + first : unwanted.data());
          return false;
        },
        [this](std::size_t size) { advance(channels_, size); }, [&] { return coder.bits() + bits.bits(); });
    tally_.share(section.size(), stats);
  }

  void save(Bytes& out) const override { joint::save_part(channels_, out); }
  void restore(ByteView state) override { joint::restore_part(channels_, state); }

 private:
  std::vector<Channel> channels_;
  joint::Tally tally_;
};

}  // namespace

std::unique_ptr<GroupEncoder> make_encoder(const Group& group) {
  return std::make_unique<Encoder>(group);
}

std::unique_ptr<GroupDecoder> make_decoder(const Group& group) {
  return std::make_unique<Decoder>(group);
}

}  // namespace lem::lossless2
