// A layout, a snapshot and frames, each after its length.
#include "tests/core/generators.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace lem::fuzz {

std::vector<Bytes> seeds() {
  std::vector<Bytes> all;
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    test::Random random(seed);
    const Layout layout{test::numbered_schema(1 + seed % 5 / 4, seed % 3 == 0, seed % 4 == 0),
                        std::vector(1 + seed % 5 / 4, test::random_codec(random)), 1 + random.below(4)};
    StreamEncoder encoder(layout);
    Bytes& bytes = all.emplace_back();
    put_sized(bytes, serialize(layout));
    if (seed % 2 == 0) encoder.push(test::random_rows(random, layout.schema, 140), [](Frame&&) {});
    put_sized(bytes, seed % 2 == 0 ? encoder.snapshot() : Bytes{});
    const FrameSink sink = [&](Frame&& frame) { put_sized(bytes, frame.bytes); };
    encoder.push(test::random_rows(random, layout.schema, 120), sink);
    encoder.finish(sink);
  }
  return all;
}

void run(ByteView input, std::uint8_t choice) {
  accepts([&] {
    ByteReader in(input, "the input");
    const Layout layout = parse_layout(in.sized());
    require(parse_layout(serialize(layout)) == layout, "a layout changes when it is written and read");
    const Selection selection(layout, {choice % layout.codecs.size()});
    const ByteView snapshot = in.sized();
    accepts([&] { static_cast<void>(selection.snapshot(snapshot)); });
    StreamDecoder decoder(layout, snapshot);
    Rows rows;
    for (std::size_t values = 0; in.remaining() > 0 && values < enough_values;) {
      const ByteView frame = in.sized();
      accepts([&] { static_cast<void>(selection.frame(frame)); });
      decoder.decode(frame, rows);
      require(accepts([&] { validate(rows, layout.schema); }), "decoded rows do not fit their schema");
      values += (rows.size() + 1) * rows.columns.size();
    }
    const StreamDecoder successor(layout, decoder.snapshot());
  });
}

}  // namespace lem::fuzz
