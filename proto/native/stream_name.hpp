#pragma once

#include <string_view>

namespace lem::native {

/// Throws unless `name` is a valid name without a slash.
void check_stream_name(std::string_view name);

}  // namespace lem::native
