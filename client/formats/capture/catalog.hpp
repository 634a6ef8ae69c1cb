#pragma once

#include <map>

#include "client/formats/base/pmu_choice.hpp"
#include "client/formats/capture/senders.hpp"
#include "proto/c37118/config.hpp"
#include "proto/c37118/modified_watch.hpp"

namespace lem::formats::capture {

/// What makes a PMU the same one, over any number of connections.
struct PmuKey {
  c37118::IdCode id{};
  c37118::IdCode stream_id{};
  Host host{};
  std::string station;  ///< with "#2" and so on, where one frame has several PMUs that are otherwise alike

  [[nodiscard]] static PmuKey of(const Flow& flow, const c37118::Config& config, std::size_t pmu);
  bool operator==(const PmuKey&) const = default;
  std::strong_ordering operator<=>(const PmuKey&) const = default;
};

[[nodiscard]] bool matches(const Choice& choice, const Flow& flow, const c37118::Config& config, const PmuKey& key);

/// The PMUs that have given rows, and by which flows.
class Catalog {
 public:
  /// Past this many pairs of a PMU and a flow, further ones are not told apart.
  static constexpr std::size_t max_entries = 16384;

  void add(const PmuKey& key, const Flow& flow, const c37118::Pmu& pmu, const Rows& rows,
           const Senders::Device& device);
  /// If a PMU has this IDCODE as its own, forgets those that only share it as their stream's.
  void prefer(c37118::IdCode id);

  [[nodiscard]] bool empty() const { return pmus_.empty(); }
  /// Whether there are several PMUs, or flows of one that run side by side and so are no reconnection.
  [[nodiscard]] bool ambiguous() const;
  /// Of the first PMU. The schema has every channel of all its configurations.
  [[nodiscard]] const PmuKey& key() const { return pmus_.begin()->first; }
  [[nodiscard]] const Schema& schema() const { return pmus_.begin()->second.schema; }
  /// One line that lists the PMUs.
  [[nodiscard]] std::string list() const;
  /// Adds to the first PMU's schema its configuration, if that never changed, and whether it says that it is relayed.
  void add_provenance(Schema& schema) const;
  /// The flags that tell them apart.
  [[nodiscard]] std::string_view remedy() const;

 private:
  struct Entry {
    c37118::Pmu latest;
    Schema schema;
    std::map<Flow, std::uint64_t> flows;
    Flow last_flow;
    std::uint64_t rows = 0;
    bool side_by_side = false;
    Senders::Device device;  ///< null once it has changed
    c37118::ModifiedWatch modified;
    bool is_relayed = false;
  };

  std::map<PmuKey, Entry> pmus_;
  std::size_t entries_ = 0;
};

}  // namespace lem::formats::capture
