// A layout, a snapshot and frames, each after its length.
#include "tests/core/generators.hpp"
#include "tests/fuzz/fuzz.hpp"
#include "tests/golden/golden.hpp"

namespace lem::fuzz {

namespace {

/// A whole device from the middle of its stream, with lines, entries and weights in its snapshot.
Bytes from_golden(const char* name) {
  const auto load = [](const std::string& file) { return decode(project_file("tests/golden/v2/" + file)); };
  const Layout layout = load(name).layout;
  const Rows rows = golden::channels_of(load("lossless.lem"), layout.schema);
  StreamEncoder encoder(layout);
  encoder.push(golden::rows_between(rows, 0, 1280), [](Frame&&) {});
  encoder.finish([](Frame&&) {});
  Bytes bytes;
  put_sized(bytes, serialize(layout));
  put_sized(bytes, encoder.snapshot());
  encoder.push(golden::rows_between(rows, 1280, 1440), [](Frame&&) {});
  encoder.finish([&](Frame&& frame) { put_sized(bytes, frame.bytes); });
  return bytes;
}

}  // namespace

std::vector<Bytes> seeds() {
  std::vector<Bytes> all;
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    test::Random random(seed);
    const Layout layout = test::random_layout(random);
    StreamEncoder encoder(layout);
    Bytes& bytes = all.emplace_back();
    put_sized(bytes, serialize(layout));
    if (seed % 2 == 0) encoder.push(test::random_rows(random, layout.schema, 140), [](Frame&&) {});
    put_sized(bytes, seed % 2 == 0 ? encoder.snapshot() : Bytes{});
    const FrameSink sink = [&](Frame&& frame) { put_sized(bytes, frame.bytes); };
    encoder.push(test::random_rows(random, layout.schema, 120), sink);
    encoder.finish(sink);
  }
  for (const char* name : {"guarded.lem", "lossless.lem"}) all.push_back(from_golden(name));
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
