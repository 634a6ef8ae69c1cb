#include "common/net/tls.hpp"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <array>
#include <utility>

#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::net {
namespace {

constexpr std::uint8_t alert_record = 0x15;
constexpr std::uint8_t handshake_record = 0x16;

std::string first_error() {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "an unknown fault";
}

void require(int result, std::string_view what, const std::string& path) {
  if (result == 1) return;
  throw Error(ErrorKind::invalid, fmt::format("cannot use {} as {}: {}", quote(path), what, first_error()));
}

std::string fingerprints(X509_STORE* store) {
  std::string all;
  STACK_OF(X509)* certificates = X509_STORE_get1_all_certs(store);
  for (int i = 0; i < sk_X509_num(certificates); ++i) {
    std::array<std::uint8_t, EVP_MAX_MD_SIZE> digest{};
    X509_digest(sk_X509_value(certificates, i), EVP_sha256(), digest.data(), nullptr);
    all += as_text(digest);
  }
  sk_X509_pop_free(certificates, X509_free);
  return all;
}

}  // namespace

TlsContext::TlsContext(bool is_server, const TlsFiles& files)
    : context_(SSL_CTX_new(is_server ? TLS_server_method() : TLS_client_method()), SSL_CTX_free) {
  SSL_CTX* context = context_.get();
  if (context == nullptr) throw Error(ErrorKind::io, "cannot set up TLS: " + first_error());
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  // No resumption: every connection is checked against the authorities of the day.
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_num_tickets(context, 0);
  SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });  // never prompt
  ERR_clear_error();
  if (!files.certificate.empty() || !files.key.empty()) {
    const std::string& key = files.key.empty() ? files.certificate : files.key;
    require(SSL_CTX_use_certificate_chain_file(context, files.certificate.c_str()), "a PEM certificate",
            files.certificate);
    require(SSL_CTX_use_PrivateKey_file(context, key.c_str(), SSL_FILETYPE_PEM),
            "the certificate's unencrypted PEM key", key);
    require(SSL_CTX_check_private_key(context), "the certificate's key", key);
  }
  if (!files.authority.empty()) {
    require(SSL_CTX_load_verify_file(context, files.authority.c_str()), "trusted PEM certificates", files.authority);
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
    trust_ = fingerprints(SSL_CTX_get_cert_store(context));
  } else if (!is_server) {
    SSL_CTX_set_default_verify_paths(context);
  }
  if (!is_server || !files.authority.empty())
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
}

TlsContext TlsContext::server(const TlsFiles& files) {
  return {true, files};
}

TlsContext TlsContext::client(const TlsFiles& files) {
  return {false, files};
}

Timestamp TlsContext::expiry() const {
  std::tm parts{};
  const X509* certificate = SSL_CTX_get0_certificate(context_.get());
  if (certificate == nullptr || ASN1_TIME_to_tm(X509_get0_notAfter(certificate), &parts) != 1 || parts.tm_year > 360) {
    return Timestamp::max();
  }
  return Timestamp(std::chrono::seconds(timegm(&parts)));
}

TlsChannel::TlsChannel(const TlsContext& context) : ssl_(SSL_new(context.context_.get()), SSL_free) {
  if (!ssl_) throw Error(ErrorKind::io, "cannot set up TLS: " + first_error());
  SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  SSL_set_accept_state(ssl_.get());
}

