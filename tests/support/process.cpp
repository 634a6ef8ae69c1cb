#include "tests/support/process.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <thread>

namespace lem::test {

bool eventually(const std::function<bool()>& condition, std::chrono::milliseconds limit) {
  const auto deadline = std::chrono::steady_clock::now() + limit;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(3));
  }
  return true;
}

Process::Process(std::vector<std::string> arguments) {
  if (std::filesystem::exists(program(arguments[0]))) arguments[0] = program(arguments[0]);
  std::vector<char*> pointers;
  pointers.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) pointers.push_back(argument.data());
  pointers.push_back(nullptr);
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw std::runtime_error("cannot make a pipe");
  const int out_file = open((folder_ / "out").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  const int err_file = open((folder_ / "err").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  std::signal(SIGPIPE, SIG_IGN);
  id_ = fork();
  if (id_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(ends[0], STDIN_FILENO);
    dup2(out_file, STDOUT_FILENO);
    dup2(err_file, STDERR_FILENO);
    close_range(3, ~0U, 0);
    execvp(pointers[0], pointers.data());
    _exit(127);
  }
  for (const int descriptor : {ends[0], out_file, err_file}) close(descriptor);
  input_ = ends[1];
  if (id_ < 0) throw std::runtime_error("cannot fork");
}

Process::~Process() {
  close_input();
  if (status_) return;
  kill(id_, SIGKILL);
  waitpid(id_, nullptr, 0);
}

void Process::write_input(std::string_view text) const {
  while (!text.empty()) {
    const ssize_t written = write(input_, text.data(), text.size());
    if (written < 0) return;
    text.remove_prefix(written);
  }
}

void Process::close_input() {
  if (input_ >= 0) close(input_);
  input_ = -1;
}

void Process::signal(int number) const {
  if (!status_) kill(id_, number);
}

bool Process::running() {
  if (int status = 0; !status_ && waitpid(id_, &status, WNOHANG) == id_) {
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return !status_;
}

int Process::wait(std::chrono::milliseconds limit) {
  if (!eventually([this] { return !running(); }, limit)) throw std::runtime_error("a process does not end: " + err());
  return *status_;
}

void Process::await_err(std::string_view text, std::size_t times) {
  const auto seen = [&] { return occurrences(err(), text) >= times; };
  eventually([&] { return seen() || !running(); });
  if (!seen()) throw std::runtime_error("no \"" + std::string(text) + "\" in: " + err());
}

std::size_t Process::resident_bytes() const {
  std::size_t size = 0;
  std::size_t resident = 0;
  std::ifstream("/proc/" + std::to_string(id_) + "/statm") >> size >> resident;
  return resident * sysconf(_SC_PAGESIZE);
}

Finished run(std::vector<std::string> arguments, std::string_view input) {
  Process process(std::move(arguments));
  process.write_input(input);
  process.close_input();
  const int status = process.wait();
  return {status, process.out(), process.err()};
}

std::string output_of(std::vector<std::string> arguments) {
  const std::string name = arguments[0];
  Finished finished = run(std::move(arguments));
  if (finished.status != 0)
    throw std::runtime_error(name + " gave " + std::to_string(finished.status) + ": " + finished.err);
  return std::move(finished.out);
}

std::size_t occurrences(std::string_view text, std::string_view part) {
  std::size_t count = 0;
  for (std::size_t at = text.find(part); at != std::string_view::npos; at = text.find(part, at + part.size())) ++count;
  return count;
}

std::vector<std::string> lines(std::string_view text) {
  std::vector<std::string> result;
  std::istringstream stream{std::string(text)};
  for (std::string line; std::getline(stream, line);) result.push_back(line);
  return result;
}

}  // namespace lem::test
