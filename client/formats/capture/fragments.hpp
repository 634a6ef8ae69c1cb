#pragma once

#include <map>

#include "client/formats/capture/losses.hpp"
#include "lem/rows.hpp"

namespace lem::formats::capture {

/// Joins the fragments of IP datagrams, in any order. Where they overlap, the first to come counts.
class Defragmenter {
 public:
  static constexpr std::size_t max_datagrams = 256;
  static constexpr std::size_t max_size = 65535;
  /// As in IP itself. An identifier comes round again, and must not meet the remains of its last use.
  static constexpr std::chrono::seconds lifetime{30};

  struct Fragment {
    Host from{};
    Host to{};
    std::uint8_t protocol = 0;
    std::uint32_t id = 0;
    std::size_t offset = 0;
    bool more = false;
    ByteView bytes;
  };

  explicit Defragmenter(ReportLoss report) : report_(std::move(report)) {}

  /// The datagram's payload, once it is whole.
  [[nodiscard]] std::optional<Bytes> add(const Fragment& fragment, std::chrono::sys_seconds now);
  /// Reports those that stayed incomplete.
  void finish();

 private:
  using Key = std::tuple<Host, Host, std::uint8_t, std::uint32_t>;
  struct Partial {
    Bytes bytes;
    std::vector<bool> present;
    std::size_t count = 0;
    std::optional<std::size_t> size;
    std::chrono::sys_seconds last_used;
  };

  void abandon(std::map<Key, Partial>::iterator partial);

  ReportLoss report_;
  std::map<Key, Partial> partials_;
};

}  // namespace lem::formats::capture
