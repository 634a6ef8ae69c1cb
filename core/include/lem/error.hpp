#pragma once

#include <stdexcept>
#include <string>

namespace lem {

enum class ErrorKind {
  invalid,      ///< a setting, an argument or a user's input is wrong
  foreign,      ///< the bytes are not in the expected format at all
  unsupported,  ///< a version or feature that this release does not know
  corrupt,      ///< the right format, but damaged or truncated
  too_large,    ///< past a documented limit
  io,           ///< a file or a connection failed; trying again may help
  refused,      ///< the peer understood and said no
};

/// The one exception type of the libraries. `what()` is a single line that names the cause.
class Error : public std::runtime_error {
 public:
  Error(ErrorKind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}

  [[nodiscard]] ErrorKind kind() const noexcept { return kind_; }

 private:
  ErrorKind kind_;
};

}  // namespace lem
