#pragma once

#include <functional>
#include <string_view>
#include <vector>

#include "core/base/bytes.hpp"

// A fuzz target is a file NAME_fuzz.cpp that defines `seeds` and `run`.
namespace lem::fuzz {

/// Inputs to start from. Small ones fuzz faster.
std::vector<Bytes> seeds();
/// Tries one input. Any exception that leaves it is a finding. `choice` is one more byte that the fuzzer picks, for
/// splits and options; each seed is tried with 0.
void run(ByteView input, std::uint8_t choice);

/// A finding unless `condition` holds.
void require(bool condition, std::string_view what);
/// False if `action` threw lem::Error, whose message must be one printable line.
bool accepts(const std::function<void()>& action);
/// Cuts `bytes` into pieces whose sizes follow from `choice`. With 0 there is one piece.
std::vector<ByteView> split(ByteView bytes, std::uint8_t choice);
/// Overwrites the four bytes at `at`, for getting past a checksum.
void overwrite(Bytes& bytes, std::size_t at, std::uint32_t value);

/// The content of a file in the project's tree.
Bytes project_file(std::string_view name);
std::vector<Bytes> texts(std::initializer_list<std::string_view> list);

/// A few bytes can stand for very many rows, so targets stop decoding after this many values.
inline constexpr std::size_t enough_values = 20'000;

}  // namespace lem::fuzz
