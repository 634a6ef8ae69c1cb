#include "tests/e2e/tshark.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "core/base/bytes.hpp"
#include "tests/support/process.hpp"

namespace lem::test {

std::string dissection_of(const std::string& bytes) {
  std::string dump;
  std::size_t frames = 0;
  for (ByteView rest = as_bytes(bytes); !rest.empty(); ++frames) {
    ByteReader in(rest, "a frame");
    dump += "000000";
    for (const std::uint8_t byte : in.take(rest[2] << 8U | rest[3])) dump += fmt::format(" {:02x}", byte);
    dump += '\n';
    rest = in.rest();
  }
  const TempDir folder;
  write_file(folder / "dump", dump);
  output_of({"text2pcap", "-u", "4713,4713", folder / "dump", folder / "pcap"});
  std::string text = output_of({"tshark", "-n", "-r", folder / "pcap", "-O", "synphasor"});
  EXPECT_EQ(occurrences(text, "Checksum Status: Good"), frames);
  EXPECT_EQ(occurrences(text, "Malformed"), 0U);
  return text;
}

}  // namespace lem::test
