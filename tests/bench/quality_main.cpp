#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <set>

#include "client/formats/base/output.hpp"
#include "client/sim/device.hpp"
#include "core/base/text.hpp"
#include "tests/bench/quality.hpp"

namespace lem::bench {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view current_file = "a6bus1_c1mag.csv";

Recording simulate() {
  using namespace std::chrono;
  sim::Device device({.start = sys_days{2024y / January / 1}});
  Recording recording{sim::Device::schema()};
  device.generate(std::size_t{120} * 600, recording.rows);
  return recording;
}

template <class Wanted>
Recording channels_of(const Recording& recording, Wanted wanted) {
  std::vector<std::size_t> indices;
  for (std::size_t i = 0; i < recording.schema.channels.size(); ++i) {
    if (wanted(recording.schema.channels[i])) indices.push_back(i);
  }
  return recording.select(indices);
}

/// As a raw .f64 file gives it.
Recording values_only(Recording recording) {
  return {{{{"value"}}, false}, {.columns = std::move(recording.rows.columns)}};
}

/// The channels of known kind, of all recordings in a folder.
std::vector<Recording> read_folder(const fs::path& folder) {
  std::vector<Recording> files;
  for (const fs::path& path : std::set<fs::path>(fs::directory_iterator(folder), {})) {
    if (path.extension() != ".csv") continue;
    files.push_back(channels_of(analysis::read_recording(path),
                                [](const Channel& channel) { return channel.kind != Kind::other; }));
  }
  return files;
}

Inputs gather(const fs::path& folder) {
  Inputs inputs{.real = fs::exists(folder / current_file), .device = {"Simulated µPMU, 12 channels", {simulate()}}};
  if (inputs.real) {
    inputs.current = {"A6BUS1 C1MAG", {analysis::read_recording(folder / current_file)}};
    const Recording angle = analysis::read_recording(folder / "transmission_pmu_30hz.csv", {.columns = {"VoltageAng"}});
    inputs.angle = {"VoltageAng as .f64", {values_only(angle)}, false};
    inputs.events.files = read_folder(folder / "events");
    inputs.events.name = fmt::format("Voltage sags, {} short files of 12 channels", inputs.events.files.size());
    for (const char* name : {"fault-60hz", "converter-120hz", "frequency-drop-60hz", "oscillation-30hz"}) {
      const std::vector<Recording> files = read_folder(folder / "grid" / name);
      inputs.grid.push_back(
          {fmt::format("{}: {} devices of {} channels", name, files.size(), files.at(0).rows.columns.size()), files,
           false});
    }
    inputs.live = {"The first device of fault-60hz", {inputs.grid[0].files[0]}, false};
    return inputs;
  }
  fmt::print(stderr, "quality: no {} in {}, so all figures are from simulated data\n", current_file,
             quote(folder.string()));
  const auto named = [&](std::string_view name) {
    return channels_of(inputs.device.files.front(), [name](const Channel& channel) { return channel.name == name; });
  };
  inputs.live = inputs.device;
  inputs.current = {"Simulated C1MAG", {named("C1MAG")}};
  inputs.angle = {"Simulated L1ANG as .f64", {values_only(named("L1ANG"))}};
  return inputs;
}

void replace_section(std::string& page, std::string_view name, const std::string& content) {
  const std::string opening = fmt::format("<!-- {} -->\n", name);
  const std::size_t begin = page.find(opening);
  const std::size_t end = page.find(fmt::format("<!-- end of {} -->", name), begin);
  if (end == std::string::npos) {
    throw Error(ErrorKind::invalid, fmt::format("docs/quality.md lacks the comments that mark {}; restore them", name));
  }
  page.replace(begin + opening.size(), end - begin - opening.size(), '\n' + content);
}

void save(const std::string& path, const std::string& content) {
  formats::Output output(path, {.force = true});
  output.write(content);
  output.commit();
  fmt::print(stderr, "quality: wrote {}\n", path);
}

/// Runs in the project's root.
void report(const std::vector<std::string>& arguments) {
  std::vector<std::string> folders = arguments;
  const bool write = std::erase(folders, "--write") > 0;
  if (folders.size() > 1 || (!folders.empty() && !fs::is_directory(folders.front()))) {
    throw Error(ErrorKind::invalid,
                quote(folders.back()) + " is not the one folder in: ./run quality [FOLDER] [--write]");
  }
  const Inputs inputs = gather(folders.empty() ? "../shared/data" : folders.front());
  std::string page;
  if (write) std::getline(std::ifstream("docs/quality.md"), page, '\0');
  for (const auto& [name, make] : {std::pair{"devices", &devices_tables},
                                   {"targets", &targets_table},
                                   {"peers", &peers_tables},
                                   {"wire", &wire_table}}) {
    const std::string tables = make(inputs);
    fmt::print("{}", tables);
    if (write) replace_section(page, name, tables);
  }
  save(write ? "docs/quality.svg" : "build/quality.svg", plot(inputs.current));
  if (write) save("docs/quality.md", page);
}

}  // namespace
}  // namespace lem::bench

int main(int argc, char** argv) {
  try {
    lem::bench::report({argv + 1, argv + argc});
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "quality: %s\n", error.what());
    return 1;
  }
}
