#pragma once

#include <memory>
#include <span>

#include "lem/codec.hpp"

namespace lem {

/// One channel's encoder in some profile. A section is the channel's part of one frame.
class ChannelEncoder {
 public:
  virtual ~ChannelEncoder() = default;

  /// Appends the section for `values`: whole blocks, then at most one short block. `values` may be empty. `closing`
  /// asks for whatever a complete file still owes.
  virtual void encode(std::span<const double> values, bool closing, Bytes& out, ChannelStats& stats) = 0;
  /// Appends the state of a decoder that has read every section so far.
  virtual void save(Bytes& out) const = 0;
};

class ChannelDecoder {
 public:
  virtual ~ChannelDecoder() = default;

  /// Fills `values`, whose size the frame's header gives. Any `section` is safe; one that cannot be right throws.
  virtual void decode(ByteView section, std::span<double> values, ChannelStats& stats) = 0;
  virtual void save(Bytes& out) const = 0;
  /// Takes what `save` wrote. Called at most once, on a new decoder.
  virtual void restore(ByteView state) = 0;
};

}  // namespace lem
