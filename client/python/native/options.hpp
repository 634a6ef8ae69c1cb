#pragma once

#include "client/formats/base/time_zone.hpp"
#include "client/python/native/arrays.hpp"
#include "client/python/native/monitor.hpp"
#include "client/python/native/reader.hpp"
#include "client/python/native/writer.hpp"
#include "common/events/event.hpp"
#include "lem/publisher.hpp"
#include "lem/subscriber.hpp"

// The library's option structs, from dictionaries whose keys are the Python package's keywords.
namespace lem::python {

/// A key that is missing, or None, leaves its target at the default.
class Keywords {
 public:
  explicit Keywords(py::dict values) : values_(std::move(values)) {}

  template <class Given, class T, class Parse>
  void parse(const char* key, T& target, Parse convert) const {
    if (!values_.contains(key) || values_[key].is_none()) return;
    try {
      target = convert(values_[key].cast<Given>());
    } catch (const py::cast_error&) {
      throw Error(ErrorKind::invalid,
                  std::string(key) + " cannot be " + printable(std::string(py::repr(values_[key]))));
    } catch (const Error& error) {
      throw Error(error.kind(), std::string(key) + ": " + error.what());
    }
  }

  template <class T>
  void take(const char* key, T& target) const {
    parse<T>(key, target, [](T value) { return value; });
  }

  template <class T, class Parse>
  void text(const char* key, T& target, Parse convert) const {
    parse<std::string>(key, target, convert);
  }

  /// For pairs of a glob and a text.
  template <class T, class Parse>
  void by_glob(const char* key, std::vector<std::pair<std::string, T>>& target, Parse convert) const {
    parse<std::vector<std::pair<std::string, std::string>>>(key, target, [&convert](const auto& pairs) {
      std::vector<std::pair<std::string, T>> parsed;
      parsed.reserve(pairs.size());
      for (const auto& [glob, value] : pairs) parsed.emplace_back(glob, convert(value));
      return parsed;
    });
  }

  template <class T>
  void one_of(const char* key, std::optional<T>& target, const std::vector<std::pair<std::string, T>>& choices) const {
    text(key, target, [&choices](const std::string& given) {
      std::string names;
      for (const auto& [name, value] : choices) {
        if (name == given) return value;
        names += " " + quote(name);
      }
      throw Error(ErrorKind::invalid, quote(given) + " is not one of" + names);
    });
  }

