#pragma once

#include <string>

namespace lem::test {

/// What tshark says of the C37.118 frames in `bytes`. It must find every checksum good.
[[nodiscard]] std::string dissection_of(const std::string& bytes);

}  // namespace lem::test
