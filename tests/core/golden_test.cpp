#include "tests/golden/golden.hpp"

namespace lem::golden {
namespace {

std::vector<const char*> encoded_files(CodecVersion version) {
  if (version == CodecVersion::v2) return {"lossless.lem", "guarded.lem", "guarded-odd.lem", "guarded-tight.lem"};
  return {"lossless.lem", "guarded.lem", "guarded-tight.lem", "paper-255.lem", "paper-1.lem", "paper-transforms.lem"};
}

class GoldenFiles : public OnFolder {};
LEM_ON_EACH_FOLDER(GoldenFiles);

TEST_P(GoldenFiles, FilesAreReadToThePinnedRows) {
  for (const char* name : encoded_files(version)) {
    const Decoded file = decode(load(name));
    EXPECT_TRUE(is_pinned(name, file.layout, file.rows));
  }
}

TEST_P(GoldenFiles, ARecordingFromMidStreamIsReadToThePinnedRows) {
  const Decoded file = decode(load("recording.lem"));
  EXPECT_TRUE(is_pinned("recording.lem", file.layout, file.rows));
}

TEST_P(GoldenFiles, TheEncoderGivesTheSameBytesOnThisProcessor) {
  const Decoded original = decode(load("lossless.lem"));
  for (const char* name : encoded_files(version)) {
    const Bytes file = load(name);
    const Layout layout = decode(file).layout;
    EXPECT_TRUE(encode_raggedly(layout, channels_of(original, layout.schema)) == file) << name;
  }
}

}  // namespace
}  // namespace lem::golden
