#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace lem::formats::csv {

/// Turns a file's bytes, in pieces of any size, into UTF-8.
class Transcoder {
 public:
  /// Without `encoding`, UTF-16 and UTF-32 are told by their first bytes, and anything else passes unchanged.
  explicit Transcoder(const std::optional<std::string>& encoding);

  /// Appends to `text`. Empty `bytes` mark the end.
  void convert(std::string_view bytes, std::string& text);

 private:
  void open(const std::string& encoding);

  bool decided_ = false;
  std::string encoding_;
  std::shared_ptr<void> converter_;  ///< null when bytes pass unchanged
  std::string pending_;
  std::size_t offset_ = 0;
};

/// `text` read as Windows-1252, or nothing if it is UTF-8 already or is neither.
[[nodiscard]] std::optional<std::string> from_code_page(std::string_view text);

}  // namespace lem::formats::csv
