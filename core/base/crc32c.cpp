#include "core/base/crc32c.hpp"

#include <array>

namespace lem {
namespace {

/// tables[k][b] is the remainder of byte b followed by k zero bytes, so that eight bytes go in one step.
constexpr auto tables = [] {
  constexpr std::uint32_t polynomial = 0x82F63B78;
  std::array<std::array<std::uint32_t, 256>, 8> result{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t crc = byte;
    for (auto& table : result) {
      for (int bit = 0; bit < 8; ++bit) crc = crc >> 1U ^ ((crc & 1U) != 0 ? polynomial : 0);
      table[byte] = crc;
    }
  }
  return result;
}();

std::uint64_t first_word(ByteView bytes) {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes.data(), sizeof word);
  return word;
}

#if defined(__x86_64__)
__attribute__((target("sse4.2"))) std::uint32_t hardware_crc32c(ByteView bytes, std::uint32_t previous) {
  std::uint64_t wide = ~previous;
  for (; bytes.size() >= 8; bytes = bytes.subspan(8)) wide = __builtin_ia32_crc32di(wide, first_word(bytes));
  auto crc = static_cast<std::uint32_t>(wide);
  for (const std::uint8_t byte : bytes) crc = __builtin_ia32_crc32qi(crc, byte);
  return ~crc;
}
#endif

}  // namespace

std::uint32_t portable_crc32c(ByteView bytes, std::uint32_t previous) {
  std::uint32_t crc = ~previous;
  for (; bytes.size() >= 8; bytes = bytes.subspan(8)) {
    const std::uint64_t word = first_word(bytes) ^ crc;
    crc = 0;
    for (unsigned i = 0; i < 8; ++i) crc ^= tables[7 - i][word >> (8 * i) & 0xFFU];
  }
  for (const std::uint8_t byte : bytes) crc = crc >> 8U ^ tables[0][(crc ^ byte) & 0xFFU];
  return ~crc;
}

std::uint32_t crc32c(ByteView bytes, std::uint32_t previous) {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("sse4.2")) return hardware_crc32c(bytes, previous);
#endif
  return portable_crc32c(bytes, previous);
}

}  // namespace lem
