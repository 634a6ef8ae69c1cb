#include "proto/c37118/frame.hpp"

#include <fmt/core.h>

#include <array>
#include <utility>

namespace lem::c37118 {
namespace {

constexpr std::uint8_t sync = 0xAA;
constexpr std::int64_t nanoseconds = 1'000'000'000;

/// For each count of bytes that follow it in a group of eight, what a byte adds to CRC-CCITT.
constexpr auto crc_tables = [] {
  std::array<std::array<std::uint16_t, 256>, 8> tables{};
  for (unsigned byte = 0; byte < 256; ++byte) {
    unsigned crc = byte << 8U;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) crc = (crc << 1U ^ ((crc & 0x8000U) != 0 ? 0x1021U : 0)) & 0xFFFFU;
      table[byte] = static_cast<std::uint16_t>(crc);
    }
  }
  return tables;
}();

/// Boost.CRC takes one byte at a time, which would be the largest single cost of reading a frame.
std::uint16_t checksum(ByteView bytes) {
  unsigned crc = 0xFFFF;
  for (; bytes.size() >= 8; bytes = bytes.subspan(8)) {
    unsigned next = crc_tables[7][bytes[0] ^ crc >> 8U] ^ crc_tables[6][bytes[1] ^ (crc & 0xFFU)];
    for (std::size_t i = 2; i < 8; ++i) next ^= crc_tables[7 - i][bytes[i]];
    crc = next;
  }
  for (const std::uint8_t byte : bytes) crc = (crc << 8U & 0xFFFFU) ^ crc_tables[0][byte ^ crc >> 8U];
  return static_cast<std::uint16_t>(crc);
}

}  // namespace

bool has_good_checksum(ByteView frame) {
  return checksum(frame) == 0;
}

Timestamp FrameTime::to_time(std::uint32_t time_base) const {
  return Timestamp(
      std::chrono::nanoseconds(second * nanoseconds + (fraction * nanoseconds + time_base / 2) / time_base));
}

FrameTime FrameTime::of(Timestamp time, std::uint32_t time_base, std::uint8_t quality) {
  const std::int64_t count = time.time_since_epoch().count();
  const std::int64_t rest = (count % nanoseconds + nanoseconds) % nanoseconds;
  const std::int64_t fraction = (rest * time_base + nanoseconds / 2) / nanoseconds;
  const std::int64_t second = count / nanoseconds - (count % nanoseconds < 0 ? 1 : 0) + fraction / time_base;
  return {static_cast<std::uint32_t>(second), static_cast<std::uint32_t>(fraction % time_base), quality};
}

FrameTime Frame::time() const {
  ByteReader in(bytes_.subspan(6), "a frame");
  const auto second = get_big<std::uint32_t>(in);
  const auto fraction = get_big<std::uint32_t>(in);
  return {second, fraction & 0xFFFFFFU, static_cast<std::uint8_t>(fraction >> 24U)};
}

std::optional<Command> Frame::command() const {
  if (type() != FrameType::command || body().size() < 2) return std::nullopt;
  return static_cast<Command>(body()[0] << 8U | body()[1]);
}

void Splitter::feed(ByteView bytes) {
  buffer_.erase(buffer_.begin(), buffer_.begin() + static_cast<std::ptrdiff_t>(std::exchange(used_, 0)));
  put_bytes(buffer_, bytes);
  finished_ = false;
}

bool Splitter::is_readable(std::size_t at) const {
  return buffer_[at + 1] >> 4U <= 5 && (version_at(at) == 1 || version_at(at) == 2);
}

/// The size of the frame that may start at `at`, where four bytes must be; 0 if none can. One of an unknown version is
/// expected only where the last frame ended, since amid damage too many bytes would look like one.
std::size_t Splitter::claimed_size(std::size_t at) const {
  if (buffer_[at] != sync) return 0;
  const std::size_t size = buffer_[at + 2] << 8U | buffer_[at + 3];
  const bool unknown_version = at == used_ && skipped_ == 0 && version_at(at) != 1 && version_at(at) != 2;
  return (is_readable(at) || unknown_version) && size >= frame_overhead ? size : 0;
}

bool Splitter::is_frame(std::size_t at) const {
  const std::size_t size = claimed_size(at);
  return size != 0 && size <= buffer_.size() - at && has_good_checksum(ByteView(buffer_).subspan(at, size));
}

/// Whether a whole frame of the same source lies inside what the unfinished one claims. A damaged size would otherwise
/// hold everything up until 64 KiB had come.
bool Splitter::frame_follows() {
  constexpr std::size_t lookahead = 2048;
  const std::size_t end = std::min(buffer_.size(), used_ + lookahead);
  for (std::size_t at = used_ + 1; last_id_ && at + frame_overhead <= end; ++at) {
    if (buffer_[at] != sync || Frame(ByteView(buffer_).subspan(at)).id() != *last_id_) continue;
    if (claimed_size(at) <= end - at && is_frame(at)) return true;
  }
  return false;
}

std::optional<Frame> Splitter::next() {
  while (buffer_.size() - used_ >= 4) {
    const std::size_t size = claimed_size(used_);
    // Bytes that all look like the start of a long frame must not cost a checksum of that length each.
    const bool affordable = wasted_ <= 16 * max_frame_size + 64 * skipped_;
    if (size > buffer_.size() - used_) {
      if (!finished_ && !frame_follows()) return std::nullopt;
    } else if (size != 0 && affordable) {
      if (is_frame(used_)) {
        const Frame frame(ByteView(buffer_).subspan(used_, size));
        const std::size_t start = std::exchange(used_, used_ + size);
        last_id_ = frame.id();
        wasted_ = skipped_ = 0;
        if (is_readable(start)) return frame;
        unknown_version_ = version_at(start);
        ++faults_;
        continue;
      }
      wasted_ += size;
    }
    if (skipped_++ == 0) ++faults_;
    ++used_;
  }
  if (finished_) {
    if (used_ < buffer_.size() && skipped_ == 0) ++faults_;
    used_ = buffer_.size();
    wasted_ = skipped_ = 0;
  }
  return std::nullopt;
}

std::uint64_t Splitter::take_faults() {
  return std::exchange(faults_, 0);
}

std::optional<unsigned> Splitter::take_unknown_version() {
  return std::exchange(unknown_version_, std::nullopt);
}

std::string explain_version(unsigned version) {
  return fmt::format(
      "its frames are version {} of C37.118, {}; set the device to the edition of 2005 or 2011 (version 1 or 2)",
      version, version == 0 ? "a draft" : "a later edition than lemstream reads");
}

void put_frame(Bytes& out, FrameType type, IdCode id, FrameTime time, ByteView body, Version version) {
  if (body.size() + frame_overhead > max_frame_size) {
    throw Error(ErrorKind::too_large, "the channels do not fit one C37.118 frame of 64 KiB; choose fewer");
  }
  const std::size_t start = out.size();
  out.push_back(sync);
  out.push_back(static_cast<std::uint8_t>(static_cast<unsigned>(type) << 4U | static_cast<unsigned>(version)));
  put_big(out, static_cast<std::uint16_t>(body.size() + frame_overhead));
  put_big(out, id);
  put_big(out, time.second);
  put_big(out, std::uint32_t{time.quality} << 24U | time.fraction);
  put_bytes(out, body);
  put_big(out, checksum(ByteView(out).subspan(start)));
}

void put_command(Bytes& out, IdCode id, Command command, Timestamp now) {
  Bytes body;
  put_big(body, command);
  put_frame(out, FrameType::command, id, {FrameTime::of(now, 1'000'000).second}, body);
}

}  // namespace lem::c37118
