#pragma once

#include "client/formats/base/source.hpp"
#include "client/formats/capture/packets.hpp"

namespace lem::formats::capture {

/// The packets of a capture, in its order.
class Packets {
 public:
  virtual ~Packets() = default;

  /// Nothing at the end. The bytes last until the next call.
  [[nodiscard]] virtual std::optional<Packet> next() = 0;
  /// Whether the capture ended in the middle of a packet.
  [[nodiscard]] virtual bool truncated() const = 0;
};

/// The rows of the one PMU that `options.pmu` matches. Throws, listing the PMUs, if it matches none or several.
///
/// `preview` has the same packets again, and is read to its end first, so that a wrong choice is refused before any
/// row and the schema has the channels of every configuration. Without one, as on a pipe, the first rows decide, and
/// `read` throws at a second PMU or a new channel.
[[nodiscard]] std::unique_ptr<Source> read_pmu(std::unique_ptr<Packets> packets, std::unique_ptr<Packets> preview,
                                               const SourceOptions& options);

}  // namespace lem::formats::capture
