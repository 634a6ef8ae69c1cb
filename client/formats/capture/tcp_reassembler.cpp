#include "client/formats/capture/tcp_reassembler.hpp"

namespace lem::formats::capture {
namespace {

/// A segment this far from the expected one is of another connection between the same ports, whose SYN was missed.
constexpr std::int64_t max_jump = std::int64_t{1} << 24U;

}  // namespace

std::int64_t TcpReassembler::position_of(std::uint32_t sequence) const {
  return next_ + static_cast<std::int32_t>(sequence - origin_.value_or(0) - static_cast<std::uint32_t>(next_));
}

void TcpReassembler::add(const Segment& segment, Output& output) {
  if (segment.reset) {
    flush(output);
    return;
  }
  const std::uint32_t sequence = segment.sequence + (segment.syn ? 1 : 0);
  if (segment.syn && origin_ != sequence) restart(sequence, output);
  if (segment.payload.empty() && segment.missing == 0 && !segment.fin) return;
  if (!origin_) restart(sequence, output);
  if (std::abs(position_of(sequence) - next_) > max_jump) {
    restart(sequence, output);
    output.lost();
  }
  const std::int64_t position = position_of(sequence);
  // From before the point at which the capture joined, and too late to be put in order. One byte is a keep-alive.
  if (position < first_ && segment.payload.size() > 1) {
    first_ = position;
    output.lost();
  }
  Piece piece{{segment.payload.begin(), segment.payload.end()}, segment.missing, segment.fin};
  waiting_ += piece.cost();
  pieces_.emplace(position, std::move(piece));
  drain(output);
  while (waiting_ > max_waiting) skip_hole(output);
}

void TcpReassembler::acknowledge(std::uint32_t sequence, Output& output) {
  while (!pieces_.empty() && position_of(sequence) > pieces_.begin()->first) skip_hole(output);
}

void TcpReassembler::flush(Output& output) {
  while (!pieces_.empty()) skip_hole(output);
}

void TcpReassembler::restart(std::uint32_t sequence, Output& output) {
  flush(output);
  output.cut();
  origin_ = sequence;
  first_ = next_ = 0;
  closed_ = false;
}

void TcpReassembler::skip_hole(Output& output) {
  if (!closed_) output.lost();
  output.cut();
  next_ = pieces_.begin()->first;
  drain(output);
}

void TcpReassembler::drain(Output& output) {
  while (!pieces_.empty() && pieces_.begin()->first <= next_) {
    const auto node = pieces_.extract(pieces_.begin());
    const Piece& piece = node.mapped();
    waiting_ -= piece.cost();
    const auto known = static_cast<std::size_t>(next_ - node.key());
    const std::size_t size = piece.bytes.size() + piece.missing;
    if (known > size) continue;
    if (known < piece.bytes.size()) output.bytes(ByteView(piece.bytes).subspan(known));
    if (known < size) closed_ = false;
    if ((piece.missing != 0 && known < size) || piece.fin) output.cut();
    next_ += static_cast<std::int64_t>(size - known);
    closed_ = closed_ || piece.fin;
  }
}

}  // namespace lem::formats::capture
