#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <tuple>

#include "client/formats/csv/names.hpp"
#include "client/formats/csv/units.hpp"
#include "client/python/native/table.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"
#include "core/layout/kind.hpp"

// Rows cross over through the buffer protocol alone, so the module depends on no version of NumPy.
namespace lem::python {

namespace py = pybind11;

[[nodiscard]] inline Timestamp to_timestamp(std::int64_t count) {
  return Timestamp(std::chrono::nanoseconds(count));
}

[[nodiscard]] inline std::int64_t to_count(Timestamp time) {
  return time.time_since_epoch().count();
}

/// The bytes of one column. It lives as long as an array uses it.
class Column {
 public:
  template <class T>
  explicit Column(std::vector<T> values) : size_(values.size() * sizeof(T)) {
    values.reserve(1);  // a buffer must have an address
    const auto owner = std::make_shared<std::vector<T>>(std::move(values));
    data_ = std::shared_ptr<void>(owner, owner->data());
  }

  [[nodiscard]] py::buffer_info buffer() const {
    return {static_cast<std::uint8_t*>(data_.get()), static_cast<py::ssize_t>(size_)};
  }

 private:
  std::size_t size_;
  std::shared_ptr<void> data_;
};

/// A name, a kind unless the name must tell it, a unit, `is_decoded` and `device`.
using ChannelFields = std::tuple<std::string, std::optional<std::string>, std::string, bool, py::bytes>;

[[nodiscard]] inline py::bytes to_python(const Bytes& bytes) {
  return as_text(bytes);
}

[[nodiscard]] inline Bytes to_bytes(const py::bytes& bytes) {
  const std::string_view text = bytes;
  return {text.begin(), text.end()};
}

/// Gives the columns away, as (stream, channels, device, times, status, columns).
[[nodiscard]] inline py::list to_python(std::vector<Part> parts) {
  py::list all;
  for (Part& part : parts) {
    py::list channels;
    py::list columns;
    for (const Channel& channel : part.schema.channels) {
      const bool is_open = channel.kind == Kind::other && channel.origin == KindOrigin::name;
      channels.append(py::make_tuple(channel.name, is_open ? py::none() : py::cast(to_string(channel.kind)),
                                     channel.unit, channel.is_decoded, to_python(channel.device)));
    }
    for (std::vector<double>& column : part.rows.columns) columns.append(Column(std::move(column)));
    all.append(py::make_tuple(part.stream, channels, to_python(part.schema.device),
                              part.schema.has_time ? py::cast(Column(std::move(part.rows.times))) : py::none(),
                              part.schema.has_status ? py::cast(Column(std::move(part.rows.status))) : py::none(),
                              columns));
  }
  return all;
}

/// A table that holds on to its arrays, so that it can be read without the GIL.
class HeldTable : public Table {
 public:
  HeldTable(const std::vector<ChannelFields>& channels, const py::bytes& device,
            const std::optional<py::buffer>& all_times, const std::optional<py::buffer>& all_status,
            const std::vector<py::buffer>& all_columns) {
    schema = {.has_time = all_times.has_value(), .has_status = all_status.has_value(), .device = to_bytes(device)};
    for (const ChannelFields& fields : channels) schema.channels.push_back(to_channel(fields));
    if (all_times) times = hold<Timestamp>(*all_times);
    if (all_status) status = hold<Status>(*all_status);
    for (const py::buffer& column : all_columns) columns.push_back(hold<double>(column));
    if (columns.size() != channels.size()) throw py::value_error("each channel needs one column");
  }
  HeldTable(const HeldTable&) = delete;
  HeldTable& operator=(const HeldTable&) = delete;

 private:
  static Channel to_channel(const ChannelFields& fields) {
    const auto& [name, kind, unit, is_decoded, device] = fields;
    Channel channel = kind ? Channel{name, parse_kind(*kind), unit}
                           : formats::csv::with_unit(formats::csv::channel_named(name), unit);
    if (kind && channel.kind == Kind::other) channel.origin = KindOrigin::user;
    channel.is_decoded = is_decoded;
    channel.device = to_bytes(device);
    return channel;
  }

  template <class T>
  std::span<const T> hold(const py::buffer& buffer) {
    const py::buffer_info& info = held_.emplace_back(buffer.request());
    const bool is_dense = info.ndim == 1 && info.itemsize == sizeof(T) &&
                          (info.size < 2 || info.strides[0] == sizeof(T)) &&
                          reinterpret_cast<std::uintptr_t>(info.ptr) % alignof(T) == 0;
    if (!is_dense || info.size != held_.front().size)
      throw py::value_error("columns must be contiguous, aligned and of one length");
    return {static_cast<const T*>(info.ptr), static_cast<std::size_t>(info.size)};
  }

  std::vector<py::buffer_info> held_;
};

}  // namespace lem::python
