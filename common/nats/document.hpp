#pragma once

#include <boost/json/fwd.hpp>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "lem/rows.hpp"

namespace lem::broker {

/// A JSON object from a server. Servers leave out what is zero, so a field that is absent, or of another type, reads as
/// zero or empty. Fields are named by paths such as "/state/last_seq".
class Document {
 public:
  /// Throws `io` unless `text` is an object.
  explicit Document(std::string_view text);

  [[nodiscard]] bool has(std::string_view path) const { return find(path) != nullptr; }
  [[nodiscard]] bool flag(std::string_view path) const;
  /// Negative numbers, which stand for "no limit", read as 0 too.
  [[nodiscard]] std::uint64_t number(std::string_view path) const;
  [[nodiscard]] std::string text(std::string_view path) const;
  /// From RFC 3339.
  [[nodiscard]] Timestamp time(std::string_view path) const;
  /// The strings of an array, or the keys of an object.
  [[nodiscard]] std::vector<std::string> texts(std::string_view path) const;

 private:
  [[nodiscard]] const boost::json::value* find(std::string_view path) const;

  std::shared_ptr<const boost::json::value> root_;
};

/// `text` as a JSON string, with its quotes.
[[nodiscard]] std::string json_string(std::string_view text);

/// From either alphabet, with or without padding. Nothing if it is not base 64.
[[nodiscard]] std::optional<Bytes> from_base64(std::string_view text);
/// In the alphabet for URLs, without padding.
[[nodiscard]] std::string to_base64(ByteView bytes);

}  // namespace lem::broker
