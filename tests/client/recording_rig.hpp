#pragma once

#include <gmock/gmock.h>

#include <random>

#include "client/formats/open_source.hpp"
#include "client/recorder/stream_recorder.hpp"
#include "core/base/bytes.hpp"
#include "tests/support/files.hpp"

namespace lem::test {

inline constexpr Timestamp noon = std::chrono::sys_days(std::chrono::year(2026) / 3 / 1) + std::chrono::hours(12);

/// Two channels of noise.
inline Rows noise(std::size_t count, Timestamp start, std::chrono::nanoseconds step) {
  std::mt19937 random(static_cast<unsigned>(count));
  Rows rows{.columns = {{}, {}}};
  for (std::size_t i = 0; i < count; ++i) {
    rows.times.push_back(start + step * static_cast<std::int64_t>(i));
    for (auto& column : rows.columns) column.push_back(static_cast<double>(random()));
  }
  return rows;
}

/// What a subscriber gets of `rows`, without loss. The blocks differ in size, so most frames leave rows incomplete.
inline std::vector<Delivery> deliveries_of(const Rows& rows, std::vector<Channel> channels = {{"a"}, {"b"}}) {
  const std::vector<CodecOptions> options{{.profile = Profile::lossless, .block_size = 7},
                                          {.profile = Profile::lossless, .block_size = 25}};
  const auto layout =
      std::make_shared<const Layout>(make_layout_by_channel({std::move(channels), !rows.times.empty()}, options, 1));
  StreamEncoder encoder(*layout);
  StreamDecoder decoder(*layout);
  std::vector<Delivery> deliveries;
  const FrameSink deliver = [&](Frame&& frame) {
    Delivery& delivery = deliveries.emplace_back(Delivery{.stream = "s", .layout = layout, .frame = frame.bytes});
    decoder.decode(frame.bytes, delivery.rows);
  };
  encoder.push(rows, deliver);
  encoder.finish(deliver);
  deliveries.front().snapshot = Bytes{};
  return deliveries;
}

/// A recorder's folder with the stream "s", and no daemon. A bookmark is the count of deliveries so far.
class Recording : public testing::Test {
 protected:
  enum class Ending { finished, killed };
  static constexpr std::uint32_t request = 7;

  [[nodiscard]] recorder::Recovered recover(std::uint32_t wanted = request) {
    std::filesystem::create_directories(stream);
    return recorder::recover(stream, wanted, note);
  }

  /// Goes on after `recovered`, up to the delivery `end`.
  void record(const recorder::Recovered& recovered, const std::vector<Delivery>& deliveries, std::size_t end,
              Ending ending) {
    recorder::StreamRecorder recorder(folder.path(), "s", period, request, recovered);
    if (recovered.end) recorder.expect(recorder::Overlap(recovered.end->last_row.value()));
    const std::size_t known = recovered.bookmark.empty() ? 0 : ByteReader(recovered.bookmark, "a bookmark").varint();
    for (std::size_t i = 0; i < end; ++i) {
      Delivery delivery = deliveries[i];
      if (i < known) {
        delivery.rows = {};
        delivery.whole = false;
      }
      Bytes bookmark;
      put_varint(bookmark, std::max(known, i + 1));
      recorder.write(delivery, bookmark, now += tick);
    }
    if (ending == Ending::finished) recorder.finish();
  }

  /// Adds `rows` to the recording, as a stream that starts afresh.
  void record(const Rows& rows, std::vector<Channel> channels = {{"a"}, {"b"}}, Ending ending = Ending::finished) {
    const auto deliveries = deliveries_of(rows, std::move(channels));
    record({.last_name = recover().last_name}, deliveries, deliveries.size(), ending);
  }

  [[nodiscard]] std::vector<std::string> names() const { return formats::folder::list_files(stream).files; }
  [[nodiscard]] std::string file(const std::string& name) const { return formats::folder::file_path(stream, name); }
  [[nodiscard]] std::string index(const std::string& name) const { return formats::folder::index_path(stream, name); }

  /// Decodes each file alone.
  void expect_files_hold(const Rows& expected) const {
    Rows all;
    for (const std::string& name : names()) all.append(decode(as_bytes(read_file(file(name)))).rows);
    ASSERT_EQ(all.size(), expected.size());
    ASSERT_TRUE(all.times == expected.times && all.columns == expected.columns);
  }

  /// Also fills `rows_read`, which keeps what came before an error.
  const Rows& read(const std::string& path, formats::SourceOptions options = {}) {
    options.notify = note;
    rows_read = {};
    const auto source = formats::open_source(path, options);
    for (Rows rows; source->read(rows);) rows_read.append(rows);
    return rows_read;
  }

  TempDir folder;
  std::string stream = folder / "s";
  std::chrono::nanoseconds period = std::chrono::hours(1);
  Timestamp now = noon + std::chrono::days(30);
  std::chrono::nanoseconds tick{};  ///< of `now`, for each delivery
  Rows rows_read;
  std::string notices;
  formats::Notify note = [this](const std::string& text) { notices += text + '\n'; };
};

}  // namespace lem::test
