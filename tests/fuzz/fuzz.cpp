#include "tests/fuzz/fuzz.hpp"

#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <iterator>

#include "core/base/text.hpp"

namespace lem::fuzz {

void require(bool condition, std::string_view what) {
  if (condition) return;
  std::fprintf(stderr, "FINDING: %s\n", printable(what).c_str());
  std::abort();
}

bool accepts(const std::function<void()>& action) {
  try {
    action();
    return true;
  } catch (const Error& error) {
    const std::string message = error.what();
    require(!message.empty() && printable(message) == message, "an error is not one printable line: " + message);
    return false;
  }
}

std::vector<ByteView> split(ByteView bytes, std::uint8_t choice) {
  if (choice == 0) return {bytes};
  std::vector<ByteView> pieces;
  for (std::uint32_t state = choice; !bytes.empty(); bytes = bytes.subspan(pieces.back().size())) {
    state = state * 1664525 + 1013904223;
    pieces.push_back(bytes.first(std::min<std::size_t>(bytes.size(), 1 + (state >> 16U) % (4 * choice))));
  }
  return pieces;
}

void overwrite(Bytes& bytes, std::size_t at, std::uint32_t value) {
  std::memcpy(std::span(bytes).subspan(at, sizeof value).data(), &value, sizeof value);
}

Bytes project_file(std::string_view name) {
  std::ifstream file(LEM_SOURCE_DIR "/" + std::string(name), std::ios::binary);
  require(file.is_open(), "cannot read " + std::string(name));
  return {std::istreambuf_iterator<char>(file), {}};
}

std::vector<Bytes> texts(std::initializer_list<std::string_view> list) {
  std::vector<Bytes> all;
  for (const std::string_view text : list) all.emplace_back(text.begin(), text.end());
  return all;
}

}  // namespace lem::fuzz

/// Writes the seeds into the folder $LEM_FUZZ_SEEDS, before libFuzzer reads its corpus.
extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  const char* folder = std::getenv("LEM_FUZZ_SEEDS");
  if (folder == nullptr) return 0;
  int number = 0;
  for (const lem::Bytes& seed : lem::fuzz::seeds()) {
    std::ofstream(folder + ("/seed-" + std::to_string(++number)), std::ios::binary) << '\0' << lem::as_text(seed);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size > 0) lem::fuzz::run({data + 1, size - 1}, data[0]);
  return 0;
}
