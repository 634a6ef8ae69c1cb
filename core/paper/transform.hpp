#pragma once

#include <cstdint>
#include <span>

#include "lem/settings.hpp"

// From blocks to dictionary entries and back. Finite input always gives finite output.
namespace lem::paper {

/// The residuals or deltas of `block`, one fewer than its values, each within half the width of any range.
void differences(const CodecSettings& settings, std::span<const double> block, std::span<double> entry);

/// The block that starts at `base` and has the residuals or deltas `entry`, wrapped into any range.
void rebuild(const CodecSettings& settings, double base, std::span<const double> entry, std::span<double> block);

/// Fills `block` with the permutation of `entry` that the format fixes for `seed`.
void shuffle(std::span<const double> entry, std::uint64_t seed, std::span<double> block);

}  // namespace lem::paper
