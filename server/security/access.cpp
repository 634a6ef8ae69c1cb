#include "server/security/access.hpp"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include "core/base/bytes.hpp"

namespace lem::server {

Rights Rights::everything() {
  const Patterns all(std::array{std::string("*")});
  return {"", all, all};
}

TokenDigest digest_of(std::string_view token) {
  TokenDigest digest{};
  if (!token.empty()) SHA256(as_bytes(token).data(), token.size(), digest.data());
  return digest;
}

void Access::replace(std::vector<Token> tokens) {
  const Lock lock(mutex_);
  tokens_ = std::move(tokens);
  ++version_;
}

Rights Access::rights_of(const TokenDigest& digest) const {
  const Lock lock(mutex_);
  if (tokens_.empty()) return Rights::everything();
  if (digest == TokenDigest{}) throw Error(ErrorKind::refused, "this daemon needs a token, and none was given");
  const Token* found = nullptr;
  for (const Token& token : tokens_) {
    if (CRYPTO_memcmp(token.digest.data(), digest.data(), digest.size()) == 0) found = &token;
  }
  if (found == nullptr) throw Error(ErrorKind::refused, "the token is not one that this daemon knows");
  return found->rights;
}

void Grant::confirm() {
  const std::uint64_t version = access_.version();
  if (version == version_) return;
  if (access_.rights_of(digest_) != rights_) throw Error(ErrorKind::io, "the token's rights have changed");
  version_ = version;
}

}  // namespace lem::server
