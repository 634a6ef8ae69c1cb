// The real daemon on the real file system, with strace as the witness of what had been synced at each acknowledgement.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <csignal>
#include <map>
#include <regex>
#include <set>

#include "core/base/bytes.hpp"
#include "proto/native/framing.hpp"
#include "server/journal/segment.hpp"
#include "tests/e2e/load.hpp"
#include "tests/support/gateway_process.hpp"

namespace lem::test {
namespace {

namespace fs = std::filesystem;

/// What a loss of power would leave of a data_dir. A sync covers what was there when it began, once it has ended.
class DiskModel {
 public:
  struct State {
    std::map<fs::path, std::size_t> sizes;
    std::set<fs::path> names;
  };

  void create(const fs::path& path) { cached_.names.insert(path); }
  void write(const fs::path& path, std::size_t count) { cached_.sizes[path] += count; }

  /// What a sync of a file or folder that begins now will cover.
  [[nodiscard]] State covered_by(const fs::path& path) const {
    State state;
    if (cached_.sizes.contains(path)) state.sizes[path] = cached_.sizes.at(path);
    for (const fs::path& name : cached_.names) {
      if (name.parent_path() == path) state.names.insert(name);
    }
    return state;
  }
  [[nodiscard]] const State& everything() const { return cached_; }

  void persist(State state) {
    durable_.names.merge(state.names);
    for (const auto& [path, size] : state.sizes) durable_.sizes[path] = std::max(durable_.sizes[path], size);
  }

  /// The rows of `stream` that could be decoded from `folder`, up to the first hole. Segments only grow, so their final
  /// content serves for any moment.
  [[nodiscard]] std::uint64_t durable_rows(const fs::path& folder, const std::string& stream) {
    std::uint64_t rows = 0;
    for (const auto& [path, size] : durable_.sizes) {
      if (path.parent_path() != folder || !durable_.names.contains(path) || !durable_.names.contains(folder)) continue;
      if (!contents_.contains(path)) contents_[path] = read_file(path);
      const ByteView bytes = as_bytes(contents_[path]).first(size);
      const server::SegmentHead head = server::parse_head(bytes).value();
      if (head.stream != stream) continue;
      const server::SegmentContent segment = server::parse_segment(bytes).value();
      const native::RowRange held = server::Segment{path, head, segment.extent}.source_rows();
      if (held.first <= rows) rows = std::max(rows, held.end);
    }
    return rows;
  }

 private:
  State cached_;
  State durable_;
  std::map<fs::path, std::string> contents_;
};

/// Follows the system calls of `strace -f -y -x`, and fails the test at an acknowledgement that came too early.
class Witness {
 public:
  /// `streams` are in the order in which their publishers connected.
  Witness(fs::path data_dir, std::vector<std::string> streams)
      : data_dir_(std::move(data_dir)), streams_(std::move(streams)) {}

