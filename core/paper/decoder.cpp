#include "core/paper/paper.hpp"
#include "core/paper/state.hpp"
#include "core/paper/transform.hpp"
#include "core/profile/similarity.hpp"

namespace lem::paper {
namespace {

/// One section as it is read: the bytes left, and the whole blocks still to fill.
struct Section {
  ByteReader in;
  std::span<double> values;
  std::size_t block_size;
  ChannelStats& stats;

  [[nodiscard]] std::size_t blocks() const { return values.size() / block_size; }

  std::span<double> next_block() {
    const auto block = values.first(block_size);
    values = values.subspan(block_size);
    return block;
  }
};

class Decoder final : public ChannelDecoder {
 public:
  Decoder(const CodecSettings& settings, std::size_t max_count)
      : state_(settings, max_count), entry_(state_.dictionary.entry_size()) {}

  void decode(ByteView bytes, std::span<double> values, ChannelStats& stats) override {
    constexpr std::string_view what = "a channel's section";
    const std::size_t size = state_.settings.block_size;
    const auto partial = values.last(values.size() % size);
    ByteReader in(bytes, what);
    if (partial.size_bytes() > bytes.size()) in.fail("is too short for its last block");
    const ByteView payload = in.take(bytes.size() - partial.size_bytes());
    read_values(in, partial);
    stats.payload_bytes += payload.size();
    stats.partial_bytes += partial.size_bytes();

    Section section{{payload, what}, values.first(values.size() - partial.size()), size, stats};
    if (state_.single()) {
      read_runs(section);
    } else {
      while (!section.values.empty()) read_indexed(section);
    }
    section.in.expect_end();
  }

  void save(Bytes& out) const override { state_.save(out); }
  void restore(ByteView state) override { state_.restore(state); }

 private:
  void read_indexed(Section& section) {
    const Dictionary& dictionary = state_.dictionary;
    std::size_t slot = section.in.fixed<std::uint8_t>();
    if (slot < dictionary.size()) {
      read_hit(section, slot);
      return;
    }
    const bool overwrite = slot == overwrite_marker;
    if (overwrite) slot = section.in.fixed<std::uint8_t>();
    if (overwrite != dictionary.full() || slot != dictionary.next()) {
      section.in.fail("fills slot " + std::to_string(slot) + " out of turn");
    }
    read_miss(section);
  }

  void read_runs(Section& section) {
    while (true) {
      if (state_.dictionary.size() == 0) {
        if (section.values.empty()) return;
        read_miss(section);
      }
      // A count is one byte more than the remaining blocks' base values, so this cannot be taken for a closed run.
      if (section.in.remaining() == state_.base_bytes() * section.blocks()) break;
      read_count(section);
    }
    state_.run += section.blocks();
    if (state_.run >= state_.max_count) section.in.fail("leaves a run open at max_count");
    while (!section.values.empty()) read_hit(section, 0);
  }

  void read_count(Section& section) {
    const std::size_t count = section.in.fixed<std::uint8_t>();
    if (count < state_.run || count > state_.max_count || count - state_.run > section.blocks()) {
      section.in.fail("has the impossible hit count " + std::to_string(count));
    }
    for (; state_.run < count; ++state_.run) read_hit(section, 0);
    state_.run = 0;
    if (count < state_.max_count) state_.dictionary.clear();
  }

  void read_hit(Section& section, std::size_t slot) {
    if (!state_.dictionary.usable(slot)) section.in.fail("repeats a block that is not finite");
    if (state_.standard()) {
      shuffle(state_.dictionary[slot], state_.shuffles++, section.next_block());
    } else {
      const auto base = section.in.fixed<double>();
      if (!std::isfinite(base)) section.in.fail("has a base value that is not finite");
      rebuild(state_.settings, base, state_.dictionary[slot], section.next_block());
    }
    ++section.stats.hits;
  }

  void read_miss(Section& section) {
    const auto block = section.next_block();
    read_values(section.in, block);
    ++section.stats.misses;
    if (!all_finite(block)) {
      state_.dictionary.add({});
      return;
    }
    if (state_.standard()) {
      sort_block(block, entry_);
    } else {
      entry_.assign(block.begin() + 1, block.end());
      rebuild(state_.settings, block.front(), entry_, block);
    }
    state_.dictionary.add(entry_);
  }

  State state_;
  std::vector<double> entry_;
};

}  // namespace

std::unique_ptr<ChannelDecoder> make_decoder(const CodecSettings& settings, std::size_t max_count) {
  return std::make_unique<Decoder>(settings, max_count);
}

}  // namespace lem::paper
