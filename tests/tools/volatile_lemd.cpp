// lemd on a disk whose unsynced writes die with the process, so that `kill -9` is as bad as a loss of power.
// While a file named "stall" lies in its data_dir, no sync ends.

#include <map>
#include <mutex>
#include <random>

#include "core/base/bytes.hpp"
#include "server/app/daemon.hpp"

namespace lem::server {
namespace {

class VolatileStorage final : public Storage {
 public:
  explicit VolatileStorage(const std::filesystem::path& directory)
      : stall_(directory / "stall"), disk_(open_storage(directory)) {}

  std::vector<StoredFile> list(const std::string& folder) override {
    const std::lock_guard guard(mutex_);
    std::vector<StoredFile> files = disk_->list(folder);
    for (StoredFile& file : files) file.size += cached_bytes(folder + "/" + file.name);
    return files;
  }

  std::optional<std::uint64_t> size_of(const std::string& path) override {
    const std::lock_guard guard(mutex_);
    const auto size = disk_->size_of(path);
    return size ? std::optional(*size + cached_bytes(path)) : std::nullopt;
  }

  std::uint64_t free_bytes() override { return disk_->free_bytes(); }

  Bytes read(const std::string& path, std::uint64_t offset, std::size_t size) override {
    const std::lock_guard guard(mutex_);
    Bytes bytes = disk_->read(path, 0, offset + size);
    if (const auto found = cached_.find(path); found != cached_.end()) put_bytes(bytes, found->second);
    bytes.resize(std::min(bytes.size(), offset + size));
    return {bytes.begin() + static_cast<std::ptrdiff_t>(std::min(bytes.size(), offset)), bytes.end()};
  }

  void append(const std::string& path, ByteView bytes) override {
    const std::lock_guard guard(mutex_);
    Bytes& cached = cached_[path];
    put_bytes(cached, bytes);
    // As a kernel would, it sometimes writes a part unasked, which leaves torn records.
    write_back(path, random_() % 2 == 0 ? random_() % (cached.size() + 1) : 0);
  }

  void truncate(const std::string& path, std::uint64_t size) override {
    const std::lock_guard guard(mutex_);
    write_back(path, cached_[path].size());
    disk_->truncate(path, size);
  }

  void remove(const std::string& path) override {
    const std::lock_guard guard(mutex_);
    cached_.erase(path);
    disk_->remove(path);
  }

  void sync(std::span<const std::string> paths) override {
    while (std::filesystem::exists(stall_)) std::this_thread::sleep_for(std::chrono::milliseconds(3));
    for (const std::string& path : paths) {
      std::this_thread::sleep_for(std::chrono::milliseconds(3));  // so that kills often fall between write and sync
      const std::lock_guard guard(mutex_);
      write_back(path, cached_[path].size());
    }
  }

 private:
  [[nodiscard]] std::size_t cached_bytes(const std::string& path) const {
    const auto found = cached_.find(path);
    return found == cached_.end() ? 0 : found->second.size();
  }

  void write_back(const std::string& path, std::size_t count) {
    Bytes& cached = cached_[path];
    disk_->append(path, ByteView(cached).first(count));
    cached.erase(cached.begin(), cached.begin() + static_cast<std::ptrdiff_t>(count));
  }

  std::filesystem::path stall_;
  std::unique_ptr<Storage> disk_;
  std::mutex mutex_;
  std::map<std::string, Bytes> cached_;
  std::mt19937_64 random_{1};
};

}  // namespace
}  // namespace lem::server

int main(int argc, char** argv) {
  using namespace lem::server;
  return daemon_main(argc, argv, [](const auto& directory) { return std::make_unique<VolatileStorage>(directory); });
}
