#pragma once

#include <variant>

#include "server/devices/identity/description.hpp"

// What is remembered of C37.118 devices, and its bytes. docs/formats/journal.md gives the layout.
namespace lem::server {

/// One way by which frames come. Devices behind one NAT address that share an IDCODE share a route too.
struct Route {
  std::string origin;  ///< the address that is dialled, or else the sender's host
  c37118::IdCode id{};

  bool operator==(const Route&) const = default;
  std::strong_ordering operator<=>(const Route&) const = default;
};

/// A PMU as it last showed itself on one route.
struct Sighting {
  Route route;
  PmuDescription pmu;
  std::uint32_t place = 0;  ///< see `place_of`
  /// The source port, while it is the one by which release 1.0.0 told the device apart. Otherwise 0.
  std::uint16_t port = 0;

  bool operator==(const Sighting&) const = default;
};

/// The PMU that a stream belongs to.
struct PmuNote {
  static constexpr std::size_t max_sightings = 8;

  enum class Standing : std::uint8_t {
    current,
    doubtful,  ///< it or a namesake has gone on in another stream, and nothing told which
    lapsed,    ///< it has long been away while a namesake was there, which therefore comes first
    retired,   ///< only its name is kept from others
  };

  std::string stream;
  std::string named_by;  ///< the key `stream` of its [[ingest]], or empty
  Standing standing = Standing::current;
  std::optional<double> level;      ///< its highest voltage when last heard
  std::vector<std::string> labels;  ///< of its channels, as the stream has them
  std::vector<Sighting> sightings;  ///< at least one, and the latest first

  bool operator==(const PmuNote&) const = default;
};

/// The last configuration of a sender that is not dialled, which a UDP device may never send again.
struct SenderNote {
  Route route;
  std::uint16_t port = 0;  ///< 0 over TCP
  Bytes frames;
  c37118::Config config;  ///< that the last of `frames` gives

  /// Whether their frames differ only in when they were sent.
  [[nodiscard]] bool says_the_same(const SenderNote& other) const;
};

[[nodiscard]] Bytes serialize(const PmuNote& note);
[[nodiscard]] Bytes serialize(const SenderNote& note);

/// A sender's note as release 1.0.0 wrote it, with the names of its PMUs' streams.
struct OldNote {
  SenderNote sender;
  std::uint16_t slot = 0;  ///< that release tried the lowest first
  std::vector<PmuNote> pmus;
};

/// Throws `unsupported` for a note of a later release, and something else for a damaged one.
[[nodiscard]] std::variant<PmuNote, SenderNote, OldNote> parse_note(ByteView bytes);

}  // namespace lem::server
