#include "client/cli/certificates.hpp"

#include <fmt/core.h>
#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/x509v3.h>

#include <array>
#include <memory>

#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::cli {
namespace {

template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

void require(bool succeeded) {
  if (!succeeded) throw Error(ErrorKind::io, "OpenSSL could not make the credentials");
}

template <class Write>
std::string to_pem(Write write) {
  const Owned<BIO> memory(BIO_new(BIO_s_mem()), BIO_free_all);
  require(memory && write(memory.get()) == 1);
  std::string text(BIO_ctrl_pending(memory.get()), '\0');
  BIO_read(memory.get(), text.data(), static_cast<int>(text.size()));
  return text;
}

void extend(X509* certificate, int kind, const std::string& value) {
  const Owned<X509_EXTENSION> extension(X509V3_EXT_conf_nid(nullptr, nullptr, kind, value.c_str()),
                                        X509_EXTENSION_free);
  require(extension && X509_add_ext(certificate, extension.get(), -1) == 1);
}

std::string alternative_name(const std::string& name) {
  if (Owned<ASN1_OCTET_STRING>(a2i_IPADDRESS(name.c_str()), ASN1_OCTET_STRING_free)) return "IP:" + name;
  constexpr std::string_view allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.";
  if (name.empty() || name.find_first_not_of(allowed) != std::string::npos) {
    throw Error(ErrorKind::invalid, quote(name) + " is neither a host name nor an IP address");
  }
  return "DNS:" + name;
}

}  // namespace

Identity make_identity(std::span<const std::string> names, std::chrono::days lifetime) {
  std::string alternatives;
  for (const std::string& name : names) alternatives += (alternatives.empty() ? "" : ",") + alternative_name(name);
  const Owned<EVP_PKEY> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"), EVP_PKEY_free);
  const Owned<X509> owner(X509_new(), X509_free);
  X509* certificate = owner.get();
  require(key && owner);
  // The random part keeps two certificates for one name apart in a file of trusted ones.
  const std::string tag = make_token().substr(0, 15);
  X509_NAME* subject = X509_get_subject_name(certificate);
  const auto add_name = [&](const char* field, const std::string& text) {
    require(X509_NAME_add_entry_by_txt(subject, field, MBSTRING_UTF8, as_bytes(text).data(),
                                       static_cast<int>(text.size()), -1, 0) == 1);
  };
  add_name("O", "lemstream " + tag);
  add_name("CN", names.front().substr(0, 64));
  require(X509_set_version(certificate, X509_VERSION_3) == 1 && X509_set_issuer_name(certificate, subject) == 1 &&
          X509_set_pubkey(certificate, key.get()) == 1 &&
          ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate), std::stoull(tag, nullptr, 16) + 1) == 1 &&
          X509_time_adj_ex(X509_getm_notBefore(certificate), -1, 0, nullptr) != nullptr &&
          X509_time_adj_ex(X509_getm_notAfter(certificate), static_cast<int>(lifetime.count()), 0, nullptr) != nullptr);
  extend(certificate, NID_subject_alt_name, alternatives);
  extend(certificate, NID_basic_constraints, "critical,CA:FALSE");
  extend(certificate, NID_ext_key_usage, "serverAuth,clientAuth");
  require(X509_sign(certificate, key.get(), EVP_sha256()) > 0);
  return {to_pem([&](BIO* out) { return PEM_write_bio_X509(out, certificate); }), to_pem([&](BIO* out) {
            return PEM_write_bio_PrivateKey(out, key.get(), nullptr, nullptr, 0, nullptr, nullptr);
          })};
}

std::string make_token() {
  std::array<std::uint8_t, 32> random{};
  require(RAND_bytes(random.data(), random.size()) == 1);
  std::string token;
  for (const std::uint8_t byte : random) token += fmt::format("{:02x}", byte);
  return token;
}

}  // namespace lem::cli
