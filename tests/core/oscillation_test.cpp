#include <gtest/gtest.h>

#include <complex>
#include <numbers>

#include "core/guarded2/periodogram.hpp"
#include "lem/file.hpp"
#include "tests/core/generators.hpp"

// A sine at a tenth of the bound, in noise of a third of its size.
namespace lem::test {
namespace {

constexpr double size = 0.1;
constexpr double turn = 2 * std::numbers::pi;

class Sine {
 public:
  /// It lasts from `start` to `stop`, and shrinks by a factor of e in `decay` seconds.
  Sine(std::int64_t rate, double hertz, Random& random, double start, double stop, double decay = infinity)
      : rate_(static_cast<double>(rate)), hertz_(hertz) {
    const double phase = turn * random.uniform();
    Rows rows{grid_times(static_cast<std::size_t>((stop + 13) * rate_), rate)};
    for (std::size_t row = 0; row < rows.times.size(); ++row) {
      const double time = static_cast<double>(row) / rate_;
      const double now = time >= start && time < stop ? size * std::exp((start - time) / decay) : 0;
      original.push_back(100 + now * std::sin(turn * hertz * time + phase) + size / 3 * random.noise());
    }
    rows.columns = {original};
    decoded = decode(encode(make_layout(numbered_schema(1), {.max_error = ErrorBound{1}}), rows)).rows.columns[0];
  }

  /// The complex amplitude over that many seconds from `from`.
  [[nodiscard]] std::complex<double> amplitude(const std::vector<double>& values, double from, double seconds) const {
    std::complex<double> sum;
    const auto count = static_cast<std::size_t>(std::round(std::ceil(seconds * hertz_) / hertz_ * rate_));
    for (auto row = static_cast<std::size_t>(from * rate_), end = row + count; row < end; ++row)
      sum += (values.at(row) - 100) * std::polar(2.0, -turn * hertz_ * static_cast<double>(row) / rate_);
    return sum / static_cast<double>(count);
  }

  std::vector<double> original;
  std::vector<double> decoded;

 private:
  double rate_;
  double hertz_;
};

/// Calls `check(rate, hertz, random)` from 0.3 Hz to a third of each usual rate, and at the rate of the blocks.
template <class Check>
void for_each_frequency(Check check) {
  for (const std::int64_t rate : {30, 50, 60, 120}) {
    Random random(static_cast<std::uint64_t>(rate));
    const double third = static_cast<double>(rate) / 3;
    std::vector<double> all{0.3, third, static_cast<double>(rate) / 32, static_cast<double>(rate) / 8};
    for (double hertz = 0.5; hertz < third; hertz *= 1.15 + 0.2 * random.uniform()) all.push_back(hertz);
    for (const double hertz : all) {
      SCOPED_TRACE(testing::Message() << hertz << " Hz at " << rate << " rows a second");
      check(rate, hertz, random);
    }
  }
}

TEST(Oscillations, ComeBackWithinTenSecondsAndAreGoneWithinTwo) {
  for_each_frequency([](std::int64_t rate, double hertz, Random& random) {
    const double start = random.one_in(3) ? 0 : 10 + 20 * random.uniform();
    const double stop = start + 24 + 4 * random.uniform();
    const Sine sine(rate, hertz, random, start, stop);
    for (const double from : {start + 10, start + 16})
      EXPECT_LT(std::abs(sine.amplitude(sine.decoded, from, 5) / sine.amplitude(sine.original, from, 5) - 1.0), 0.2);
    // The noise alone reaches a fifth of the sine now and then.
    for (const double from : {stop + 2, stop + 6}) EXPECT_LT(std::abs(sine.amplitude(sine.decoded, from, 4)), size / 4);
  });
}

// The noise keeps even the original from showing its damping exactly, so both are held against the true one.
TEST(Oscillations, KeepTheirDamping) {
  constexpr double decay = 8;
  double bias = 0;
  double decoded_squares = 0;
  double original_squares = 0;
  double count = 0;
  for_each_frequency([&](std::int64_t rate, double hertz, Random& random) {
    const double start = 15 + 10 * random.uniform();
    const Sine sine(rate, hertz, random, start, start + 30, decay);
    const auto error = [&](const std::vector<double>& values) {
      return std::log(std::abs(sine.amplitude(values, start, 5) / sine.amplitude(values, start + 7, 5))) / 7 * decay -
             1;
    };
    EXPECT_LT(std::abs(error(sine.decoded)), 0.35);
    bias += error(sine.decoded);
    decoded_squares += std::pow(error(sine.decoded), 2);
    original_squares += std::pow(error(sine.original), 2);
    ++count;
  });
  EXPECT_LT(std::abs(bias / count), 0.05);
  EXPECT_LT(std::sqrt(decoded_squares), 1.5 * std::sqrt(original_squares));
}

TEST(Periodogram, AgreesWithAPlainTransform) {
  Random random(1);
  for (std::size_t count = guarded2::min_window; count <= guarded2::max_window; count *= 2) {
    std::vector<float> steps(count);
    double mean = 0;
    for (float& step : steps) mean += (step = static_cast<float>(5 + random.noise())) / static_cast<double>(count);
    std::vector<float> power(count / 2);
    guarded2::periodogram(steps, power);
    for (std::size_t bin = 1; bin < power.size(); bin += 1 + bin / 8) {
      const double angle = turn / static_cast<double>(count);
      std::complex<double> sum;
      for (std::size_t i = 0; i < count; ++i) {
        const auto at = static_cast<double>(i);
        sum += (steps[i] - mean) * (1 - std::cos(angle * at)) * std::polar(0.5, -angle * at * static_cast<double>(bin));
      }
      const double expected =
          std::norm(sum) / (0.375 * static_cast<double>(count)) / (2 - 2 * std::cos(angle * static_cast<double>(bin)));
      EXPECT_NEAR(power[bin] / expected, 1, 0.01) << "bin " << bin << " of " << count;
    }
  }
}

}  // namespace
}  // namespace lem::test
