// The splitter, the decoder and the way back to a PDC, on frames whose checksums are repaired.
#include "tests/fuzz/c37118.hpp"

#include "client/pdc/presenter.hpp"
#include "proto/c37118/decoder.hpp"

namespace lem::fuzz {
namespace {

void serve(Schema schema, const c37118::Description& description, const Rows& rows) {
  describe(schema, description);
  pdc::Presenter presenter("s", {.data_rate = 1});
  presenter.start(make_layout(schema, {.profile = Profile::lossless}));
  const pdc::Blocks blocks = presenter.add(rows);
  const c37118::Description& served = blocks.portrait->description;
  require(!description.cfg2 || served.cfg2->pmus == description.cfg2->pmus, "the CFG-2 has changed on its way");
  require(!description.cfg3 || served.cfg3->pmus == description.cfg3->pmus, "the CFG-3 has changed on its way");
  require(blocks.bytes.size() == rows.size() * meaning_of(*served.cfg2).data_size(), "served data does not fit");
}

}  // namespace

std::vector<Bytes> seeds() {
  return c37118_seeds();
}

void run(ByteView input, std::uint8_t choice) {
  std::vector<Schema> schemas;
  const auto on_config = [&](const c37118::Config& config, ByteView /*frames*/) {
    schemas.clear();
    for (const c37118::Pmu& pmu : config.pmus) validate(schemas.emplace_back(schema_of(pmu)));
  };
  std::optional<c37118::Decoder> decoder;
  const auto on_rows = [&](std::size_t pmu, const Rows& rows) {
    validate(rows, schemas.at(pmu));
    serve(schemas[pmu], *decoder->description(pmu), rows);
  };
  const auto strictly = [](auto action) {
    return [action](const auto&... arguments) {
      require(accepts([&] { action(arguments...); }), "the decoder gives what no stream can take");
    };
  };
  decoder.emplace(c37118::Decoder::Output{strictly(on_config), strictly(on_rows), [](std::uint64_t /*frames*/) {}});
  decoder->set_can_ask(choice % 2 != 0);
  c37118::Splitter splitter;
  const auto drain = [&] {
    while (const auto frame = splitter.next()) accepts([&] { decoder->add(*frame); });
    decoder->flush();
  };
  const Bytes bytes = with_checksums(input);
  for (const ByteView piece : split(bytes, choice)) {
    splitter.feed(piece);
    drain();
  }
  splitter.finish();
  drain();
  decoder->give_up();
  decoder->flush();
}

}  // namespace lem::fuzz
