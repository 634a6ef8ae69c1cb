#include "client/formats/base/disk_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats {
namespace {

int flags_of(DiskFile::Mode mode) {
  if (mode == DiskFile::Mode::read) return O_RDONLY;
  if (mode == DiskFile::Mode::change) return O_RDWR;
  return O_RDWR | O_CREAT | (mode == DiskFile::Mode::create ? O_EXCL : 0);
}

}  // namespace

DiskFile::DiskFile(std::filesystem::path path, Mode mode)
    : path_(std::move(path)), descriptor_(open(path_.c_str(), flags_of(mode) | O_CLOEXEC, DEFFILEMODE)) {
  if (descriptor_ < 0) fail(mode == Mode::read ? "read" : "write");
}

DiskFile::~DiskFile() {
  close(descriptor_);
}

std::uint64_t DiskFile::size() const {
  struct stat status = {};
  if (fstat(descriptor_, &status) != 0) fail("read");
  return static_cast<std::uint64_t>(status.st_size);
}

Bytes DiskFile::read(std::uint64_t offset, std::size_t count) const {
  Bytes bytes(count);
  std::size_t filled = 0;
  while (filled < count) {
    const ssize_t got = pread(descriptor_, bytes.data() + filled, count - filled, static_cast<off_t>(offset + filled));
    if (got == 0) break;
    if (got < 0 && errno != EINTR) fail("read");
    if (got > 0) filled += static_cast<std::size_t>(got);
  }
  bytes.resize(filled);
  return bytes;
}

void DiskFile::write(std::uint64_t offset, ByteView bytes) const {
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t put =
        pwrite(descriptor_, bytes.data() + done, bytes.size() - done, static_cast<off_t>(offset + done));
    if (put < 0 && errno != EINTR) fail("write");
    if (put > 0) done += static_cast<std::size_t>(put);
  }
}

void DiskFile::cut(std::uint64_t size) const {
  if (ftruncate(descriptor_, static_cast<off_t>(size)) != 0) fail("write");
}

void DiskFile::sync() const {
  if (fsync(descriptor_) != 0 && errno != EINVAL) fail("sync");
}

bool DiskFile::try_lock() const {
  if (flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return true;
  if (errno != EWOULDBLOCK) fail("lock");
  return false;
}

void DiskFile::fail(std::string_view action) const {
  const std::string cause = std::generic_category().message(errno);
  throw Error(ErrorKind::io, fmt::format("cannot {} {}: {}", action, printable(path_.string()), cause));
}

}  // namespace lem::formats
