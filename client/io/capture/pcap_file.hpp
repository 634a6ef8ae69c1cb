#pragma once

#include "client/io/capture/reader.hpp"
#include "client/io/input.hpp"

namespace lem::io::capture {

/// Whether the signature of pcap or pcapng comes next.
[[nodiscard]] bool is_capture(FileInput& input);

/// Reads either format with libpcap. Throws for a link type that `Link` lacks.
[[nodiscard]] std::unique_ptr<Packets> open_packets(std::unique_ptr<Input> input);

}  // namespace lem::io::capture
