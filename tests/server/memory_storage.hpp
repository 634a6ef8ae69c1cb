#pragma once

#include <algorithm>
#include <map>
#include <random>

#include "core/base/bytes.hpp"
#include "server/journal/storage.hpp"

namespace lem::server {

/// A disk that a test can fill, damage and cut the power to. For one thread.
class MemoryStorage final : public Storage {
 public:
  struct File {
    Bytes bytes;
    std::size_t synced = 0;
  };

  std::vector<StoredFile> list(const std::string& folder) override {
    std::vector<StoredFile> found;
    for (const auto& [path, file] : files) {
      if (path.starts_with(folder + "/")) found.push_back({path.substr(folder.size() + 1), file.bytes.size()});
    }
    return found;
  }

  Bytes read(const std::string& path, std::uint64_t offset, std::size_t size) override {
    if (!files.contains(path)) throw Error(ErrorKind::io, "no such file");
    const ByteView all = files[path].bytes;
    const ByteView rest = all.subspan(std::min(offset, all.size()));
    return {rest.begin(), rest.begin() + static_cast<std::ptrdiff_t>(std::min(size, rest.size()))};
  }

  void append(const std::string& path, ByteView bytes) override {
    const std::size_t fitting = std::min(bytes.size(), free_bytes());
    put_bytes(files[path].bytes, bytes.first(fitting));
    if (fitting < bytes.size()) throw Error(ErrorKind::io, "No space left on device");
  }

  void truncate(const std::string& path, std::uint64_t size) override {
    File& file = files[path];
    file.bytes.resize(size);
    file.synced = std::min(file.synced, size);
  }

  void remove(const std::string& path) override { files.erase(path); }

  void sync(std::span<const std::string> paths) override {
    if (syncs_fail) throw Error(ErrorKind::io, "Input/output error");
    for (const std::string& path : paths) files[path].synced = files[path].bytes.size();
    ++syncs;
  }

  std::uint64_t free_bytes() override { return capacity - std::min(capacity, used()); }

  [[nodiscard]] std::size_t used(const std::string& folder = "") const {
    std::size_t total = 0;
    for (const auto& [path, file] : files) total += path.starts_with(folder) ? file.bytes.size() : 0;
    return total;
  }

  /// Of each file's unsynced end, a part stays, and may be followed by zeros.
  void lose_power(std::mt19937_64& random) {
    for (auto& [path, file] : files) {
      const std::size_t size = file.bytes.size();
      file.bytes.resize(file.synced + random() % (size - file.synced + 1));
      if (random() % 4 == 0) file.bytes.resize(size);
      file.synced = file.bytes.size();
    }
  }

  std::map<std::string, File> files;
  std::size_t capacity = std::size_t{1} << 40U;
  bool syncs_fail = false;
  std::size_t syncs = 0;
};

}  // namespace lem::server
