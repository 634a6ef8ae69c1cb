#pragma once

#include <optional>

#include "lem/codec.hpp"

namespace lem::recorder {

/// What brings a new decoder in step with a stream. Where block sizes differ, one that starts from a snapshot drops the
/// rows that were incomplete there, so it must also pass the frames that complete them.
struct LeadIn {
  Bytes snapshot;
  std::vector<Bytes> frames;
};

/// Follows a stream's frames with a decoder, and makes a lead-in when asked.
class LeadInMaker {
 public:
  /// It is ready from the start.
  LeadInMaker(const Layout& layout, const Bytes& snapshot);

  /// Begins a lead-in here, unless one is under way. It is ready at once, or within a block of rows, and then replaces
  /// any older one.
  void prepare();
  /// One after which the next frame gives the same rows as it does to the stream's own decoder; or null.
  [[nodiscard]] const LeadIn* ready() const { return ready_ ? &*ready_ : nullptr; }
  void discard();

  void pass(ByteView frame);
  [[nodiscard]] bool has_incomplete_rows() const { return incomplete_ != 0; }

 private:
  void promote();

  StreamDecoder decoder_;
  std::size_t incomplete_ = 0;
  std::optional<LeadIn> ready_;
  std::optional<LeadIn> growing_;
  std::size_t owed_ = 0;  ///< rows that began before the snapshot of `growing_`, and are still incomplete
};

}  // namespace lem::recorder
