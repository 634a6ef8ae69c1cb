#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <random>
#include <utility>

#include "core/base/bytes.hpp"
#include "server/journal/storage.hpp"

namespace lem::server {

/// A disk that a test can fill, damage and cut the power to. For one thread.
class MemoryStorage final : public Storage {
 public:
  struct File {
    Bytes bytes;
    std::size_t synced = 0;
    /// Ranges that a failed sync gave up on. As on Linux, they can still be read, and no later sync writes them.
    std::vector<std::pair<std::size_t, std::size_t>> only_cached;
  };

  std::vector<StoredFile> list(const std::string& folder) override {
    std::vector<StoredFile> found;
    for (const auto& [path, file] : files) {
      if (path.starts_with(folder + "/")) found.push_back({path.substr(folder.size() + 1), file.bytes.size()});
    }
    return found;
  }

  std::optional<std::uint64_t> size_of(const std::string& path) override {
    const auto found = files.find(path);
    return found == files.end() ? std::nullopt : std::optional<std::uint64_t>(found->second.bytes.size());
  }

  Bytes read(const std::string& path, std::uint64_t offset, std::size_t size) override {
    if (!files.contains(path)) throw Error(ErrorKind::io, "no such file");
    if (path == unreadable) throw Error(ErrorKind::io, "Input/output error");
    const ByteView all = files[path].bytes;
    const ByteView rest = all.subspan(std::min(offset, all.size()));
    return {rest.begin(), rest.begin() + static_cast<std::ptrdiff_t>(std::min(size, rest.size()))};
  }

  void append(const std::string& path, ByteView bytes) override {
    before_change();
    const std::size_t fitting = std::min(bytes.size(), free_bytes());
    put_bytes(files[path].bytes, bytes.first(fitting));
    if (fitting < bytes.size()) throw Error(ErrorKind::io, "No space left on device");
  }

  void truncate(const std::string& path, std::uint64_t size) override {
    before_change();
    File& file = files[path];
    file.bytes.resize(size);
    for (auto& [first, end] : file.only_cached) end = std::min(end, size);
    file.synced = std::min(file.synced, size);
  }

  void remove(const std::string& path) override {
    before_change();
    files.erase(path);
  }

  void sync(std::span<const std::string> paths) override {
    before_change();
    for (const std::string& path : paths) {
      if (!files.contains(path)) throw Error(ErrorKind::io, "no such file");
      File& file = files[path];
      if (syncs_fail) file.only_cached.emplace_back(file.synced, file.bytes.size());
      file.synced = file.bytes.size();
    }
    if (syncs_fail) throw Error(ErrorKind::io, "Input/output error");
    if (!paths.empty() && paths.front().ends_with(".seg")) ++syncs;
  }

  void uncache(const std::string& path) override {
    if (!files.contains(path)) return;
    File& file = files[path];
    for (const auto& [first, end] : std::exchange(file.only_cached, {})) {
      for (std::size_t at = first; at < std::min(end, file.bytes.size()); ++at) file.bytes[at] = 0;
    }
  }

  std::uint64_t free_bytes() override { return capacity - std::min(capacity, used()); }

  [[nodiscard]] std::size_t used(const std::string& folder = "") const {
    std::size_t total = 0;
    for (const auto& [path, file] : files) total += path.starts_with(folder) ? file.bytes.size() : 0;
    return total;
  }

  /// Of each file's unsynced end, a part stays, and may be followed by zeros. What a failed sync gave up on is zeros.
  void lose_power(std::mt19937_64& random) {
    for (auto& [path, file] : files) {
      uncache(path);
      const std::size_t size = file.bytes.size();
      file.synced = std::min(file.synced, size);
      file.bytes.resize(file.synced + random() % (size - file.synced + 1));
      if (random() % 4 == 0) file.bytes.resize(size);
      file.synced = file.bytes.size();
    }
  }

  std::map<std::string, File> files;
  std::size_t capacity = std::size_t{1} << 40U;
  bool syncs_fail = false;
  std::size_t syncs = 0;   ///< of segments
  std::string unreadable;  ///< the path of a file whose reads fail
  /// Called before each change, which is each moment at which a crash would leave something else.
  std::function<void()> before_change = [] {};
};

}  // namespace lem::server
