// µPMU records, as a .dat file and pushed to the daemon. A record is larger than a good input, so the input is the
// first bytes of a message and then the start of each record, whose rest is filled in.
#include "client/formats/dat_source.hpp"
#include "server/devices/upmu_session.hpp"
#include "tests/fuzz/daemon.hpp"
#include "tests/support/packets.hpp"

namespace lem::fuzz {
namespace {

constexpr std::size_t head_size = 24;
constexpr std::size_t start_size = 40;

class Pieces final : public formats::Input {
 public:
  Pieces(ByteView bytes, std::uint8_t choice) : rest_(as_text(bytes)), step_(1 + choice * 37U) {}

  std::size_t read(std::span<char> buffer) override {
    const std::size_t count = rest_.copy(buffer.data(), std::min(buffer.size(), step_ + 500));
    rest_.remove_prefix(count);
    return count;
  }
  [[nodiscard]] bool ready() const override { return true; }

 private:
  std::string_view rest_;
  std::size_t step_;
};

Bytes records_of(ByteView starts) {
  Bytes file;
  for (int count = 0; count < 4 && starts.size() >= start_size; ++count, starts = starts.subspan(start_size)) {
    Bytes record = test::slice(starts, 0, start_size);
    record.resize(508);
    while (record.size() < upmu::extended_record_size) put_bytes(record, starts.subspan(start_size - 8, 8));
    put_bytes(file, ByteView(record).first(upmu::record_size(record)));
  }
  put_bytes(file, starts);
  return file;
}

}  // namespace

std::vector<Bytes> seeds() {
  Bytes seed = test::little(1, 1, 2, 2 * 6312 + 9192, int{'f'}, 0x3150);
  put_bytes(seed, test::little(100.0F, 2016, 12, 31, 23, 59, 59, 0, 1, 2));
  put_bytes(seed, test::little(10.0F, 2016, 12, 31, 23, 59, 60, 0x20, 1, 2));
  put_bytes(seed, test::little(100.0F, 2017, 1, 1, 0, 0, 0, 0, 1, 2));
  return {seed};
}

void run(ByteView input, std::uint8_t choice) {
  if (input.size() < head_size) return;
  const Bytes file = records_of(input.subspan(head_size));
  accepts([&] {
    const auto source = formats::open_dat(std::make_unique<Pieces>(file, choice),
                                          choice % 2 == 0 ? std::make_unique<Pieces>(file, choice) : nullptr, {});
    for (Rows rows; source->read(rows);) require(accepts([&] { validate(rows, source->schema()); }), "rows misfit");
  });

  const Bytes message = test::joined({test::slice(input, 0, head_size), file});
  server::Rig rig(small_rules);
  for (int sending = 0; sending <= choice % 2; ++sending) {
    server::UpmuSession session(rig.intake(), rig.upmu_digests, std::make_shared<server::IngestConfig>(),
                                server::quiet_peer(), rig.now);
    converse(rig, session, split(message, choice < 128 ? 0 : choice));
  }
  require(subscriber_accepts({subscribe(rig, {ask_for_history(choice % 3 == 0)})}), "a subscriber refuses the rows");
}

}  // namespace lem::fuzz