  void take(const std::string& line) {
    // A call that another thread interrupts has one line for its beginning, and one for its end.
    static const std::regex beginning(R"re(^(\d+) +(\w+)\(\w+<([^>]*)>(?:, "([^"]*)")?)re");
    static const std::regex ending(R"(^(\d+) .*\) += (\d+))");
    std::smatch match;
    if (std::regex_search(line, match, beginning)) {
      begin(calls_[match[1]] = {match[2], match[3].str(), match[4], line.find("O_CREAT") != std::string::npos});
    }
    if (std::regex_search(line, match, ending)) end(calls_[match[1]], std::stoul(match[2]));
  }

  std::map<std::string, std::uint64_t> acknowledged;
  std::set<std::string> syncs_used;

 private:
  struct Call {
    std::string name;
    fs::path file;
    std::string text;
    bool creates = false;
    DiskModel::State covered;
  };
  struct Socket {
    std::string stream;
    native::MessageReader reader{native::max_daemon_message};
  };

  void begin(Call& call) {
    if (call.name == "sendto") sent(call);
    if (call.name == "syncfs") call.covered = disk_.everything();
    if (call.name == "fsync" || call.name == "fdatasync") call.covered = disk_.covered_by(call.file);
  }

  void end(const Call& call, std::size_t result) {
    if (call.name == "mkdirat" || call.creates) disk_.create(call.file / call.text);
    if (call.name == "write") disk_.write(call.file, result);
    if (!acknowledged.empty() && call.name.find("sync") != std::string::npos) syncs_used.insert(call.name);
    disk_.persist(call.covered);
  }

  void sent(const Call& call) {
    if (!sockets_.contains(call.file)) sockets_.emplace(call.file, Socket{streams_.at(sockets_.size())});
    Socket& socket = sockets_.at(call.file);
    Bytes bytes;
    for (std::size_t at = 0; at < call.text.size(); at += 4)
      bytes.push_back(static_cast<std::uint8_t>(std::stoi(call.text.substr(at + 2, 2), nullptr, 16)));
    socket.reader.feed(bytes);
    while (const auto message = socket.reader.next()) {
      const auto* ack = std::get_if<native::Ack>(&*message);
      if (ack == nullptr) continue;
      acknowledged[socket.stream] = ack->rows;
      for (const char* store : {"frames", "originals"}) {
        ASSERT_GE(disk_.durable_rows(data_dir_ / store, socket.stream), ack->rows) << store << " of " << socket.stream;
      }
    }
  }

  fs::path data_dir_;
  std::vector<std::string> streams_;
  DiskModel disk_;
  std::map<std::string, Call> calls_;  ///< each thread's latest
  std::map<fs::path, Socket> sockets_;
};

/// Returns the system calls with which the daemon synced the rows of that many publishers.
std::set<std::string> check_order(std::size_t publishers) {
  const TempDir folder;
  const std::string trace = folder / "trace";
  const std::string often = "[journal]\nsync_interval = '100ms'\n";
  // Syncs are made slow, so that an acknowledgement which did not wait for one would overtake it.
  GatewayProcess gateway(often + "[[streams]]\nmax_count = 1",
                         {"strace", "-D", "-f", "-y", "-x", "-s", "999", "-o", trace, "-e",
                          "trace=openat,mkdirat,write,fsync,fdatasync,syncfs,sendto", "-e",
                          "inject=fsync,fdatasync,syncfs:delay_enter=50000", program("lemd")});
  std::vector<std::string> streams(publishers);
  for (std::size_t i = 0; i < publishers; ++i) streams[i] = fmt::format("s{}", i);
  Load load(gateway.tcp, streams);
  const auto await_acknowledgements = [&] {
    const auto sends = [&] { return occurrences(read_file(trace), "sendto("); };
    const std::size_t enough = sends() + 3 * publishers;
    EXPECT_TRUE(eventually([&] { return sends() >= enough; }));
  };
  await_acknowledgements();
  // New rules seal each segment and begin another.
  gateway.configure(often + "[[streams]]\nmax_count = 2");
  gateway.process().signal(SIGHUP);
  gateway.process().await_err("reloaded");
  await_acknowledgements();
  const RowsByStream sent = load.finish();
  const std::regex last_line(fmt::format(R"(\n{} +\+\+\+ exited)", gateway.process().id()));
  EXPECT_EQ(gateway.stop(SIGTERM), 0);
  EXPECT_TRUE(eventually([&] { return std::regex_search(read_file(trace), last_line); }));

  EXPECT_GE(std::distance(fs::directory_iterator(gateway.data_dir() + "/frames"), {}), 2 * std::ssize(streams));
  Witness witness(fs::canonical(gateway.data_dir()), streams);
  for (const std::string& line : lines(read_file(trace))) {
    witness.take(line);
    if (testing::Test::HasFailure()) return {};
  }
  for (const auto& [stream, rows] : sent) EXPECT_EQ(witness.acknowledged[stream], rows.size()) << stream;
  return witness.syncs_used;
}

class SyncOrder : public testing::Test {
#ifdef LEM_SANITIZED
  void SetUp() override { GTEST_SKIP() << "a sanitized daemon cannot be traced"; }
#endif
};

TEST_F(SyncOrder, RowsAreWrittenAndSyncedBeforeTheyAreAcknowledged) {
  EXPECT_TRUE(check_order(2).contains("fdatasync"));
}

TEST_F(SyncOrder, AlsoWhereManyFilesAreSyncedAtOnce) {
  EXPECT_TRUE(check_order(24).contains("syncfs"));
}

}  // namespace
}  // namespace lem::test
