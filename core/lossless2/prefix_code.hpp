#pragma once

#include <span>

#include "core/entropy/bit_string.hpp"

// Large prediction errors go into a plain bit string with fixed prefix codes, which are read by one look-up each.
namespace lem::lossless2 {

/// Class c is for errors whose mean size is near 2^((c - 12) / 2). The codes serve those from this class on.
inline constexpr int first_prefix_class = 14;
inline constexpr int largest_class = 126;

/// Errors are `peaked` if they have more small and more large ones than a bell has.
void put_prefixed(BitWriter& out, int size_class, bool peaked, std::span<const std::int64_t> errors);
void get_prefixed(BitReader& in, int size_class, bool peaked, std::span<std::int64_t> errors);

}  // namespace lem::lossless2