TlsChannel::TlsChannel(const TlsContext& context, const std::string& server_name) : TlsChannel(context) {
  server_name_ = server_name;
  SSL_set_connect_state(ssl_.get());
  X509_VERIFY_PARAM* wanted = SSL_get0_param(ssl_.get());
  if (X509_VERIFY_PARAM_set1_ip_asc(wanted, server_name.c_str()) != 1) {
    X509_VERIFY_PARAM_set_hostflags(wanted, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    if (server_name.empty() || X509_VERIFY_PARAM_set1_host(wanted, server_name.data(), server_name.size()) != 1) {
      throw Error(ErrorKind::invalid, fmt::format("{} cannot be a certificate's name", quote(server_name)));
    }
    SSL_ctrl(ssl_.get(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, server_name_.data());
  }
  ERR_clear_error();
  check(SSL_do_handshake(ssl_.get()));
}

bool TlsChannel::established() const {
  return SSL_is_init_finished(ssl_.get()) == 1;
}

void TlsChannel::check(int result) const {
  const int code = SSL_get_error(ssl_.get(), result);
  if (code == SSL_ERROR_NONE || code == SSL_ERROR_WANT_READ || code == SSL_ERROR_ZERO_RETURN) return;
  const bool client = !server_name_.empty();
  const int reason = ERR_GET_REASON(ERR_peek_error());
  const std::string text = first_error();
  const long verdict = SSL_get_verify_result(ssl_.get());
  if (verdict == X509_V_ERR_HOSTNAME_MISMATCH || verdict == X509_V_ERR_IP_ADDRESS_MISMATCH) {
    throw Distrust(
        fmt::format("the server's certificate is not for the name {}; connect by a name that "
                    "it has, or give that name as the server name",
                    quote(server_name_)));
  }
  if (verdict != X509_V_OK) {
    throw Distrust(fmt::format("the {}'s certificate is not trusted: {}{}", client ? "server" : "client",
                               X509_verify_cert_error_string(verdict),
                               client ? "; name the certificate of its authority as the CA" : ""));
  }
  const int alert = reason - SSL_AD_REASON_OFFSET;
  if (alert == SSL_AD_CERTIFICATE_REQUIRED) throw Distrust("the server requires a client certificate");
  if ((alert >= SSL_AD_BAD_CERTIFICATE && alert <= SSL_AD_CERTIFICATE_UNKNOWN) || alert == SSL_AD_UNKNOWN_CA ||
      alert == SSL_AD_DECRYPT_ERROR) {
    throw Distrust(fmt::format("the {} does not trust our certificate: {}", client ? "server" : "client", text));
  }
  throw Error(established() ? ErrorKind::io : ErrorKind::refused, "TLS failed: " + text);
}

void TlsChannel::receive(ByteView wire, Bytes& plain) {
  if (wire.empty()) return;
  if (!std::exchange(heard_, true) && wire[0] != handshake_record && wire[0] != alert_record) {
    throw Error(ErrorKind::foreign, server_name_.empty()
                                        ? "this port speaks only TLS; use tls:// or https://"
                                        : "the server does not speak TLS on this port; use tcp:// or http://");
  }
  BIO_write(SSL_get_rbio(ssl_.get()), wire.data(), static_cast<int>(wire.size()));
  ERR_clear_error();
  std::array<std::uint8_t, 16'384> piece;  // NOLINT(*-member-init)
  int count = 0;
  while ((count = SSL_read(ssl_.get(), piece.data(), piece.size())) > 0) put_bytes(plain, ByteView(piece).first(count));
  check(count);
  write_waiting();
}

void TlsChannel::send(ByteView plain) {
  put_bytes(waiting_, plain);
  write_waiting();
}

void TlsChannel::write_waiting() {
  if (waiting_.empty() || !established()) return;
  ERR_clear_error();
  const Bytes plain = std::exchange(waiting_, {});
  check(SSL_write(ssl_.get(), plain.data(), static_cast<int>(plain.size())));
}

void TlsChannel::close() {
  if (established()) SSL_shutdown(ssl_.get());
  ERR_clear_error();
}

void TlsChannel::take_output(Bytes& wire) {
  BIO* output = SSL_get_wbio(ssl_.get());
  const std::size_t count = BIO_ctrl_pending(output);
  if (count == 0) return;
  wire.resize(wire.size() + count);
  BIO_read(output, &wire[wire.size() - count], static_cast<int>(count));
}

}  // namespace lem::net
