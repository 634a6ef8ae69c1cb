// Writes the golden files, and the manifest of the rows that they hold.
#include "server/ingest/publish_session.hpp"
#include "tests/golden/daemon.hpp"
#include "tests/golden/signal.hpp"

namespace lem::golden {
namespace {

using namespace std::chrono_literals;

constexpr proto::SourceId source{7};
constexpr std::size_t published_rows = 320;

/// Small segments, and a stream with channels of every profile.
constexpr std::string_view daemon_settings = R"(
journal = {max_size = '70kB', max_age = '36500d'}
originals = {max_size = '70kB', max_age = '36500d'}
channels = [
  {match = '*/C1ANG', profile = 'paper', block_size = 16, dictionary_size = 8, transform = 'residual'},
  {match = '*/TAP', profile = 'paper', block_size = 10, dictionary_size = 1},
])";

class Maker {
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

  static void save(const std::string& name, ByteView bytes) {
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
    constexpr auto paper = Profile::paper;
    constexpr Range circle{-180, 180};
    make_file("lossless.lem", signal_.layout);
    make_file("guarded.lem", layout_of({{0, {}},
                                        {1, {}},
                                        {2, {.block_size = 20, .dictionary_size = 3}},
                                        {3, {.max_error = ErrorBound{0.2}, .transform = Transform::delta}},
                                        {4, {.max_error = ErrorBound{0.5}, .block_size = 8}},
                                        {5, {.max_error = ErrorBound{0.1}}}},
                                       255));
    make_file("guarded-tight.lem", layout_of({{0, {.max_error = ErrorBound{0.002, true}}},
                                              {1, {.max_error = ErrorBound{2}}},
                                              {2, {.max_error = ErrorBound{0.001}}}},
                                             3));
    // Blocks so small and choosy that all 255 slots fill.
    make_file("paper-255.lem", layout_of({{0, {.profile = paper}},
                                          {2, {.profile = paper, .block_size = 3, .alpha = 0.9, .tolerance = 0.1}}},
                                         255));
    make_file("paper-1.lem", layout_of({{0, {.profile = paper, .dictionary_size = 1}},
                                        {3, {.profile = paper, .dictionary_size = 1, .transform = Transform::delta}},
                                        {5, {.profile = paper, .block_size = 8, .dictionary_size = 1}}},
                                       4));
    make_file("paper-transforms.lem",
              layout_of({{0, {.profile = paper, .dictionary_size = 4, .transform = Transform::residual}},
                         {1, {.profile = paper, .transform = Transform::delta, .range = circle}}},
                        255));
  }

  /// As `lem sub -o` records a window: from a snapshot with incomplete rows, and with a trimmed frame.
  void make_recording() {
    const Layout layout = layout_of({{0, {}}, {2, {.block_size = 20}}, {5, {}}}, 255);
    const Rows rows = channels_of(signal_, layout.schema);
    Bytes file;
    FileWriter writer([&](ByteView bytes) { put_bytes(file, bytes); });
    StreamEncoder encoder(layout);
    encoder.push(rows_between(rows, 0, 650), [](Frame&&) {});
    encoder.release(0, [](Frame&&) {});
    writer.start(layout, encoder.snapshot());
    encoder.push(rows_between(rows, 650, 900), [](Frame&&) {});
    encoder.finish([&](Frame&& frame) { writer.add(frame.bytes, std::vector<RowSpan>{{30, 100}}); });
    writer.finish();
    save("recording.lem", file);
    pin("recording.lem", decode(file).rows);
  }

  [[nodiscard]] proto::Publish publish() const { return {"feeder", signal_.layout.schema, 120, source}; }

  void make_publisher() {
    Bytes sent = server::greeting({publish()});
    for (std::size_t first = 0; first < published_rows; first += 40) {
      const std::size_t overlap = first == 80 ? 10 : 0;
      proto::put_message(sent, proto::to_batch(signal_.rows, first - overlap, 40 + overlap, first - overlap));
      proto::put_message(sent, proto::Heartbeat{});
    }
    proto::put_message(sent, proto::Finish{});
    save("wire/from-publisher.bin", sent);
    pin("wire/from-publisher.bin", rows_between(signal_.rows, 0, published_rows));

    server::Rig rig;
    server::PublishSession session(rig.hub, server::quiet_peer(), rig.now);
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
      const proto::Batch batch = proto::to_batch(signal_.rows, number * each, each, number * each);
      put_sized(sent, serialize(proto::Datagram{publish(), batch, number == 6}));
    }
    save("wire/datagrams.bin", sent);
    pin("wire/datagrams.bin", rows_between(signal_.rows, 0, 7 * each));
  }

  void make_journal_and_subscriber() {
    const auto disk = std::make_shared<server::MemoryStorage>();
    disk->append("runs/0010000000000000", {});  // so that epochs do not depend on today's date
    server::Rig rig(daemon_settings, disk);
    rig.wall = signal_start;
    server::Lease lease = rig.hub.attach("feeder", {source, signal_.layout.schema, 120});
    server::SubscribeSession late(rig.hub, server::quiet_peer(), rig.now);
    Bytes transcript;
    for (std::size_t first = 0; first < signal_rows; first += 60) {
      if (first == 600) late.receive(server::greeting({proto::Subscribe{{"feeder/?1*", "*/UNBALANCE"}}}), rig.now);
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
      const Bytes request = server::greeting({proto::Subscribe{{"feeder"}, store == "originals", {signal_start}}});
      save("wire/ask-for-" + store + ".bin", request);
      pin("data_dir/" + store, receive(answer_to(rig, request)).rows);
    }
  }

  Decoded signal_ = signal();
  std::string manifest_;
};

}  // namespace
}  // namespace lem::golden

int main() try { lem::golden::Maker().make_all(); } catch (const std::exception& error) {
  std::fprintf(stderr, "make_golden: %s\n", error.what());
  return 1;
}
