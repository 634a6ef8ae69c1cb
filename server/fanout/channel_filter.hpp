#pragma once

#include <functional>
#include <optional>

#include "common/text/pattern.hpp"
#include "server/base/record.hpp"

namespace lem::server {

/// Takes the messages for one subscriber. A frame's bytes last only for the call.
using MessageSink = std::function<void(native::Message)>;

/// The channels of one epoch that one subscriber gets. As a rule they are cut from the frames as they are. If the
/// subscriber cannot decode those, or may not read all that they hold, the values are decoded here and sent in codec
/// version 1's `lossless`.
class ChannelFilter {
 public:
  /// `chosen` is not empty. `newest` is the newest codec version that the subscriber decodes.
  ChannelFilter(std::shared_ptr<const Epoch> epoch, std::vector<std::size_t> chosen, const std::string& stream,
                const Patterns& readable, CodecVersion newest);

  /// Why the values are coded anew; empty if they are not.
  [[nodiscard]] std::string_view recoding() const { return recoding_; }
  /// Whether a subscriber's decoder can go on, if its layout has this checksum; 0 stands for one that is not known.
  [[nodiscard]] bool continues(std::uint32_t layout_checksum) const;

  void load(const Checkpoint& checkpoint);
  /// Moves past a frame that the subscriber already has. It must start afresh afterwards.
  void pass(const Record& record);
  /// Starts the subscriber's decoder afresh where this stands. `start` has the stream, the handle and the position.
  void put_start(const MessageSink& out, native::Start start);
  void put_frame(const MessageSink& out, native::Handle handle, std::optional<Position> backlog, const Record& record);

 private:
  [[nodiscard]] Rows decode(const Record& record);

  std::shared_ptr<const Epoch> epoch_;
  std::string stream_;
  Selection selection_;
  std::string_view recoding_;

  Bytes snapshot_;  ///< as loaded, until a decoder or a start takes it
  std::uint64_t rows_begun_ = 0;
  std::uint64_t rows_decoded_ = 0;  ///< counting those before the snapshot
  std::optional<StreamDecoder> decoder_;
  std::optional<StreamEncoder> encoder_;
  std::size_t most_rows_ = 0;  ///< in one of its frames
};

}  // namespace lem::server
