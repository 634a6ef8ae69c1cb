#pragma once

#include <array>
#include <atomic>
#include <memory>

#include "common/text/pattern.hpp"
#include "core/base/mutex.hpp"
#include "server/base/quota.hpp"

namespace lem::server {

/// What the holder of a token may do.
struct Rights {
  std::string name;  ///< the token's, for logs; empty where there are no tokens
  Patterns publish;
  Patterns read;

  [[nodiscard]] static Rights everything();
  /// Whether `read` covers all streams that there could be.
  [[nodiscard]] bool reads_all() const { return read.matches_everything(); }
  bool operator==(const Rights&) const = default;
};

/// A token's SHA-256. The token itself is not kept, so it cannot reach a log.
using TokenDigest = std::array<std::uint8_t, 32>;

[[nodiscard]] TokenDigest digest_of(std::string_view token);

struct Token {
  TokenDigest digest{};
  Rights rights;
};

/// The tokens in force. With none, everybody may do everything. Thread-safe.
class Access {
 public:
  explicit Access(std::vector<Token> tokens) : tokens_(std::move(tokens)) {}

  void replace(std::vector<Token> tokens);
  /// Throws `refused` for a token that is missing or unknown. The time it takes tells nothing of any token.
  [[nodiscard]] Rights rights_of(const TokenDigest& digest) const;
  /// Places for strangers whose greeting is long, so that a crowd of them cannot take the memory.
  [[nodiscard]] Quota& long_greetings() const { return long_greetings_; }
  /// Rises with each `replace`.
  [[nodiscard]] std::uint64_t version() const { return version_; }

 private:
  mutable Mutex mutex_;
  std::vector<Token> tokens_ LEM_GUARDED_BY(mutex_);
  std::atomic<std::uint64_t> version_ = 0;
  mutable Quota long_greetings_{32};
};

/// A connection's rights, which end when its token is withdrawn or changed.
class Grant {
 public:
  Grant(const Access& access, std::string_view token)
      : access_(access), digest_(digest_of(token)), version_(access.version()), rights_(access.rights_of(digest_)) {}

  [[nodiscard]] const Rights& rights() const { return rights_; }
  /// Throws if the rights are no longer what they were.
  void confirm();

 private:
  const Access& access_;
  TokenDigest digest_;
  std::uint64_t version_;
  Rights rights_;
};

}  // namespace lem::server
