#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "lem/codec.hpp"

// Seeded inputs for codec tests.
namespace lem::test {

inline constexpr std::int64_t second_ns = 1'000'000'000;
inline constexpr std::int64_t some_second = 1'700'000'000 * second_ns;
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The same numbers with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed * 0x9E3779B97F4A7C15U | 1U) {}

  std::uint64_t bits() {
    state_ ^= state_ << 13U;
    state_ ^= state_ >> 7U;
    state_ ^= state_ << 17U;
    return state_;
  }
  std::size_t below(std::size_t count) { return (bits() >> 16U) % count; }
  bool one_in(std::size_t count) { return below(count) == 0; }
  double uniform() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }
  /// Bell-shaped, with mean 0 and deviation 1, and never beyond 3.
  double noise() { return 2 * (uniform() + uniform() + uniform()) - 3; }

  Bytes bytes(std::size_t count) {
    Bytes result(count);
    for (std::uint8_t& byte : result) byte = static_cast<std::uint8_t>(below(256));
    return result;
  }

 private:
  std::uint64_t state_;
};

inline Timestamp at_ns(std::int64_t nanoseconds) {
  return Timestamp(std::chrono::nanoseconds(nanoseconds));
}

/// Row i is at i/`rate` seconds after `some_second`, rounded down to the nanosecond.
inline std::vector<Timestamp> grid_times(std::size_t count, std::int64_t rate = 120) {
  std::vector<Timestamp> times(count);
  for (std::size_t i = 0; i < count; ++i)
    times[i] = at_ns(some_second + static_cast<std::int64_t>(i) * second_ns / rate);
  return times;
}

/// A 120 Hz grid with gaps, repeats, stray stamps, steps back and wild values.
inline std::vector<Timestamp> faulty_times(Random& random, std::size_t count) {
  std::vector<Timestamp> times(count);
  std::int64_t tick = 0;
  for (Timestamp& time : times) {
    tick += random.one_in(90) ? static_cast<std::int64_t>(random.below(400)) - 130 : 1;
    time = at_ns(some_second + tick * second_ns / 120 + (random.one_in(300) ? 1000 : 0));
    if (random.one_in(500)) time = at_ns(static_cast<std::int64_t>(random.bits()));
  }
  return times;
}

/// Noise around a level that now and then steps to one of a few others.
inline std::vector<double> stepped_noise(Random& random, std::size_t count) {
  std::vector<double> values(count);
  double level = 100;
  for (double& value : values) {
    if (random.one_in(150)) level = 100 + 20 * static_cast<double>(random.below(6));
    value = level + random.noise();
  }
  return values;
}

/// Channels named c0, c1 and so on.
inline Schema numbered_schema(std::size_t channels, bool has_time = true, bool has_status = false) {
  Schema schema{{}, has_time, has_status};
  for (std::size_t i = 0; i < channels; ++i) schema.channels.push_back({"c" + std::to_string(i)});
  return schema;
}

/// Faulty times, changing status words, and stepped noise with the odd NaN or infinity.
inline Rows random_rows(Random& random, const Schema& schema, std::size_t count) {
  Rows rows;
  if (schema.has_time) rows.times = faulty_times(random, count);
  for (Status word = 0; schema.has_status && rows.status.size() < count; rows.status.push_back(word)) {
    if (random.one_in(40)) word = random.one_in(2) ? 0 : static_cast<Status>(random.bits());
  }
  while (rows.columns.size() < schema.channels.size()) {
    for (double& value : rows.columns.emplace_back(stepped_noise(random, count))) {
      if (random.one_in(400)) value = random.one_in(2) ? not_a_number : -infinity;
    }
  }
  return rows;
}

inline CodecSettings random_paper_codec(Random& random) {
  CodecSettings codec{.profile = Profile::paper, .block_size = 2 + random.below(40)};
  codec.dictionary_size = random.one_in(3) ? 1 : random.one_in(2) ? 2 + random.below(3) : 255;
  codec.transform = static_cast<Transform>(random.below(3));
  if (random.one_in(2)) codec.alpha = 0.3;
  if (random.one_in(2)) codec.tolerance = 0.5;
  if (random.one_in(3)) codec.range = Range{-180, 180};
  return codec;
}

inline CodecSettings random_codec(Random& random) {
  CodecSettings codec = random_paper_codec(random);
  codec.profile = static_cast<Profile>(random.below(3));
  if (codec.profile == Profile::guarded) codec.max_error = ErrorBound{0.1 + 8 * random.uniform(), random.one_in(2)};
  if (codec.profile != Profile::paper && random.one_in(3)) codec.version = CodecVersion::v1;
  return codec;
}

/// One to four channels. Half of them have a codec of their own, and the others a kind and the codec of the one before,
/// so that they are coded together.
inline Layout random_layout(Random& random) {
  const std::size_t channels = 1 + random.below(4);
  const bool has_time = !random.one_in(4);
  Layout layout{numbered_schema(channels, has_time, random.one_in(2))};
  for (std::size_t i = 0; i < channels; ++i) {
    const bool joins = i > 0 && random.one_in(2);
    layout.codecs.push_back(joins ? layout.codecs.back() : random_codec(random));
    layout.schema.channels[i].kind = joins ? layout.schema.channels[i - 1].kind : static_cast<Kind>(random.below(6));
  }
  layout.max_count = random.one_in(3) ? 255 : 1 + random.below(6);
  return layout;
}

}  // namespace lem::test
