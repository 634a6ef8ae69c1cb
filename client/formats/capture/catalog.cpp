#include "client/formats/capture/catalog.hpp"

#include <fmt/core.h>

#include <set>

#include "core/base/text.hpp"
#include "proto/c37118/data.hpp"

namespace lem::formats::capture {
namespace {

std::string describe(const PmuKey& key, const std::string& route, std::uint64_t rows) {
  const std::string from = key.host == no_flow.from.host ? "" : " from " + route;
  const std::string stream =
      key.stream_id == key.id ? "" : fmt::format(" in stream {}", static_cast<unsigned>(key.stream_id));
  return fmt::format("IDCODE {}{} {}{}, {} rows", static_cast<unsigned>(key.id), stream, quote(key.station), from,
                     rows);
}

}  // namespace

PmuKey PmuKey::of(const Flow& flow, const c37118::Config& config, std::size_t pmu) {
  const c37118::Pmu& own = config.pmus[pmu];
  const auto twins = std::ranges::count_if(std::span(config.pmus).first(pmu), [&](const c37118::Pmu& other) {
    return other.id == own.id && other.station == own.station;
  });
  return {own.id, config.id, flow.from.host, twins == 0 ? own.station : fmt::format("{}#{}", own.station, twins + 1)};
}

bool matches(const Choice& choice, const Flow& flow, const c37118::Config& config, const PmuKey& key) {
  if (!choice.sender.matches(flow.from) || !choice.receiver.matches(flow.to)) return false;
  if (choice.station && *choice.station != key.station) return false;
  if (!choice.idcode) return true;
  const c37118::IdCode id{*choice.idcode};
  return key.id == id || (key.stream_id == id && std::ranges::count(config.pmus, id, &c37118::Pmu::id) == 0);
}

void Catalog::add(const PmuKey& key, const Flow& flow, const c37118::Pmu& pmu, const Rows& rows,
                  const Senders::Device& device) {
  const bool full = entries_ >= max_entries;
  if (full && pmus_.size() > 1 && !pmus_.contains(key)) return;
  Entry& entry = pmus_[key];
  if (entry.rows == 0 || entry.device)
    entry.device = entry.rows == 0 || entry.device == device || *entry.device == *device ? device : nullptr;
  entry.is_relayed = entry.modified.add(rows, device->fullest().data_rate) || entry.is_relayed;
  if (entry.rows == 0 || entry.latest != pmu) {
    entry.latest = pmu;
    entry.schema.has_status = true;
    auto& channels = entry.schema.channels;
    for (const Channel& channel : c37118::schema_of(pmu).channels) {
      const bool known = std::ranges::count(channels, channel.name, &Channel::name) != 0;
      if (!known && channels.size() <= max_channels) channels.push_back(channel);
    }
  }
  if (const auto known = entry.flows.find(flow); known != entry.flows.end()) {
    entry.side_by_side = entry.side_by_side || flow != entry.last_flow;
    known->second += rows.size();
  } else if (!full) {
    entry.flows.emplace(flow, rows.size());
    ++entries_;
  }
  entry.last_flow = flow;
  entry.rows += rows.size();
}

void Catalog::add_provenance(Schema& schema) const {
  const Entry& entry = pmus_.begin()->second;
  if (entry.device && schema == entry.schema) c37118::describe(schema, *entry.device);
  for (Channel& channel : schema.channels) channel.is_decoded = entry.is_relayed;
}

void Catalog::prefer(c37118::IdCode id) {
  const auto other = [id](const auto& entry) { return entry.first.id != id; };
  if (!std::ranges::all_of(pmus_, other)) std::erase_if(pmus_, other);
}

bool Catalog::ambiguous() const {
  return pmus_.size() > 1 || (!empty() && pmus_.begin()->second.side_by_side);
}

std::string Catalog::list() const {
  constexpr std::size_t most = 32;
  std::string text;
  std::size_t count = 0;
  const auto add = [&](const std::string& item) {
    if (++count <= most) text += (count == 1 ? "" : "; ") + item;
  };
  for (const auto& [key, entry] : pmus_) {
    if (!entry.side_by_side) {
      add(describe(key, entry.flows.size() == 1 ? to_string(entry.last_flow.from) : host_text(key.host), entry.rows));
      continue;
    }
    for (const auto& [flow, rows] : entry.flows) {
      add(describe(key, to_string(flow.from) + " to " + to_string(flow.to), rows));
    }
  }
  return count > most ? fmt::format("{}; and {} more", text, count - most) : text;
}

std::string_view Catalog::remedy() const {
  std::set<c37118::IdCode> ids;
  for (const auto& [key, entry] : pmus_) {
    if (!entry.side_by_side && ids.insert(key.id).second) continue;
    return key.host == no_flow.from.host ? "--idcode or --station" : "--idcode, --sender, --receiver or --station";
  }
  return "--idcode";
}

}  // namespace lem::formats::capture
