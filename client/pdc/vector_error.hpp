#pragma once

#include <string>

#include "lem/settings.hpp"

namespace lem::pdc {

/// What to tell a user if the bounds of some phasor allow more than the standard's 1% of total vector error; otherwise
/// empty. Whatever depends on a magnitude goes by the last of `rows`, which has some.
[[nodiscard]] std::string remark_on_vector_error(const Layout& layout, const Rows& rows);

}  // namespace lem::pdc
