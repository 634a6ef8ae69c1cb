#include "client/formats/base/output.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>

#include "common/text/ascii.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::formats {
namespace {

constexpr std::size_t buffer_bytes = std::size_t{1} << 16;
constexpr int max_links = 40;
constexpr const char* descriptor_folder = "/proc/self/fd";

// The names that a signal handler may delete. An output past these few is only cleaned up by its destructor.
std::array<std::atomic<const char*>, 16> unfinished;

void replace_unfinished(const char* before, const char* after) {
  for (auto& slot : unfinished) {
    const char* expected = before;
    if (slot.compare_exchange_strong(expected, after)) return;
  }
}

bool is_input(const struct stat& file, const std::vector<std::string>& inputs) {
  for (const std::string& path : inputs) {
    struct stat input = {};
    const int result = path == "-" ? fstat(STDIN_FILENO, &input) : stat(path.c_str(), &input);
    if (result == 0 && input.st_dev == file.st_dev && input.st_ino == file.st_ino) return true;
  }
  return false;
}

// Renaming onto a symbolic link would replace the link instead of its file.
std::filesystem::path follow_links(std::filesystem::path path) {
  for (int i = 0; i < max_links; ++i) {
    std::error_code not_a_link;
    const std::filesystem::path next = std::filesystem::read_symlink(path, not_a_link);
    if (not_a_link) break;
    path = path.parent_path() / next;
  }
  return path;
}

}  // namespace

Output::Output(const std::string& path, const OutputOptions& options) : force_(options.force) {
  if (path.empty())
    throw Error(ErrorKind::invalid, "the output's name is empty; name a file, or - for standard output");
  const bool standard = path == "-" || path == "/dev/stdout";
  label_ = standard ? "standard output" : printable(path);
  struct stat old = {};
  const bool exists = (standard ? fstat(STDOUT_FILENO, &old) : stat(path.c_str(), &old)) == 0;
  if (!exists && errno != ENOENT) fail(errno);
  if (exists && S_ISREG(old.st_mode) && is_input(old, options.inputs)) {
    throw Error(ErrorKind::invalid, label_ + " is also the input; write to another file");
  }
  if (standard) {
    descriptor_ = STDOUT_FILENO;
  } else if (!exists) {
    open_temporary(path);
  } else if (S_ISREG(old.st_mode)) {
    if (!force_) fail(EEXIST);
    replaces_ = true;
    open_temporary(path);
    fchmod(descriptor_, old.st_mode & ACCESSPERMS);
  } else {
    descriptor_ = open(path.c_str(), O_WRONLY | O_CLOEXEC);
    if (descriptor_ < 0) fail(errno);
  }
}

void Output::open_temporary(const std::string& path) {
  const std::filesystem::path target = follow_links(path);
  target_ = target;
  is_pending_ = true;
  // Not even kill -9 leaves a file behind that has no name. Giving it one later needs /proc.
  if (access(descriptor_folder, X_OK) == 0)
    descriptor_ = open((target.parent_path() / ".").c_str(), O_WRONLY | O_TMPFILE | O_CLOEXEC, DEFFILEMODE);
  if (descriptor_ >= 0) return;
  take_temporary_name([this](const char* name) {
    descriptor_ = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE);
    return descriptor_ >= 0;
  });
}

void Output::take_temporary_name(const std::function<bool(const char*)>& create) {
  for (unsigned attempt = 0; temporary_.empty(); ++attempt) {
    const std::filesystem::path name =
        std::filesystem::path(target_).replace_filename(fmt::format(".lem-{}-{}.part", getpid(), attempt));
    if (create(name.c_str())) {
      temporary_ = name;
    } else if (errno != EEXIST) {
      fail(errno);
    }
  }
  replace_unfinished(nullptr, temporary_.c_str());
}

Output::~Output() {
  if (descriptor_ >= 0 && descriptor_ != STDOUT_FILENO) close(descriptor_);
  if (temporary_.empty()) return;
  unlink(temporary_.c_str());
  replace_unfinished(temporary_.c_str(), nullptr);
}

void Output::write(std::string_view text) {
  buffer_ += text;
  if (kept_from_) write_ends_.push_back(buffer_.size());
  if (buffer_.size() >= buffer_bytes) flush();
}

void Output::write(ByteView bytes) {
  write(as_text(bytes));
}

void Output::flush() {
  if (has_failed()) fail(failure_);
  for (std::string_view rest = buffer_; !rest.empty();) {
    const ssize_t count = ::write(descriptor_, rest.data(), rest.size());
    if (count >= 0) {
      rest.remove_prefix(count);
    } else if (errno == EAGAIN) {
      pollfd writable{descriptor_, POLLOUT, 0};
      poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      const int code = errno;
      if (kept_from_) {
        failure_ = code;
        keep_whole_writes(buffer_.size() - rest.size());
      }
      fail(code);
    }
  }
  flushed_ += buffer_.size();
  buffer_.clear();
  write_ends_.clear();
  if (kept_from_ && flushed_ > *kept_from_ && is_pending_) give_name();
}

void Output::keep() {
  if (!kept_from_ && is_pending_) kept_from_ = flushed_ + buffer_.size();
}

void Output::keep_whole_writes(std::uint64_t size) {
  const auto torn = std::ranges::upper_bound(write_ends_, size);
  if (torn != write_ends_.begin()) flushed_ += *std::prev(torn);
  // The failed write is the error to report, and a torn end is better than no file.
  [[maybe_unused]] const int result = ftruncate(descriptor_, static_cast<off_t>(flushed_));
  if (flushed_ > *kept_from_ && is_pending_) give_name();
}

void Output::commit() {
  flush();
  if (is_pending_) {
    give_name();
  } else if (kept_from_ && fsync(descriptor_) != 0 && errno != EINVAL) {
    fail(errno);
  }
}

void Output::give_name() {
  // A full disk may show only here, and a power cut must not leave an empty file in place of the old one.
  if (fsync(descriptor_) != 0 && errno != EINVAL) fail(errno);
  if (temporary_.empty()) {
    const std::string file = fmt::format("{}/{}", descriptor_folder, descriptor_);
    take_temporary_name(
        [&file](const char* name) { return linkat(AT_FDCWD, file.c_str(), AT_FDCWD, name, AT_SYMLINK_FOLLOW) == 0; });
  }
  if (renameat2(AT_FDCWD, temporary_.c_str(), AT_FDCWD, target_.c_str(), force_ ? 0 : RENAME_NOREPLACE) != 0) {
    const bool flag_unsupported = errno == EINVAL || errno == ENOSYS;
    if (!flag_unsupported || std::rename(temporary_.c_str(), target_.c_str()) != 0) fail(errno);
  }
  replace_unfinished(temporary_.c_str(), nullptr);
  temporary_.clear();
  is_pending_ = false;
}

bool Output::is_terminal() const {
  return isatty(descriptor_) != 0;
}

void Output::fail(int code) const {
  if (code == EPIPE && descriptor_ == STDOUT_FILENO) throw OutputClosed();
  if (code == EEXIST) throw Error(ErrorKind::invalid, label_ + " exists; add --force to replace it");
  const std::string cause = code == ENOENT ? "its folder does not exist" : std::generic_category().message(code);
  throw Error(ErrorKind::io, "cannot write " + label_ + ": " + cause);
}

void remove_unfinished_outputs() noexcept {
  for (auto& slot : unfinished) {
    if (const char* name = slot.load()) unlink(name);
  }
}

std::string extension(const std::string& path) {
  return to_lower(std::filesystem::path(path).extension().string());
}

}  // namespace lem::formats
