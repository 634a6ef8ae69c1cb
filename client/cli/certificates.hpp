#pragma once

#include <chrono>
#include <span>
#include <string>

namespace lem::cli {

/// Both in PEM.
struct Identity {
  std::string certificate;
  std::string key;
};

/// A new P-256 key, and a certificate that it signs itself, for the given host names and IP addresses. The peer trusts
/// it by holding a copy.
[[nodiscard]] Identity make_identity(std::span<const std::string> names, std::chrono::days lifetime);

/// 256 random bits, in hex.
[[nodiscard]] std::string make_token();

}  // namespace lem::cli
