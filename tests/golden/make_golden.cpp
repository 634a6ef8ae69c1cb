// Writes the golden files of the newest codec version, and the manifest of the rows that they hold.
#include "server/ingest/publish_session.hpp"
#include "tests/golden/daemon.hpp"
#include "tests/golden/signal.hpp"

namespace lem::golden {
namespace {

using namespace std::chrono_literals;

constexpr native::SourceId source{7};
constexpr std::size_t published_rows = 320;

/// Small segments, and a stream with channels of every profile.
constexpr std::string_view daemon_settings = R"(
journal = {max_size = '70kB', max_age = '36500d'}
originals = {max_size = '70kB', max_age = '36500d'}
channels = [
  {match = '*/C1ANG', profile = 'paper', block_size = 16, dictionary_size = 8, transform = 'residual'},
  {match = '*/L3ANG', profile = 'lossless'},
  {match = '*/TAP', profile = 'paper', block_size = 10, dictionary_size = 1},
])";

class Maker : Folder {
 public:
  void make_all() {
    std::filesystem::remove_all(path_of(""));
    make_files();
    make_recording();
    make_publisher();
    make_datagrams();
    make_journal_and_subscriber();
    save("manifest.txt", as_bytes(manifest_));
  }

 private:
  using Choices = std::vector<std::pair<std::size_t, CodecOptions>>;

  void save(const std::string& name, ByteView bytes) const {
    std::filesystem::create_directories(path_of(name).parent_path());
    test::write_file(path_of(name), as_text(bytes));
    fmt::print("{:>7} {}\n", load(name).size(), name);
  }

  void pin(const std::string& name, const Rows& rows) { manifest_ += manifest_line(name, rows) + "\n"; }

  [[nodiscard]] Layout layout_of(const Choices& choices, std::size_t max_count) const {
    Layout layout{{{}, true, true}, {}, max_count};
    for (const auto& [index, options] : choices) {
      layout.schema.channels.push_back(signal_.layout.schema.channels[index]);
      layout.codecs.push_back(resolve(options, layout.schema.channels.back()));
    }
    return layout;
  }

  void make_file(const std::string& name, const Layout& layout) {
    const Bytes file = encode_raggedly(layout, channels_of(signal_, layout.schema));
    save(name, file);
    pin(name, decode(file).rows);
  }

  void make_files() {
    make_file("lossless.lem", signal_.layout);
    make_file("guarded.lem", make_layout(signal_.layout.schema));
    make_file("guarded-odd.lem",
              layout_of({{0, {.block_size = 150}},
                         {1, {.block_size = 150}},
                         {2, {.block_size = 20, .dictionary_size = 3}},
                         {3, {.max_error = ErrorBound{0.2}, .transform = Transform::delta, .range = Range{0, 360}}},
                         {4, {.max_error = ErrorBound{0.5}, .block_size = 2}},
                         {5, {.max_error = ErrorBound{0.1}}},
                         {6, {.block_size = 150}},
                         {8, {.codec_version = CodecVersion::v1}},
                         {10, {.max_tve = 1, .rating = 300}},
                         {11, {.max_tve = 1, .rating = 300}},
                         {12, {.profile = Profile::paper, .dictionary_size = 4}}},
                        255));
    make_file("guarded-tight.lem", layout_of({{0, {.max_error = ErrorBound{0.002, true}}},
                                              {1, {.max_error = ErrorBound{0.001}}},
                                              {2, {.max_error = ErrorBound{0.001}}},
                                              {6, {.max_error = ErrorBound{0.002, true}}},
                                              {7, {.max_error = ErrorBound{0.001}}}},
                                             3));
  }

