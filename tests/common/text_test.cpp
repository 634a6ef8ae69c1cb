#include "common/net/address.hpp"
#include "common/text/pattern.hpp"
#include "common/text/quantities.hpp"
#include "tests/support/errors.hpp"

namespace lem {
namespace {

using namespace std::chrono_literals;
using namespace net;

TEST(Pattern, Globs) {
  for (const auto& [glob, name] : {std::pair{"*", "x"},
                                   {"C?MAG", "C1MAG"},
                                   {"L[1-3]*", "L2ANG"},
                                   {"[!C]*", "L1"},
                                   {"C1-Mag [Arms]", "C1-Mag [Arms]"},
                                   {"*[Deg]", "L1 [Deg]"},
                                   {"?PMU", "µPMU"},
                                   {"a\\*", "a*"},
                                   {"*a*b", "xaab"}}) {
    EXPECT_TRUE(glob_matches(glob, name)) << glob;
  }
  for (const auto& [glob, name] :
       {std::pair{"C?MAG", "C12MAG"}, {"L[1-3]", "L4"}, {"a\\*", "ab"}, {"*a", "ab"}, {"[", "a"}}) {
    EXPECT_FALSE(glob_matches(glob, name)) << glob;
  }
  EXPECT_TRUE(Pattern("feeder").matches("feeder", "L1MAG"));
  EXPECT_TRUE(Pattern("f*/Hz/s").matches("feeder", "Hz/s"));
  EXPECT_FALSE(Pattern("f*/L1MAG").matches("feeder", "L2MAG"));
  LEM_EXPECT_ERROR(Pattern("feeder/"), "STREAM/CHANNEL");
}

TEST(Address, Forms) {
  EXPECT_EQ(parse_address("udp://[::1]:9"), (Address{Scheme::udp, "::1", 9}));
  EXPECT_EQ(to_string(parse_address("localhost:7120")), "tcp://localhost:7120");
  EXPECT_EQ(parse_address("tcp://pmu", 4712).port, 4712);
  LEM_EXPECT_ERROR(parse_address("tcp://host"), "has no port");
  LEM_EXPECT_ERROR(parse_address("tcp://host:70000"), "bad port");
  LEM_EXPECT_ERROR(parse_address("ftp://host:1"), "unknown scheme");
}

TEST(Quantities, Units) {
  EXPECT_EQ(parse_duration("1.5s"), 1500ms);
  EXPECT_EQ(parse_duration("2 d"), 48h);
  EXPECT_EQ(parse_size("2GiB"), 2ULL << 30U);
  EXPECT_EQ(format_size(1536), "1.5 KiB");
  for (const char* bad : {"5", "-1s", "s", "nans", "1e30s"}) LEM_EXPECT_ERROR(parse_duration(bad), "not a duration");
}

}  // namespace
}  // namespace lem
