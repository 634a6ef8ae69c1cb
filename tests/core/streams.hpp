#pragma once

#include <gtest/gtest.h>

#include <cstring>
#include <functional>
#include <optional>

#include "lem/codec.hpp"
#include "tests/core/generators.hpp"

// Ways to drive a codec and judge what comes back.
namespace lem::test {

inline Rows slice(const Rows& rows, std::size_t first, std::size_t count) {
  Rows part;
  part.append(rows, first, count);
  return part;
}

/// Equality in which a NaN equals itself, and -0 is not +0.
inline bool same_bits(std::span<const double> a, std::span<const double> b) {
  return a.size() == b.size() && (a.empty() || std::memcmp(a.data(), b.data(), a.size_bytes()) == 0);
}

inline testing::AssertionResult identical(const Rows& a, const Rows& b) {
  if (a.size() != b.size()) return testing::AssertionFailure() << a.size() << " rows against " << b.size();
  if (a.times != b.times) return testing::AssertionFailure() << "the times differ";
  if (a.status != b.status) return testing::AssertionFailure() << "the status words differ";
  if (a.columns.size() != b.columns.size()) return testing::AssertionFailure() << "the columns differ in number";
  for (std::size_t i = 0; i < a.columns.size(); ++i) {
    if (!same_bits(a.columns[i], b.columns[i])) return testing::AssertionFailure() << "column " << i << " differs";
  }
  return testing::AssertionSuccess();
}

/// The error that `action` throws, if any.
inline std::optional<Error> error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error;
  }
  return std::nullopt;
}

inline testing::AssertionResult fails(ErrorKind kind, std::string_view words, const std::function<void()>& action) {
  const auto error = error_of(action);
  if (!error) return testing::AssertionFailure() << "nothing was thrown";
  if (error->kind() == kind && std::string_view(error->what()).find(words) != std::string_view::npos) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "kind " << static_cast<int>(error->kind()) << ": " << error->what();
}

/// An encoder joined to a decoder, keeping all that passes between them.
struct Link {
  explicit Link(const Layout& layout) : encoder(layout), decoder(layout) { decoded.reset(layout.codecs.size()); }

  void push(const Rows& rows) { encoder.push(rows, sink()); }
  void release(std::size_t due) { encoder.release(due, sink()); }
  void finish() { encoder.finish(sink()); }

  /// Pushes `rows` in pieces of random size, with a release after some, and finishes.
  void send_raggedly(Random& random, const Rows& rows, bool cut_blocks) {
    for (std::size_t first = 0; first < rows.size();) {
      const std::size_t count = std::min(1 + random.below(90), rows.size() - first);
      push(slice(rows, first, count));
      first += count;
      if (random.one_in(2)) release(cut_blocks ? random.below(encoder.waiting_rows() + 1) : 0);
    }
    finish();
  }

  FrameSink sink() {
    return [this](Frame&& frame) {
      Rows rows;
      decoder.decode(frame.bytes, rows);
      decoded.append(rows);
      frames.push_back(std::move(frame));
      snapshots.push_back(encoder.snapshot());
      EXPECT_TRUE(snapshots.back() == decoder.snapshot()) << "after frame " << frames.size();
    };
  }

  StreamEncoder encoder;
  StreamDecoder decoder;
  std::vector<Frame> frames;
  std::vector<Bytes> snapshots;  ///< after each frame
  Rows decoded;
};

/// A finished link that was given `rows` all at once.
inline Link send(const Layout& layout, const Rows& rows) {
  Link link(layout);
  link.push(rows);
  link.finish();
  return link;
}

/// One channel without times.
inline Link send(const std::vector<double>& values, const CodecOptions& options, std::size_t max_count = 255) {
  return send(make_layout(numbered_schema(1, false), options, max_count), Rows{.columns = {values}});
}

}  // namespace lem::test
