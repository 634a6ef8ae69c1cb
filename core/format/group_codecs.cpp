#include "core/format/group_codecs.hpp"

#include "core/format/channel_codecs.hpp"
#include "core/guarded2/section.hpp"
#include "core/lossless2/section.hpp"

namespace lem {
namespace {

// In `paper` and in version 1, each channel is a group of its own.

class LoneEncoder final : public GroupEncoder {
 public:
  LoneEncoder(const Member& member, std::size_t max_count)
      : column_(member.column.value()), codec_(make_encoder(member.codec, max_count)) {}

  void encode(RowRange rows, bool closing, Bytes& out, std::span<ChannelStats> stats) override {
    codec_->encode(rows.column(column_), closing, out, stats[0]);
  }
  void save(Bytes& out) const override { codec_->save(out); }

 private:
  std::size_t column_;
  std::unique_ptr<ChannelEncoder> codec_;
};

class LoneDecoder final : public GroupDecoder {
 public:
  LoneDecoder(const Member& member, std::size_t max_count) : codec_(make_decoder(member.codec, max_count)) {}

  void decode(ByteView section, std::size_t count, std::span<double* const> columns,
              std::span<ChannelStats> stats) override {
    codec_->decode(section, {columns[0], count}, stats[0]);
  }
  void save(Bytes& out) const override { codec_->save(out); }
  void restore(ByteView state) override { codec_->restore(state); }

 private:
  std::unique_ptr<ChannelDecoder> codec_;
};

}  // namespace

std::unique_ptr<GroupEncoder> make_group_encoder(const Layout& layout, const Group& group) {
  const CodecSettings& codec = group.front().codec;
  if (!is_version_2(codec)) return std::make_unique<LoneEncoder>(group.front(), layout.max_count);
  return codec.profile == Profile::guarded ? guarded2::make_encoder(layout, group) : lossless2::make_encoder(group);
}

std::unique_ptr<GroupDecoder> make_group_decoder(const Layout& layout, const Group& group) {
  const CodecSettings& codec = group.front().codec;
  if (!is_version_2(codec)) return std::make_unique<LoneDecoder>(group.front(), layout.max_count);
  return codec.profile == Profile::guarded ? guarded2::make_decoder(group) : lossless2::make_decoder(group);
}

}  // namespace lem
