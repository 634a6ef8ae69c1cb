#include "server/journal/storage.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <map>
#include <set>
#include <thread>
#include <utility>

#include "core/base/mutex.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::server {
namespace {

namespace fs = std::filesystem;

class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { close(number_); }

  [[nodiscard]] int get() const { return number_; }

 private:
  int number_;
};

[[noreturn]] void fail(std::string_view action, const fs::path& path, int code = errno) {
  throw Error(ErrorKind::io,
              fmt::format("cannot {} {}: {}", action, quote(path.string()), std::generic_category().message(code)));
}

int open_directory(const fs::path& directory) {
  std::error_code code;
  fs::create_directories(directory, code);
  if (code) fail("make data_dir", directory, code.value());
  const int number = open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (number < 0) fail("open data_dir", directory);
  return number;
}

/// Files are opened for each call. That costs microseconds, and a thousand streams then hold no descriptors.
class Disk final : public Storage {
 public:
  explicit Disk(const fs::path& directory) : directory_(directory), root_(open_directory(directory)) {
    if (flock(root_.get(), LOCK_EX | LOCK_NB) != 0) {
      if (errno != EWOULDBLOCK) fail("lock data_dir", directory);
      throw Error(ErrorKind::refused,
                  fmt::format("another lemd is using {}; stop it, or set another data_dir", quote(directory.string())));
    }
    if (faccessat(root_.get(), ".", W_OK, AT_EACCESS) != 0 && errno == EACCES) fail("write to data_dir", directory);
    // What an earlier daemon left unsynced is about to be read as if it were durable.
    if (std::error_code unknown; !fs::is_empty(directory, unknown)) syncfs(root_.get());
  }

  std::vector<StoredFile> list(const std::string& folder) override {
    std::vector<StoredFile> files;
    if (mkdirat(root_.get(), folder.c_str(), 0750) == 0) {
      note_new(folder);
    } else if (errno != EEXIST) {
      return files;  // the first write will say why
    }
    try {
      for (const auto& entry : fs::directory_iterator(directory_ / folder)) {
        const std::string name = entry.path().filename();
        if (const auto size = size_of(fs::path(folder) / name)) files.push_back({name, *size});
      }
    } catch (const fs::filesystem_error& error) {
      fail("list", directory_ / folder, error.code().value());
    }
    return files;
  }

  std::optional<std::uint64_t> size_of(const std::string& path) override {
    struct stat facts{};
    if (fstatat(root_.get(), path.c_str(), &facts, 0) != 0) {
      if (errno == ENOENT || errno == ENOTDIR) return std::nullopt;
      fail("look at", directory_ / path);
    }
    return S_ISREG(facts.st_mode) ? std::optional<std::uint64_t>(facts.st_size) : std::nullopt;
  }

  Bytes read(const std::string& path, std::uint64_t offset, std::size_t size) override {
    const Descriptor file(open_file(path, O_RDONLY, "read"));
    Bytes bytes(size);
    std::size_t done = 0;
    while (done < size) {
      const ssize_t count = pread(file.get(), &bytes[done], size - done, static_cast<off_t>(offset + done));
      if (count == 0) break;
      if (count < 0 && errno != EINTR) fail("read", directory_ / path);
      done += std::max<ssize_t>(count, 0);
    }
    bytes.resize(done);
    return bytes;
  }

  void append(const std::string& path, ByteView bytes) override {
    int number = openat(root_.get(), path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
    if (number < 0) {
      const std::string folder = fs::path(path).parent_path();
      if (!folder.empty() && mkdirat(root_.get(), folder.c_str(), 0750) == 0) note_new(folder);
      number = open_file(path, O_WRONLY | O_APPEND | O_CREAT, "write");
      note_new(path);
    }
    const Descriptor file(number);
    while (!bytes.empty()) {
      const ssize_t count = write(file.get(), bytes.data(), bytes.size());
      if (count < 0 && errno != EINTR) fail("write", directory_ / path);
      bytes = bytes.subspan(std::max<ssize_t>(count, 0));
    }
  }

  void truncate(const std::string& path, std::uint64_t size) override {
    const Descriptor file(open_file(path, O_WRONLY, "truncate"));
    if (ftruncate(file.get(), static_cast<off_t>(size)) != 0) fail("truncate", directory_ / path);
  }

  void remove(const std::string& path) override {
    if (unlinkat(root_.get(), path.c_str(), 0) != 0 && errno != ENOENT) fail("remove", directory_ / path);
  }

  void sync(std::span<const std::string> paths) override {
    const Lock lock(mutex_);
    // The kernel tells only one caller that a folder or the file system could not be synced, but all relied on it.
    std::uint64_t& told = failures_told_.try_emplace(std::this_thread::get_id(), failures_).first->second;
    if (std::exchange(told, failures_) != failures_) fail("sync", directory_, EIO);
    const auto fail_for_all = [&](const fs::path& path, int code) LEM_REQUIRES(mutex_) {
      told = ++failures_;
      fail("sync", path, code);
    };
    // Each file would be a flush of the device, and the whole file system is one.
    constexpr std::size_t many = 32;
    if (paths.size() > many) {
      if (syncfs(root_.get()) != 0) fail_for_all(directory_, errno);
    } else {
      for (const std::string& path : paths) {
        if (fdatasync(Descriptor(open_file(path, O_WRONLY, "sync")).get()) != 0) fail("sync", directory_ / path);
      }
      for (const std::string& folder : changed_folders_) {
        const Descriptor file(open_file(folder, O_RDONLY, "sync"));
        if (fsync(file.get()) != 0) fail_for_all(directory_ / folder, errno);
      }
    }
    changed_folders_.clear();
  }

  void uncache(const std::string& path) override {
    const int number = openat(root_.get(), path.c_str(), O_RDONLY | O_CLOEXEC);
    if (number >= 0) posix_fadvise(Descriptor(number).get(), 0, 0, POSIX_FADV_DONTNEED);
  }

  std::uint64_t free_bytes() override {
    struct statvfs facts{};
    return fstatvfs(root_.get(), &facts) == 0 ? facts.f_bavail * facts.f_frsize : 0;
  }

 private:
  [[nodiscard]] int open_file(const std::string& path, int flags, std::string_view action) const {
    const int number = openat(root_.get(), path.c_str(), flags | O_CLOEXEC, 0640);
    if (number < 0) fail(action, directory_ / path);
    return number;
  }

  void note_new(const std::string& path) {
    const Lock lock(mutex_);
    changed_folders_.insert(fs::path("./" + path).parent_path());
  }

  fs::path directory_;
  Descriptor root_;
  Mutex mutex_;
  std::set<std::string> changed_folders_ LEM_GUARDED_BY(mutex_);
  std::uint64_t failures_ LEM_GUARDED_BY(mutex_) = 0;
  std::map<std::thread::id, std::uint64_t> failures_told_ LEM_GUARDED_BY(mutex_);
};

}  // namespace

std::optional<std::uint64_t> Storage::size_of(const std::string& path) {
  const fs::path whole(path);
  for (const StoredFile& file : list(whole.parent_path())) {
    if (file.name == whole.filename()) return file.size;
  }
  return std::nullopt;
}

void Storage::extend(const std::string& path, std::uint64_t size, ByteView bytes) {
  if (size_of(path) != size) {
    throw Error(ErrorKind::io, fmt::format("cannot write {}: something else has changed or deleted it", quote(path)));
  }
  append(path, bytes);
}

std::unique_ptr<Storage> open_storage(const fs::path& directory) {
  return std::make_unique<Disk>(directory);
}

}  // namespace lem::server
