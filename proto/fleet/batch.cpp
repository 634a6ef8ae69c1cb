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

std::uint64_t whole_size(const Part& part) {
  return part.offset + part.batch.messages.size() + part.remaining;
}

bool is_same_batch(const Part& a, const Part& b) {
  return a.batch.start == b.batch.start && a.batch.end() == b.batch.end() && whole_size(a) == whole_size(b);
}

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
  return std::ranges::any_of(partials_, [&](const Part& partial) { return is_same_batch(partial, part); });
}

std::optional<Batch> Assembler::add(Part part) {
  if (part.offset != 0 || part.remaining != 0) {
    const auto partial = std::ranges::find_if(partials_, [&](const Part& one) { return is_same_batch(one, part); });
    if (partial == partials_.end()) {
      if (part.offset != 0) return std::nullopt;
      if (partials_.size() == max_partials) partials_.erase(partials_.begin());
      partials_.push_back(std::move(part));
      return std::nullopt;
    }
    // A gateway that started again may have cut the same batch elsewhere.
    Bytes& have = partial->batch.messages;
    if (part.offset > have.size() || part.remaining >= partial->remaining) return std::nullopt;
    put_bytes(have, ByteView(part.batch.messages).subspan(have.size() - part.offset));
    partial->remaining = part.remaining;
    if (part.remaining != 0) return std::nullopt;
    part = std::move(*partial);
  }
  std::erase_if(partials_, [&](const Part& partial) { return partial.batch.start <= part.batch.start; });
  return std::move(part.batch);
}

}  // namespace lem::fleet
