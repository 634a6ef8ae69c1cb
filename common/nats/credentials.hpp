#pragma once

#include <array>
#include <string>

#include "lem/rows.hpp"

namespace lem::broker {

/// What a NATS .creds file holds: a user's JWT, and the seed of its Ed25519 key.
class Credentials {
 public:
  /// Throws `invalid`, and never repeats a secret in the message.
  explicit Credentials(std::string_view text);
  [[nodiscard]] static Credentials load(const std::string& path);

  [[nodiscard]] const std::string& jwt() const { return jwt_; }
  /// As the JWT gives it; may be empty.
  [[nodiscard]] const std::string& user() const { return user_; }
  /// The answer to a server's challenge.
  [[nodiscard]] std::string sign(std::string_view nonce) const;

 private:
  std::string jwt_;
  std::string user_;
  std::array<std::uint8_t, 32> seed_{};
};

}  // namespace lem::broker
