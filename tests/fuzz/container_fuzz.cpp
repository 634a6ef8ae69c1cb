// A .lem file. Its checksums are repaired unless the choice is odd. How it is split must make no difference.
#include "core/format/file_format.hpp"
#include "lem/file.hpp"
#include "tests/core/generators.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace lem::fuzz {
namespace {

void repair(Bytes& file) {
  accepts([&] {
    ByteReader in(file, "the file");
    std::uint32_t checksum = crc32c(in.take(file_magic.size() + 1));
    while (in.remaining() > 0) {
      const std::size_t start = file.size() - in.remaining();
      in.take(in.varint() >> record_type_bits);
      const std::size_t end = file.size() - in.remaining();
      in.take(sizeof checksum);
      checksum = crc32c(ByteView(file).subspan(start, end - start), checksum);
      overwrite(file, end, checksum);
    }
  });
}

struct Outcome {
  bool accepted = false;
  std::size_t values = 0;
  std::uint32_t checksum = 0;

  bool operator==(const Outcome&) const = default;
};

Outcome read(const std::vector<ByteView>& pieces) {
  Outcome outcome;
  const RowSink sink = [&](const Rows& rows) {
    for (const auto& column : rows.columns) {
      const ByteView bits(reinterpret_cast<const std::uint8_t*>(column.data()), column.size() * sizeof(double));
      outcome.checksum = crc32c(bits, outcome.checksum);
      outcome.values += column.size();
    }
    if (outcome.values > enough_values) throw Error(ErrorKind::too_large, "enough");
  };
  outcome.accepted = accepts([&] {
    FileReader reader;
    for (const ByteView piece : pieces) reader.feed(piece, sink);
    reader.finish();
    require(reader.stats().size() == reader.layout()->codecs.size(), "a channel has no counts");
  });
  return outcome;
}

}  // namespace

std::vector<Bytes> seeds() {
  std::vector<Bytes> all{project_file("tests/golden/v1/recording.lem"), project_file("tests/golden/v1/guarded.lem")};
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    test::Random random(seed);
    const Layout layout = test::random_layout(random);
    all.push_back(encode(layout, test::random_rows(random, layout.schema, 50)));
  }
  return all;
}

void run(ByteView input, std::uint8_t choice) {
  Bytes file(input.begin(), input.end());
  if (choice % 2 == 0) repair(file);
  const Outcome whole = read({file});
  if (choice != 0) require(read(split(file, choice)) == whole, "the outcome depends on how the file is split");
}

}  // namespace lem::fuzz
