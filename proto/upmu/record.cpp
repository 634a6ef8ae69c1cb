#include "proto/upmu/record.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>

#include "core/base/bytes.hpp"

namespace lem::upmu {
namespace {

namespace chrono = std::chrono;

constexpr std::size_t status_offset = 28;
constexpr std::size_t phasor_offset = 508;
constexpr std::size_t base_channels = 12;
constexpr Status extension_mask = 0xE0;

template <class T>
T at(ByteView bytes, std::size_t offset) {
  return ByteReader(bytes.subspan(offset), "a record").fixed<T>();
}

/// A phasor has its angle first and its magnitude second, which is the opposite of the channels' order.
std::size_t offset_of(std::size_t channel, std::size_t slot) {
  if (channel >= base_channels) return base_record_size + ((channel - base_channels) * slots + slot) * 4;
  return phasor_offset + (channel / 2 * slots + slot) * 8 + (channel % 2 == 0 ? 4 : 0);
}

Schema make_schema(bool extended) {
  Schema result{.has_status = true};
  for (const std::string phase : {"L1", "L2", "L3", "C1", "C2", "C3"}) {
    const bool current = phase[0] == 'C';
    result.channels.push_back(
        {phase + "MAG", current ? Kind::current_magnitude : Kind::voltage_magnitude, current ? "A" : "V"});
    result.channels.push_back({phase + "ANG", current ? Kind::current_angle : Kind::voltage_angle, "deg"});
  }
  if (extended) {
    result.channels.insert(result.channels.end(), {{"FUND_W", Kind::other, "W"},
                                                   {"FUND_VAR", Kind::other, "var"},
                                                   {"FUND_VA", Kind::other, "VA"},
                                                   {"FUND_DPF", Kind::other, ""},
                                                   {"FREQ_L1_1S", Kind::frequency, "Hz"},
                                                   {"FREQ_L1_C37", Kind::frequency, "Hz"}});
  }
  return result;
}

void parse_time(ByteView bytes, Record& record) {
  const auto [year, month, day, hour, minute, second] = at<std::array<std::int32_t, 6>>(bytes, 4);
  const auto within = [](int value, int least, int most) { return value >= least && value <= most; };
  const chrono::year_month_day date{chrono::year(year), chrono::month(month), chrono::day(day)};
  if (!within(year, 1700, 2261) || !within(month, 1, 12) || !within(day, 1, 31) || !date.ok() || !within(hour, 0, 23) ||
      !within(minute, 0, 59) || !within(second, 0, 60)) {
    throw Error(ErrorKind::corrupt, fmt::format("a record has the impossible time {}-{}-{} {}:{}:{}", year, month, day,
                                                hour, minute, second));
  }
  record.second = chrono::sys_days(date) + chrono::hours(hour) + chrono::minutes(minute) + chrono::seconds(second);
  record.leap = second == 60;
}

}  // namespace

const Schema& schema(bool extended) {
  static const std::array<Schema, 2> both{make_schema(false), make_schema(true)};
  return both[extended ? 1 : 0];
}

std::size_t record_size(ByteView start) {
  for (std::size_t slot = 0; slot < slots; ++slot) {
    if ((at<Status>(start, status_offset + 4 * slot) & extension_mask) != 0) return extended_record_size;
  }
  return base_record_size;
}

void parse_record(ByteView bytes, Record& record) {
  const double interval = at<float>(bytes, 0);
  const double rate = std::round(1000 / interval);
  if (!(rate >= 1 && rate <= slots)) {
    throw Error(ErrorKind::corrupt,
                fmt::format("a record has {} ms between samples, which is not 1 to 120 a second", interval));
  }
  parse_time(bytes, record);
  record.extended = bytes.size() == extended_record_size;
  Rows& rows = record.rows;
  rows.reset(schema(record.extended).channels.size());
  const auto count = static_cast<std::int64_t>(rate);
  for (std::int64_t slot = 0; slot < count; ++slot) {
    rows.times.push_back(record.second + chrono::nanoseconds(slot * 1'000'000'000 / count));
    rows.status.push_back(at<Status>(bytes, status_offset + 4 * slot));
    for (std::size_t channel = 0; channel < rows.columns.size(); ++channel) {
      rows.columns[channel].push_back(at<float>(bytes, offset_of(channel, slot)));
    }
  }
}

void put_record(Bytes& out, const Rows& rows) {
  if (rows.empty() || rows.size() > slots)
    throw Error(ErrorKind::invalid, "a µPMU record holds 1 to 120 rows a second");
  const bool extended = rows.columns.size() > base_channels;
  const std::size_t start = out.size();
  out.resize(start + (extended ? extended_record_size : base_record_size));
  const auto set = [&](std::size_t offset, auto value) { std::memcpy(&out[start + offset], &value, sizeof value); };
  const auto day = chrono::floor<chrono::days>(rows.times[0]);
  const chrono::year_month_day date(day);
  const auto second = static_cast<int>(chrono::floor<chrono::seconds>(rows.times[0] - day).count());
  set(0, 1000.0F / static_cast<float>(rows.size()));
  set(4, std::array<std::int32_t, 6>{
             static_cast<int>(date.year()), static_cast<int>(static_cast<unsigned>(date.month())),
             static_cast<int>(static_cast<unsigned>(date.day())), second / 3600, second / 60 % 60, second % 60});
  for (std::size_t slot = 0; slot < rows.size(); ++slot) {
    set(status_offset + 4 * slot, extended ? rows.status[slot] | 0x20U : rows.status[slot] & ~extension_mask);
    for (std::size_t channel = 0; channel < rows.columns.size(); ++channel) {
      set(offset_of(channel, slot), static_cast<float>(rows.columns[channel][slot]));
    }
  }
}

MessageHead parse_message_head(ByteView bytes) {
  const auto [id, path, serial, payload] = at<std::array<std::uint32_t, 4>>(bytes, 0);
  if (path > MessageHead::max_path || serial > MessageHead::max_serial || payload > MessageHead::max_payload) {
    throw Error(
        ErrorKind::too_large,
        fmt::format("not a µPMU's message: its path, serial number and file have {}, {} and {} bytes, and the "
                    "limits are {}, {} and {}",
                    path, serial, payload, MessageHead::max_path, MessageHead::max_serial, MessageHead::max_payload));
  }
  return {id, path, serial, payload};
}

void put_message(Bytes& out, std::uint32_t id, std::string_view path, std::string_view serial, ByteView file) {
  put_fixed(out, id);
  for (const std::size_t size : {path.size(), serial.size(), file.size()})
    put_fixed(out, static_cast<std::uint32_t>(size));
  for (const std::string_view text : {path, serial}) {
    put_bytes(out, as_bytes(text));
    out.insert(out.end(), MessageHead::padded(text.size()) - text.size(), 0);
  }
  put_bytes(out, file);
}

}  // namespace lem::upmu
