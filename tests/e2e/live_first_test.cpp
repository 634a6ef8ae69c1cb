#include <fmt/core.h>
#include <gmock/gmock.h>

#include <set>
#include <thread>

#include "tests/e2e/load.hpp"
#include "tests/support/gateway_process.hpp"
#include "tests/support/proxy.hpp"

namespace lem::test {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

TEST(LiveFirst, ALinkThatKeepsBreakingStillGivesEachRowOnce) {
  GatewayProcess gateway("[[streams]]\nmax_count = 2\n[[channels]]\nmatch = '*/C1*'\nblock_size = 21");
  output_of({"lem", "sim", "--to", gateway.tcp, "--stream", "file", "--duration", "3min", "--speed", "max"});
  Load load(gateway.tcp, {"a", "b"});
  std::this_thread::sleep_for(1500ms);
  const Proxy proxy(port_of(gateway.subscribers), Proxy::Manner::hostile);
  Subscriber subscriber({.connect = {.address = fmt::format("tcp://127.0.0.1:{}", proxy.port())},
                         .patterns = {"*"},
                         .from = Timestamp::min(),
                         .live_first = true});
  std::map<std::string, std::multiset<Timestamp>> times;
  std::size_t rows = 0;
  std::size_t backlog_rows = 0;
  const auto receive = [&](Clock::duration patience, std::size_t wanted) {
    for (const auto end = Clock::now() + patience; rows < wanted && Clock::now() < end;) {
      const auto delivery = subscriber.next(100ms);
      if (!delivery) continue;
      EXPECT_EQ(delivery->lost_rows, 0U);
      times[delivery->stream].insert(delivery->rows.times.begin(), delivery->rows.times.end());
      rows += delivery->rows.size();
      backlog_rows += delivery->is_backlog ? delivery->rows.size() : 0;
    }
  };
  receive(2s, std::numeric_limits<std::size_t>::max());
  const RowsByStream sent = load.finish();
  constexpr std::size_t file_rows = std::size_t{180} * 120;
  receive(120s, file_rows + sent.at("a").size() + sent.at("b").size());
  for (const auto& [name, expected] : sent) EXPECT_TRUE(std::ranges::equal(times[name], expected.times)) << name;
  EXPECT_EQ(std::set(times["file"].begin(), times["file"].end()).size(), file_rows);
  EXPECT_GE(backlog_rows, file_rows);
  EXPECT_GT(proxy.cuts(), 0U);
}

}  // namespace
}  // namespace lem::test