 private:
  py::dict values_;
};

inline void take_csv(const Keywords& from, formats::CsvOptions& csv) {
  using enum formats::DateOrder;
  std::vector<std::pair<std::string, formats::TimeUnit>> units;
  units.reserve(formats::time_unit_names.size());
  for (const auto& each : formats::time_unit_names) units.emplace_back(each.name, each.unit);
  from.take("time_column", csv.time_column);
  from.one_of("time_unit", csv.time_unit, units);
  from.take("time_base", csv.time_base);
  from.one_of("date_order", csv.date_order, {{"dmy", dmy}, {"mdy", mdy}, {"ymd", ymd}});
  from.text("time_zone", csv.time_zone, [](const std::string& name) { return formats::TimeZone::named(name).name(); });
  from.text("utc_offset", csv.utc_offset, formats::parse_utc_offset);
  from.take("hex", csv.hex);
  from.take("no_hex", csv.no_hex);
  from.take("label_column", csv.label_columns);
  from.take("value_column", csv.value_columns);
  from.one_of("delimiter", csv.delimiter, {{",", ','}, {";", ';'}, {"|", '|'}, {"\t", '\t'}, {" ", ' '}});
  from.one_of("decimal", csv.decimal, {{".", '.'}, {",", ','}});
  from.take("encoding", csv.encoding);
  from.take("skip_lines", csv.skip_lines);
  from.take("header", csv.header);
  if (csv.time_base == 0U) throw Error(ErrorKind::invalid, "time_base must be at least 1");
  if (csv.time_zone && csv.utc_offset) throw Error(ErrorKind::invalid, "give either time_zone or utc_offset");
}

inline ReadRequest read_request(const Keywords& from) {
  ReadRequest request;
  from.take("path", request.path);
  from.take("channels", request.channels);
  from.take("salvage", request.salvage);
  from.parse<std::int64_t>("start", request.options.window.from, to_timestamp);
  from.parse<std::int64_t>("end", request.options.window.until, to_timestamp);
  take_csv(from, request.options.csv);
  formats::capture::Choice& pmu = request.options.pmu;
  from.take("idcode", pmu.idcode);
  from.take("station", pmu.station);
  from.text("sender", pmu.sender, formats::capture::parse_endpoint_pattern);
  from.text("receiver", pmu.receiver, formats::capture::parse_endpoint_pattern);
  return request;
}

inline Coding coding(const Keywords& from) {
  Coding result;
  from.by_glob("kinds", result.hints.kinds, parse_kind);
  from.by_glob("angle_unit", result.hints.angle_units, parse_angle_unit);
  from.by_glob("max_error", result.bounds, parse_error_bound);
  from.by_glob("ratings", result.ratings, parse_rating);
  from.take("max_count", result.max_count);
  CodecOptions& options = result.options;
  from.text("profile", options.profile, parse_profile);
  from.text("max_tve", options.max_tve, parse_max_tve);
  from.text("codec_version", options.codec_version, parse_codec_version);
  from.take("block_size", options.block_size);
  from.take("dictionary_size", options.dictionary_size);
  from.take("alpha", options.alpha);
  from.take("tolerance", options.tolerance);
  from.text("transform", options.transform, parse_transform);
  from.text("range", options.range, parse_range);
  if (!result.ratings.empty() && options.codec_version == CodecVersion::v1)
    throw Error(ErrorKind::invalid, "ratings need codec version 2, since version 1 knows no idle phasors");
  return result;
}

inline ConnectOptions connect_options(const Keywords& from, const std::shared_ptr<Monitor>& monitor) {
  const auto milliseconds = [](std::int64_t count) { return std::chrono::milliseconds(count); };
  ConnectOptions options{.notify = monitor->hooks().notify,
                         .should_stop = [monitor] { return monitor->should_stop(); }};
  from.take("address", options.address);
  from.parse<std::int64_t>("connect_timeout", options.connect_timeout, milliseconds);
  from.parse<std::int64_t>("give_up_after", options.give_up_after, milliseconds);
  from.take("token", options.token);
  from.take("ca", options.tls.ca_file);
  from.take("cert", options.tls.certificate_file);
  from.take("key", options.tls.key_file);
  from.take("server_name", options.tls.server_name);
  return options;
}

inline SubscriberOptions subscriber_options(const Keywords& from, const std::shared_ptr<Monitor>& monitor) {
  SubscriberOptions options{.connect = connect_options(from, monitor)};
  from.take("pattern", options.patterns);
  from.parse<std::int64_t>("start", options.from, to_timestamp);
  from.parse<std::int64_t>("end", options.until, to_timestamp);
  from.take("exact", options.exact);
  from.take("live_first", options.live_first);
  from.take("waits_for_streams", options.waits_for_streams);
  from.take("nats_stream", options.fleet.stream);
  from.take("nats_user", options.fleet.user);
  from.take("nats_credentials", options.fleet.credentials_file);
  return options;
}

inline PublisherOptions publisher_options(const Keywords& from, const std::shared_ptr<Monitor>& monitor) {
  PublisherOptions options{.connect = connect_options(from, monitor)};
  from.take("stream", options.stream);
  from.take("rate", options.rate);
  from.take("max_unacknowledged_bytes", options.max_unacknowledged_bytes);
  return options;
}

inline events::Thresholds thresholds(const Keywords& from) {
  events::Thresholds result;
  from.take("sag", result.sag);
  from.take("swell", result.swell);
  from.take("hysteresis", result.hysteresis);
  from.take("step", result.step);
  from.take("current_step", result.current_step);
  from.take("oscillation", result.oscillation);
  from.take("current_oscillation", result.current_oscillation);
  from.take("frequency", result.frequency);
  from.take("frequency_oscillation", result.frequency_oscillation);
  from.take("nominal_hz", result.nominal_hz);
  return result;
}

}  // namespace lem::python
