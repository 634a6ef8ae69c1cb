#pragma once

#include "client/formats/capture/packets.hpp"

namespace lem::formats::capture {

/// Puts one direction of a TCP connection in order, and passes each byte on once.
class TcpReassembler {
 public:
  /// Bytes that may wait behind a hole.
  static constexpr std::size_t max_waiting = std::size_t{1} << 20U;

  class Output {
   public:
    virtual ~Output() = default;
    virtual void bytes(ByteView bytes) = 0;
    /// What follows does not continue what came before.
    virtual void cut() = 0;
    /// Some bytes were sent that will not be passed on.
    virtual void lost() = 0;
  };

  void add(const Segment& segment, Output& output);
  /// The other side has all before `sequence`. No retransmission will fill a hole there: the capture missed it.
  void acknowledge(std::uint32_t sequence, Output& output);
  /// Gives up on every hole.
  void flush(Output& output);

  /// The memory that waits behind holes.
  [[nodiscard]] std::size_t waiting() const { return waiting_; }

 private:
  struct Piece {
    Bytes bytes;
    std::size_t missing = 0;
    bool fin = false;

    [[nodiscard]] std::size_t cost() const { return bytes.size() + 128; }
  };

  /// Positions count bytes from the start, and unlike sequence numbers do not wrap.
  [[nodiscard]] std::int64_t position_of(std::uint32_t sequence) const;
  void restart(std::uint32_t sequence, Output& output);
  void skip_hole(Output& output);
  void drain(Output& output);

  std::optional<std::uint32_t> origin_;  ///< the sequence number of position 0
  std::int64_t first_ = 0;               ///< the earliest position seen
  std::int64_t next_ = 0;
  bool closed_ = false;
  std::multimap<std::int64_t, Piece> pieces_;
  std::size_t waiting_ = 0;
};

}  // namespace lem::formats::capture
