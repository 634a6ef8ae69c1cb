// The splitter and the decoder, on frames whose checksums are repaired.
#include "tests/fuzz/c37118.hpp"

#include "proto/c37118/decoder.hpp"

namespace lem::fuzz {

std::vector<Bytes> seeds() {
  return c37118_seeds();
}

void run(ByteView input, std::uint8_t choice) {
  std::vector<Schema> schemas;
  const auto on_config = [&](const c37118::Config& config, ByteView /*frames*/) {
    schemas.clear();
    for (const c37118::Pmu& pmu : config.pmus) validate(schemas.emplace_back(schema_of(pmu)));
  };
  const auto on_rows = [&](std::size_t pmu, const Rows& rows) { validate(rows, schemas.at(pmu)); };
  const auto strictly = [](auto action) {
    return [action](const auto&... arguments) {
      require(accepts([&] { action(arguments...); }), "the decoder gives what no stream can take");
    };
  };
  c37118::Decoder decoder({strictly(on_config), strictly(on_rows), [](std::uint64_t /*frames*/) {}});
  decoder.set_can_ask(choice % 2 != 0);
  c37118::Splitter splitter;
  const auto drain = [&] {
    while (const auto frame = splitter.next()) accepts([&] { decoder.add(*frame); });
    decoder.flush();
  };
  const Bytes bytes = with_checksums(input);
  for (const ByteView piece : split(bytes, choice)) {
    splitter.feed(piece);
    drain();
  }
  splitter.finish();
  drain();
  decoder.give_up();
  decoder.flush();
}

}  // namespace lem::fuzz