  /// As `lem sub -o` records a window: from a snapshot with incomplete rows, with carried channels and a trimmed frame.
  void make_recording() {
    const Layout layout = layout_of({{0, {}}, {2, {.block_size = 20}}, {5, {}}, {6, {}}, {8, {}}}, 255);
    const Selection selection(layout, {1, 2, 3});
    const Rows rows = channels_of(signal_, layout.schema);
    Bytes file;
    FileWriter writer([&](ByteView bytes) { put_bytes(file, bytes); });
    StreamEncoder encoder(layout);
    encoder.push(rows_between(rows, 0, 650), [](Frame&&) {});
    encoder.release(0, [](Frame&&) {});
    writer.start(selection.layout(), selection.snapshot(encoder.snapshot()));
    encoder.push(rows_between(rows, 650, 900), [](Frame&&) {});
    encoder.finish([&](Frame&& frame) { writer.add(selection.frame(frame.bytes), std::vector<RowSpan>{{30, 100}}); });
    writer.finish();
    save("recording.lem", file);
    pin("recording.lem", decode(file).rows);
  }

  [[nodiscard]] native::Publish publish() const { return {"feeder", signal_.layout.schema, 120, source}; }

  void make_publisher() {
    Bytes sent = server::greeting({publish()});
    for (std::size_t first = 0; first < published_rows; first += 40) {
      const std::size_t overlap = first == 80 ? 10 : 0;
      native::put_message(sent, native::to_batch(signal_.rows, first - overlap, 40 + overlap, first - overlap));
      native::put_message(sent, native::Heartbeat{});
    }
    native::put_message(sent, native::Finish{});
    save("wire/from-publisher.bin", sent);
    pin("wire/from-publisher.bin", rows_between(signal_.rows, 0, published_rows));

    server::Rig rig;
    server::PublishSession session(rig.intake(), rig.access, server::quiet_peer(), rig.now);
    session.receive(sent, rig.now);
    rig.advance();
    Bytes answer;
    session.poll(answer, rig.now);
    save("wire/to-publisher.bin", answer);
  }

  /// Each datagram follows its length. Two are swapped and one is repeated.
  void make_datagrams() {
    constexpr std::size_t each = 16;
    Bytes sent;
    for (const std::size_t number : {0, 1, 3, 2, 4, 4, 5, 6}) {
      const native::Batch batch = native::to_batch(signal_.rows, number * each, each, number * each);
      put_sized(sent, serialize(native::Datagram{publish(), batch, number == 6}));
    }
    save("wire/datagrams.bin", sent);
    pin("wire/datagrams.bin", rows_between(signal_.rows, 0, 7 * each));
  }

  void make_journal_and_subscriber() {
    const auto disk = std::make_shared<server::MemoryStorage>();
    disk->append("defaults/codec-2", {});
    disk->append("runs/0010000000000000", {});  // so that epochs do not depend on today's date
    server::Rig rig(daemon_settings, disk);
    rig.wall = signal_start;
    server::Lease lease = rig.streams.attach("feeder", {source, signal_.layout.schema, 120});
    server::SubscribeSession late(rig.fanout(), rig.access, server::quiet_peer(), rig.now);
    Bytes transcript;
    for (std::size_t first = 0; first < signal_rows; first += 60) {
      if (first == 600) late.receive(server::greeting({native::Subscribe{{"feeder/?1*", "*/UNBALANCE"}}}), rig.now);
      if (first == 900) lease.report_gap(600);
      lease.append(rows_between(signal_.rows, first, first + 60), rig.now, first);
      rig.advance(500ms);
      late.poll(transcript, rig.now);
    }
    lease.flush();
    rig.advance();
    late.shut_down();
    late.poll(transcript, rig.now);
    save("wire/to-subscriber.bin", transcript);
    pin("wire/to-subscriber.bin", receive(transcript).rows);

    for (const auto& [name, file] : disk->files) save("data_dir/" + name, file.bytes);
    for (const std::string store : {"frames", "originals"}) {
      const Bytes request = server::greeting({native::Subscribe{{"feeder"}, store == "originals", {signal_start}}});
      save("wire/ask-for-" + store + ".bin", request);
      pin("data_dir/" + store, receive(answer_to(rig, request)).rows);
    }
  }

  Decoded signal_ = device_signal();
  std::string manifest_;
};

}  // namespace
}  // namespace lem::golden

int main() try { lem::golden::Maker().make_all(); } catch (const std::exception& error) {
  std::fprintf(stderr, "make_golden: %s\n", error.what());
  return 1;
}
