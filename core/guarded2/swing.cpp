#include "core/guarded2/swing.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "core/base/mutex.hpp"

namespace lem::guarded2 {
namespace {

constexpr float memory = 1 - 1.0F / 128;

/// The terms of four pieces, of which `value(row)` gives the values.
template <class Value>
Regression::Terms terms_of(const Basis& basis, std::size_t hints, Value value) {
  const std::size_t band = basis.band();
  std::array<Wave, 4> pieces{};
  for (std::size_t piece = 0; piece < pieces.size(); ++piece) {
    Wave values{};
    for (std::size_t i = 0; i < basis.size(); ++i) values[i] = value(static_cast<double>(piece * basis.size() + i));
    basis.analyse(values, band, pieces[piece]);
  }
  for (std::size_t piece = pieces.size() - 1; piece > 0; --piece) pieces[piece][0] -= pieces[piece - 1][0];
  Regression::Terms terms{};
  for (std::size_t k = 0; k < band; ++k) {
    terms[hints + k] = static_cast<float>(pieces[2][k]);
    terms[hints + band + 2 + k] = static_cast<float>(pieces[3][k]);
  }
  for (std::size_t k = 0; k < std::min<std::size_t>(band, 2); ++k)
    terms[hints + band + k] = static_cast<float>(pieces[1][k]);
  return terms;
}

/// A regression that has seen a step, a bend and a spike at every row, and so knows that one piece joins the next
/// smoothly.
Regression primed(const Basis& basis, bool sloped, std::size_t hints) {
  const std::size_t count = hints + 2 * basis.band() + 2;
  Regression regression(count, 2);
  const auto teach = [&](auto value) {
    const Regression::Terms terms = terms_of(basis, hints, value);
    Regression::Progress progress;
    regression.begin(terms, count, progress);
    regression.learn(terms, progress.surprises, 1, 1);
  };
  const auto length = static_cast<double>(basis.size());
  const double rise = 2 * static_cast<double>(basis.band()) / length;
  const double bend = (sloped ? 0.8 : 0.15) * rise * static_cast<double>(basis.band()) / length;
  for (std::size_t row = 0; row < 4 * basis.size(); ++row) {
    const auto start = static_cast<double>(row);
    teach([&](double at) { return at < start ? 0 : rise; });
    teach([&](double at) { return at < start ? 0 : bend * (at - start); });
    teach([&](double at) { return at == start ? 1.0 : 0.0; });
  }
  if (sloped) teach([](double at) { return 16 * at; });
  return regression;
}

const Regression& fresh_regression(const Basis& basis, bool sloped, std::size_t hints) {
  static Mutex mutex;
  static std::map<std::tuple<const Basis*, bool, std::size_t>, Regression> made LEM_GUARDED_BY(mutex);
  const Lock lock(mutex);
  const auto [place, is_new] = made.try_emplace({&basis, sloped, hints});
  if (is_new) place->second = primed(basis, sloped, hints);
  return place->second;
}

double finite(double value) {
  return std::abs(value) < 0x1p900 ? value : 0;
}

}  // namespace

SwingPredictor::SwingPredictor(const Basis& basis, bool sloped, bool hinted)
    : basis_(&basis),
      hints_(hinted ? basis.band() : 0),
      fresh_(&fresh_regression(basis, sloped, hints_)),
      regression_(*fresh_) {}

Hints SwingPredictor::surprises(const Swing& swing) const {
  Hints hints{};
  if (swing.sound) std::copy_n(&swing.progress.surprises[known()], basis_->band(), hints.begin());
  return hints;
}

Hints SwingPredictor::bends(const Swing& swing) const {
  Hints hints{};
  for (std::size_t k = 0; k < basis_->band(); ++k)
    hints[k] = swing.terms[known() + k] - (k < 2 ? swing.terms[hints_ + k] : 0);
  return hints;
}

void SwingPredictor::advance(const Swing& swing, double step) {
  const std::size_t band = basis_->band();
  past_[band] = past_[0];
  past_[band + 1] = band > 1 ? past_[1] : 0;
  for (std::size_t k = 0; k < band; ++k) past_[k] = finite(swing.coefficients[k]);
  level_ = finite(level_ + past_[0] * basis_->flat());
  if (!swing.sound) {
    regression_ = *fresh_;
    return;
  }
  float energy = 0;
  for (std::size_t k = known(); k < known() + band; ++k)
    energy += swing.progress.surprises[k] * swing.progress.surprises[k];
  // Bits go with the logarithm of the error, so each piece counts in proportion to its own.
  const float weight = 1 / (static_cast<float>(step * step / 2) + energy / static_cast<float>(band));
  regression_.learn(swing.terms, swing.progress.surprises, weight, memory);
}

void SwingPredictor::follow(double last, double slope) {
  const std::size_t band = basis_->band();
  const auto length = static_cast<double>(basis_->size());
  slope = finite(slope);
  level_ = finite(last - slope * (length - 1) / 2);
  past_ = {};
  past_[0] = past_[band] = slope * length / basis_->flat();
  if (band > 1) past_[1] = past_[band + 1] = slope * basis_->ramp();
}

}  // namespace lem::guarded2
