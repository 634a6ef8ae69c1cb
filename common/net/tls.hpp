#pragma once

#include <memory>
#include <string>

#include "lem/error.hpp"
#include "lem/rows.hpp"

// OpenSSL's own names, so that its headers stay out of ours.
struct ssl_ctx_st;  // NOLINT(readability-identifier-naming)
struct ssl_st;      // NOLINT(readability-identifier-naming)

// TLS 1.2 and later as a filter of bytes, without sockets.
namespace lem::net {

/// Paths of PEM files; an empty one is not used.
struct TlsFiles {
  std::string certificate;  ///< ours, with any intermediates after it
  std::string key;
  std::string authority;  ///< whom we trust to vouch for the peer

  bool operator==(const TlsFiles&) const = default;
};

/// Certificates and keys, read once. Copies share them. Thread-safe.
class TlsContext {
 public:
  /// With an authority, clients must show a certificate from it. Throws if a file is unusable.
  [[nodiscard]] static TlsContext server(const TlsFiles& files);
  /// Without an authority, the system's are trusted.
  [[nodiscard]] static TlsContext client(const TlsFiles& files);

  /// When our certificate ends.
  [[nodiscard]] Timestamp expiry() const;
  /// Identifies the set of trusted authorities, so that a change of it can be noticed.
  [[nodiscard]] const std::string& trust() const { return trust_; }

 private:
  friend class TlsChannel;
  TlsContext(bool is_server, const TlsFiles& files);

  std::shared_ptr<ssl_ctx_st> context_;
  std::string trust_;
};

/// One side does not accept the other's certificate.
class Distrust : public Error {
 public:
  explicit Distrust(const std::string& message) : Error(ErrorKind::refused, message) {}
};

/// One connection. Besides Distrust, it throws `refused` for a handshake that fails, `foreign` for a peer without TLS,
/// and `io` for damage on the way.
class TlsChannel {
 public:
  /// For the server's side.
  explicit TlsChannel(const TlsContext& context);
  /// For the client's. The server's certificate must be for `server_name`, which is a host name or an IP address.
  TlsChannel(const TlsContext& context, const std::string& server_name);

  /// Appends to `plain` what `wire` completes.
  void receive(ByteView wire, Bytes& plain);
  /// `plain` waits if the peer has not yet been verified.
  void send(ByteView plain);
  /// Tells the peer that nothing follows.
  void close();
  /// Appends what must go on the wire, also after a failure.
  void take_output(Bytes& wire);

  [[nodiscard]] bool established() const;

 private:
  void write_waiting();
  void check(int result) const;

  std::unique_ptr<ssl_st, void (*)(ssl_st*)> ssl_;
  std::string server_name_;
  Bytes waiting_;
  bool heard_ = false;
};

}  // namespace lem::net
