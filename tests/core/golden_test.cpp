#include "tests/golden/golden.hpp"

namespace lem::golden {
namespace {

constexpr std::array encoded_files{"lossless.lem",  "guarded.lem", "guarded-tight.lem",
                                   "paper-255.lem", "paper-1.lem", "paper-transforms.lem"};

TEST(Golden, FilesAreReadToThePinnedRows) {
  for (const char* name : encoded_files) {
    const Decoded file = decode(load(name));
    EXPECT_TRUE(is_pinned(name, file.layout, file.rows));
  }
}

TEST(Golden, ARecordingFromMidStreamIsReadToThePinnedRows) {
  const Decoded file = decode(load("recording.lem"));
  EXPECT_TRUE(is_pinned("recording.lem", file.layout, file.rows));
}

TEST(Golden, TheEncoderGivesTheSameBytesOnThisProcessor) {
  const Decoded original = decode(load("lossless.lem"));
  for (const char* name : encoded_files) {
    const Bytes file = load(name);
    const Layout layout = decode(file).layout;
    EXPECT_TRUE(encode_raggedly(layout, channels_of(original, layout.schema)) == file) << name;
  }
}

}  // namespace
}  // namespace lem::golden
