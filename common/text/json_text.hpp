#pragma once

#include <boost/json/value.hpp>
#include <string>

// Part of the lem_json library.
namespace lem {

/// `value` on one line. Numbers have the shortest digits that read back exactly, where Boost.JSON would write 0.5 as
/// 5E-1, and NaN and infinities are null. Strings must be UTF-8; "<" is escaped, so the text is safe inside a page.
[[nodiscard]] std::string json_text(const boost::json::value& value);

}  // namespace lem
