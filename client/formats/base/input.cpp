#include "client/formats/base/input.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats {
namespace {

[[noreturn]] void fail() {
  throw Error(ErrorKind::io, "cannot be read: " + std::generic_category().message(errno));
}

bool wait_readable(int descriptor, int milliseconds) {
  pollfd readable{descriptor, POLLIN, 0};
  return poll(&readable, 1, milliseconds) > 0;
}

}  // namespace

FileInput::FileInput(const std::string& path)
    : descriptor_(path == "-" ? STDIN_FILENO : open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (descriptor_ < 0) fail();
}

FileInput::~FileInput() {
  if (descriptor_ != STDIN_FILENO) close(descriptor_);
}

std::size_t FileInput::read(std::span<char> buffer) {
  if (on_progress_) on_progress_(static_cast<double>(lseek(descriptor_, 0, SEEK_CUR)) / size_);
  if (ahead_.empty()) return read_descriptor(buffer);
  const std::size_t count = ahead_.copy(buffer.data(), buffer.size());
  ahead_.erase(0, count);
  return count;
}

bool FileInput::ready() const {
  return !ahead_.empty() || ended_ || wait_readable(descriptor_, 0);
}

bool FileInput::starts_with(std::string_view prefix) {
  for (char next = 0; ahead_.size() < prefix.size() && prefix.starts_with(ahead_) && read_descriptor({&next, 1}) > 0;) {
    ahead_ += next;
  }
  return ahead_.starts_with(prefix);
}

bool FileInput::has_more() const {
  return wait_readable(descriptor_, 0);
}

void FileInput::on_progress(std::function<void(double)> action) {
  struct stat facts{};
  if (fstat(descriptor_, &facts) != 0 || !S_ISREG(facts.st_mode) || facts.st_size == 0) return;
  size_ = static_cast<double>(facts.st_size);
  on_progress_ = std::move(action);
}

std::string_view FileInput::peek(std::size_t seen) {
  if (ahead_.size() <= seen || has_more()) {
    std::string more(std::size_t{1} << 16, '\0');
    ahead_.append(more, 0, read_descriptor(more));
  }
  return ahead_;
}

std::size_t FileInput::read_descriptor(std::span<char> buffer) {
  while (!ended_) {
    const ssize_t count = ::read(descriptor_, buffer.data(), buffer.size());
    if (count > 0) return count;
    if (count == 0) {
      ended_ = true;
    } else if (errno == EAGAIN) {
      wait_readable(descriptor_, -1);
    } else if (errno != EINTR) {
      fail();
    }
  }
  return 0;
}

std::string input_label(const std::string& path) {
  return path == "-" ? "standard input" : printable(path);
}

}  // namespace lem::formats
