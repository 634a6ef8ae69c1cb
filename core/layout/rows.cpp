#include "lem/rows.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "core/base/text.hpp"
#include "core/layout/kind.hpp"
#include "core/layout/provenance.hpp"
#include "lem/error.hpp"

namespace lem {
namespace {

template <class T>
void append_part(std::vector<T>& to, const std::vector<T>& from, std::size_t first, std::size_t count) {
  if (from.empty()) return;
  const auto part = std::span(from).subspan(first, count);
  to.insert(to.end(), part.begin(), part.end());
}

template <class T>
void erase_first(std::vector<T>& items, std::size_t count) {
  items.erase(items.begin(), items.begin() + static_cast<std::ptrdiff_t>(std::min(count, items.size())));
}

}  // namespace

void Rows::reset(std::size_t channels) {
  times.clear();
  status.clear();
  columns.resize(channels);
  for (auto& column : columns) column.clear();
}

void Rows::append(const Rows& other, std::size_t first, std::size_t count) {
  if (columns.empty()) columns.resize(other.columns.size());
  append_part(times, other.times, first, count);
  append_part(status, other.status, first, count);
  for (std::size_t i = 0; i < other.columns.size(); ++i) append_part(columns.at(i), other.columns[i], first, count);
}

void Rows::erase_front(std::size_t count) {
  erase_first(times, count);
  erase_first(status, count);
  for (auto& column : columns) erase_first(column, count);
}

void validate(const Schema& schema) {
  if (schema.channels.empty()) throw Error(ErrorKind::invalid, "a stream needs at least one channel");
  if (schema.channels.size() > max_channels) {
    throw Error(ErrorKind::too_large,
                fmt::format("{} channels are more than the limit of {}", schema.channels.size(), max_channels));
  }
  std::set<std::string_view> seen;
  if (const std::size_t bytes = device_bytes(schema); bytes > max_device_bytes) {
    throw Error(ErrorKind::too_large,
                fmt::format("a device's configuration of {} bytes is above the limit of {}", bytes, max_device_bytes));
  }
  for (const Channel& channel : schema.channels) {
    check_name("channel name", channel.name);
    if (!channel.unit.empty()) check_name("unit", channel.unit);
    if (!seen.insert(channel.name).second) {
      throw Error(ErrorKind::invalid, fmt::format("two channels are named {}", quote(channel.name)));
    }
  }
}

bool same_channels(const Schema& a, const Schema& b) {
  return for_version_1(a) == for_version_1(b);
}

void validate(const Rows& rows, const Schema& schema) {
  const std::size_t count = rows.size();
  if (rows.columns.size() != schema.channels.size()) {
    throw Error(ErrorKind::invalid, fmt::format("the rows have {} columns, but the stream has {} channels",
                                                rows.columns.size(), schema.channels.size()));
  }
  if (std::ranges::any_of(rows.columns, [&](const auto& column) { return column.size() != count; })) {
    throw Error(ErrorKind::invalid, "the columns differ in length");
  }
  if (rows.times.size() != (schema.has_time ? count : 0) || rows.status.size() != (schema.has_status ? count : 0)) {
    throw Error(ErrorKind::invalid, fmt::format("{} rows came with {} times and {} status words, against the schema",
                                                count, rows.times.size(), rows.status.size()));
  }
}

std::string_view version() {
  return LEM_VERSION;
}

}  // namespace lem
