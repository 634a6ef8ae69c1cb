#include "common/text/json_text.hpp"

#include <array>
#include <boost/json/serialize.hpp>
#include <charconv>
#include <cmath>
#include <utility>

namespace lem {
namespace {

namespace json = boost::json;

void put_number(std::string& out, double number) {
  if (!std::isfinite(number)) {
    out += "null";
    return;
  }
  const bool plain = number == 0 || (std::abs(number) >= 1e-6 && std::abs(number) < 1e15);
  std::array<char, 32> digits{};
  const auto form = plain ? std::chars_format::fixed : std::chars_format::scientific;
  out.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), number, form).ptr);
}

void put_string(std::string& out, json::string_view text) {
  for (const char c : json::serialize(text)) {
    if (c == '<') {
      out += "\\u003c";
    } else {
      out += c;
    }
  }
}

void put_value(std::string& out, const json::value& value) {
  const char* separator = "";
  if (value.is_object()) {
    out += '{';
    for (const auto& member : value.get_object()) {
      out += std::exchange(separator, ",");
      put_string(out, member.key());
      out += ':';
      put_value(out, member.value());
    }
    out += '}';
  } else if (value.is_array()) {
    out += '[';
    for (const json::value& element : value.get_array()) {
      out += std::exchange(separator, ",");
      put_value(out, element);
    }
    out += ']';
  } else if (value.is_string()) {
    put_string(out, value.get_string());
  } else if (value.is_double()) {
    put_number(out, value.get_double());
  } else {
    out += json::serialize(value);
  }
}

}  // namespace

std::string json_text(const json::value& value) {
  std::string out;
  put_value(out, value);
  return out;
}

}  // namespace lem
