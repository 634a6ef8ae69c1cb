#include "common/nats/credentials.hpp"

#include <fmt/core.h>
#include <openssl/evp.h>

#include <algorithm>
#include <boost/crc.hpp>
#include <sstream>

#include "common/nats/document.hpp"
#include "common/text/small_file.hpp"
#include "common/text/token.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::broker {
namespace {

constexpr std::string_view base32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

Bytes from_base32(std::string_view text) {
  Bytes bytes;
  std::size_t bits = 0;
  unsigned count = 0;
  for (const char digit : text) {
    bits = bits << 5U | base32.find(digit);
    count += 5;
    if (count < 8) continue;
    count -= 8;
    bytes.push_back(static_cast<std::uint8_t>(bits >> count));
  }
  return bytes;
}

std::string name_in(std::string_view jwt) try {
  const std::size_t first = jwt.find('.') + 1;
  const Bytes claims = from_base64(jwt.substr(first, jwt.rfind('.') - first)).value_or(Bytes{});
  return Document(as_text(claims)).text("/name");
} catch (const Error&) {
  throw Error(ErrorKind::invalid, "its JWT is damaged");
}

}  // namespace

// The lines around the two are only for people.
Credentials::Credentials(std::string_view text) {
  Bytes seed;  // two bytes for its kind, the key, and a checksum
  std::istringstream words{std::string(trimmed_token(text))};
  for (std::string word; words >> word;) {
    if (word.starts_with("eyJ") && std::ranges::count(word, '.') == 2) jwt_ = word;
    if (word.starts_with("SU") && word.size() == 58 && word.find_first_not_of(base32) == std::string::npos)
      seed = from_base32(word);
  }
  if (jwt_.empty()) throw Error(ErrorKind::invalid, "it has no JWT");
  if (seed.empty()) throw Error(ErrorKind::invalid, "it has no user's seed, which is 58 characters that begin with SU");
  boost::crc_xmodem_t checksum;
  checksum.process_bytes(seed.data(), 34);
  if (checksum.checksum() != seed[34] + 256 * seed[35]) throw Error(ErrorKind::invalid, "its seed is damaged");
  std::copy_n(seed.begin() + 2, seed_.size(), seed_.begin());
  user_ = name_in(jwt_);
}

Credentials Credentials::load(const std::string& path) try {
  return Credentials(read_small_file(path));
} catch (const Error& error) {
  throw Error(ErrorKind::invalid, fmt::format("cannot use {} as NATS credentials: {}", quote(path), error.what()));
}

std::string Credentials::sign(std::string_view nonce) const {
  const std::unique_ptr<EVP_PKEY, void (*)(EVP_PKEY*)> key(
      EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, nullptr, seed_.data(), seed_.size()), EVP_PKEY_free);
  const std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  std::array<std::uint8_t, 64> signature{};
  std::size_t size = signature.size();
  if (!key || !context || EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr, key.get()) != 1 ||
      EVP_DigestSign(context.get(), signature.data(), &size, as_bytes(nonce).data(), nonce.size()) != 1) {
    throw Error(ErrorKind::unsupported, "OpenSSL cannot sign with Ed25519 here");
  }
  return to_base64(signature);
}

}  // namespace lem::broker
