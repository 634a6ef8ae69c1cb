#include "proto/fleet/batch.hpp"

#include <algorithm>
#include <utility>

#include "core/base/bytes.hpp"

namespace lem::fleet {
namespace {

constexpr unsigned format_version = 1;
constexpr unsigned key_flag = 1;
constexpr unsigned split_flag = 2;
constexpr std::int64_t max_seconds = 9'223'372'035;

}  // namespace

Bytes next_part(const Batch& batch, std::size_t& offset, std::size_t max_size) {
  const std::size_t size = std::min(batch.messages.size() - offset, max_size - max_part_overhead);
  const bool split = size < batch.messages.size();
  Bytes out{static_cast<std::uint8_t>(format_version << 4U | (batch.is_key ? key_flag : 0) | (split ? split_flag : 0))};
  const std::int64_t seconds = batch.latest.time_since_epoch().count() / 1'000'000'000 + 1;
  for (const std::uint64_t number :
       {static_cast<std::uint64_t>(batch.start.epoch), batch.start.sequence, batch.records, zigzag(seconds)}) {
    put_varint(out, number);
  }
  if (split) {
    put_varint(out, offset);
    put_varint(out, batch.messages.size() - offset - size);
  }
  put_bytes(out, ByteView(batch.messages).subspan(offset, size));
  offset += size;
  return out;
}

Part parse_part(ByteView bytes) {
  ByteReader in(bytes, "a message in the broker");
  const unsigned first = in.fixed<std::uint8_t>();
  if (first >> 4U != format_version || (first & 0x0FU) > (key_flag | split_flag)) {
    throw Error(ErrorKind::unsupported, "a message in the broker is not a batch that this release can read");
  }
  const auto number = [&] { return in.varint(native::max_row_number, "a number of"); };
  Part part{{.start = {native::EpochId{number()}, number()}, .records = number(), .is_key = (first & key_flag) != 0}};
  const std::int64_t seconds = unzigzag(in.varint());
  part.batch.latest =
      seconds > max_seconds ? Timestamp::max() : Timestamp(std::chrono::seconds(std::max(seconds, -max_seconds)));
  if ((first & split_flag) != 0) {
    part.offset = in.varint(max_batch_bytes, "an offset of");
    part.remaining = in.varint(max_batch_bytes - part.offset, "a size of");
  }
  put_bytes(part.batch.messages, in.rest());
  return part;
}

bool Assembler::expects(const Part& part) const {
  return partial_ && partial_->start == part.batch.start && partial_->end() == part.batch.end() &&
         size_ == part.offset + part.batch.messages.size() + part.remaining;
}

std::optional<Batch> Assembler::add(Part part) {
  if (part.offset == 0 && part.remaining == 0) {
    if (partial_ && partial_->start <= part.batch.start) partial_.reset();
    return std::move(part.batch);
  }
  const std::uint64_t size = part.offset + part.batch.messages.size() + part.remaining;
  if (!expects(part)) {
    if (part.offset != 0) return std::nullopt;
    partial_ = std::move(part.batch);
    size_ = size;
    return std::nullopt;
  }
  // A gateway that started again may have cut the same batch elsewhere.
  Bytes& have = partial_->messages;
  if (part.offset > have.size() || size - part.remaining <= have.size()) return std::nullopt;
  put_bytes(have, ByteView(part.batch.messages).subspan(have.size() - part.offset));
  return part.remaining == 0 ? std::exchange(partial_, std::nullopt) : std::nullopt;
}

}  // namespace lem::fleet
