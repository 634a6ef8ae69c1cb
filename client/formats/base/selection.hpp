#pragma once

#include <memory>
#include <string>
#include <vector>

#include "client/formats/base/source.hpp"

namespace lem::formats {

/// The ascending indices of `wanted` in `names`. Throws, listing the names, for one that is not there.
[[nodiscard]] std::vector<std::size_t> find_names(const std::vector<std::string>& names,
                                                  const std::vector<std::string>& wanted);

/// `source` with only the `wanted` channels, in its own order. Empty `wanted` keeps all.
[[nodiscard]] std::unique_ptr<Source> select_channels(std::unique_ptr<Source> source,
                                                      const std::vector<std::string>& wanted);

}  // namespace lem::formats
