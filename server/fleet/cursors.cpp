#include "server/fleet/cursors.hpp"

#include "core/base/bytes.hpp"
#include "server/base/log.hpp"

namespace lem::server {
namespace {

const std::string folder = "uplink";
constexpr std::uint8_t format_version = 1;

}  // namespace

// Two files take turns, so a torn write leaves the other one whole.
PublishedCursors::PublishedCursors(Storage& storage, std::string destination)
    : storage_(storage), destination_(std::move(destination)) {
  for (const StoredFile& file : storage.list(folder)) {
    try {
      load(storage.read(folder + "/" + file.name, 0, std::min<std::uint64_t>(file.size, 1U << 28U)));
    } catch (const Error& error) {
      log::info("passing over the fleet publisher's cursors in {}/{}: {}", folder, file.name, error.what());
    }
  }
  saved_ = serialize();
}

void PublishedCursors::load(ByteView bytes) {
  ByteReader in(bytes, "the file");
  const auto checksum = in.fixed<std::uint32_t>();
  if (checksum != crc32c(bytes.subspan(sizeof checksum))) in.fail("is torn");
  const std::uint64_t count = in.varint();
  if (in.fixed<std::uint8_t>() != format_version) in.fail("is from a later release");
  if (count <= count_) return;
  count_ = count;
  positions.clear();
  if (as_text(in.sized()) != destination_) return;
  while (in.remaining() != 0) {
    native::Position& position = positions[std::string(as_text(in.sized()))];
    position = {native::EpochId{in.varint()}, in.varint()};
  }
}

Bytes PublishedCursors::serialize() const {
  Bytes out{format_version};
  put_sized(out, as_bytes(destination_));
  for (const auto& [stream, position] : positions) {
    put_sized(out, as_bytes(stream));
    put_varint(out, static_cast<std::uint64_t>(position.epoch));
    put_varint(out, position.sequence);
  }
  return out;
}

void PublishedCursors::save() {
  Bytes content = serialize();
  if (content == saved_) return;
  Bytes body;
  put_varint(body, count_ + 1);
  put_bytes(body, content);
  Bytes file;
  put_fixed(file, crc32c(body));
  put_bytes(file, body);
  const std::string path = fmt::format("{}/{}", folder, count_ % 2);
  storage_.remove(path);
  storage_.append(path, file);
  storage_.sync({&path, 1});
  ++count_;
  saved_ = std::move(content);
}

}  // namespace lem::server
