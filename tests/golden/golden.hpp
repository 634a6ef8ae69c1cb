#pragma once

#include <fmt/core.h>

#include <algorithm>

#include "core/base/bytes.hpp"
#include "lem/file.hpp"
#include "tests/support/files.hpp"
#include "tests/support/promise.hpp"

// What the maker of golden files and their tests share. It needs only the codec library.
namespace lem::golden {

/// A line of the manifest: the name, the count of rows, and the CRC-32C of the bits of all their columns.
inline std::string manifest_line(std::string_view name, const Rows& rows) {
  Bytes bits;
  for (const Timestamp time : rows.times) put_fixed(bits, time.time_since_epoch().count());
  for (const Status word : rows.status) put_fixed(bits, word);
  for (const auto& column : rows.columns) {
    for (const double value : column) put_fixed(bits, value);
  }
  return fmt::format("{} {} {:08x}", name, rows.size(), crc32c(bits));
}

inline Rows rows_between(const Rows& rows, std::size_t first, std::size_t end) {
  Rows part;
  part.append(rows, first, std::min(end, rows.size()) - first);
  return part;
}

/// The rows of `all` with just the channels that `schema` names.
inline Rows channels_of(const Decoded& all, const Schema& schema) {
  Rows rows{all.rows.times, all.rows.status};
  const auto& known = all.layout.schema.channels;
  for (const Channel& channel : schema.channels) {
    rows.columns.push_back(all.rows.columns.at(std::ranges::find(known, channel.name, &Channel::name) - known.begin()));
  }
  return rows;
}

/// A .lem file with releases that cut blocks short, and a second start from a snapshot.
inline Bytes encode_raggedly(const Layout& layout, const Rows& rows) {
  constexpr std::size_t step = 150;
  Bytes file;
  FileWriter writer([&](ByteView bytes) { put_bytes(file, bytes); });
  const FrameSink sink = [&](Frame&& frame) { writer.add(frame.bytes); };
  StreamEncoder encoder(layout);
  writer.start(layout);
  for (std::size_t round = 0; round * step < rows.size(); ++round) {
    encoder.push(rows_between(rows, round * step, (round + 1) * step), sink);
    encoder.release(round % 3 == 2 ? encoder.waiting_rows() : 0, sink);
    if (round == 5) writer.start(layout, encoder.snapshot());
  }
  encoder.finish(sink);
  writer.finish();
  return file;
}

/// The golden files of one codec version.
struct Folder {
  CodecVersion version = CodecVersion::v2;

  [[nodiscard]] std::filesystem::path path_of(std::string_view name) const {
    return test::source_path(fmt::format("tests/golden/v{}", static_cast<int>(version))) / name;
  }

  [[nodiscard]] Bytes load(std::string_view name) const {
    if (!std::filesystem::exists(path_of(name))) throw Error(ErrorKind::io, fmt::format("no golden file {}", name));
    const std::string content = test::read_file(path_of(name));
    return {content.begin(), content.end()};
  }

  /// Whether `rows` are those that the manifest pins under `name`, and a run of the rows of lossless.lem as closely as
  /// `layout` promises.
  [[nodiscard]] testing::AssertionResult is_pinned(std::string_view name, const Layout& layout,
                                                   const Rows& rows) const {
    const std::string line = manifest_line(name, rows);
    if (rows.empty() ||
        ("\n" + test::read_file(path_of("manifest.txt"))).find("\n" + line + "\n") == std::string::npos) {
      return testing::AssertionFailure() << "the manifest has no line \"" << line << '"';
    }
    const Rows all = channels_of(decode(load("lossless.lem")), layout.schema);
    const std::size_t first = std::ranges::search(all.times, rows.times).begin() - all.times.begin();
    return test::keeps_promises(layout, rows_between(all, first, first + rows.size()), rows) << " in " << name;
  }
};

/// The base of tests that run on each folder.
struct OnFolder : testing::Test, testing::WithParamInterface<CodecVersion>, Folder {
  OnFolder() : Folder{GetParam()} {}
};

#define LEM_ON_EACH_FOLDER(suite)                                                               \
  INSTANTIATE_TEST_SUITE_P(Version, suite, testing::Values(CodecVersion::v1, CodecVersion::v2), \
                           [](const auto& folder) { return std::to_string(static_cast<int>(folder.param)); })

}  // namespace lem::golden
