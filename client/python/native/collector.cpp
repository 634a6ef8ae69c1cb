#include "client/python/native/collector.hpp"

#include <utility>

#include "core/layout/provenance.hpp"

namespace lem::python {
namespace {

/// Makes `schema` true of further rows, whose equal schema is `more`.
void merge_provenance(Schema& schema, const Schema& more) {
  bool is_same_device = schema.device == more.device;
  for (std::size_t i = 0; i < schema.channels.size(); ++i) {
    Channel& channel = schema.channels[i];
    channel.is_decoded = channel.is_decoded || more.channels[i].is_decoded;
    is_same_device = is_same_device && channel.device == more.channels[i].device;
  }
  if (!is_same_device) forget_device(schema);
}

}  // namespace

void Collector::add(const std::string& stream, const Schema& schema, const Rows& rows, std::size_t first,
                    std::size_t count) {
  std::vector<Part>& parts = streams_[stream];
  if (count == 0 && !parts.empty()) return;
  if (!parts.empty() && parts.back().rows.empty()) parts.pop_back();
  if (parts.empty() || parts.back().schema != schema) {
    parts.push_back({stream, schema});
    parts.back().rows.reset(schema.channels.size());
  }
  if (count == 0) return;
  merge_provenance(parts.back().schema, schema);
  parts.back().rows.append(rows, first, count);
}

std::size_t Collector::size(const std::string& stream) const {
  std::size_t count = 0;
  if (const auto found = streams_.find(stream); found != streams_.end()) {
    for (const Part& part : found->second) count += part.rows.size();
  }
  return count;
}

std::vector<Part> Collector::take() {
  std::vector<Part> all;
  for (auto& [stream, parts] : std::exchange(streams_, {})) {
    for (Part& part : parts) all.push_back(std::move(part));
  }
  return all;
}

}  // namespace lem::python
