#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "lem/codec.hpp"

namespace lem {

using ByteSink = std::function<void(ByteView)>;
using RowSink = std::function<void(const Rows&)>;

/// Consecutive rows among those that one frame completes.
struct RowSpan {
  std::size_t first = 0;
  std::size_t count = 0;

  bool operator==(const RowSpan&) const = default;
};

/// Writes frames as a .lem file, in constant memory. docs/formats.md has the layout.
class FileWriter {
 public:
  explicit FileWriter(ByteSink sink);

  /// Comes before the first frame, and again wherever the decoder must start afresh. The schema cannot change.
  void start(const Layout& layout, ByteView snapshot = {});
  void add(ByteView frame);
  /// Adds a frame of whose rows readers give out only `keep`, which ascend and do not overlap.
  void add(ByteView frame, std::span<const RowSpan> keep);
  /// Marks the end. Readers report a file without this mark as truncated.
  void finish();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// Reads a .lem file from pieces of any size, in constant memory. Errors give the byte offset.
class FileReader {
 public:
  FileReader();
  FileReader(FileReader&&) noexcept;
  FileReader& operator=(FileReader&&) noexcept;
  ~FileReader();

  /// Passes rows to `sink` once their checksum has been verified.
  void feed(ByteView bytes, const RowSink& sink);
  /// Throws unless the file ended properly.
  void finish() const;

  /// The layout in force, or null before it has been read.
  [[nodiscard]] const Layout* layout() const;
  /// Counts over all that has been read.
  [[nodiscard]] std::vector<ChannelStats> stats() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// A whole .lem file from rows in memory.
[[nodiscard]] Bytes encode(const Layout& layout, const Rows& rows);

struct Decoded {
  Layout layout;
  Rows rows;
};

/// All rows of a .lem file in memory.
[[nodiscard]] Decoded decode(ByteView file);

}  // namespace lem
