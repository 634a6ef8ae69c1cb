#include "lem/file.hpp"

#include <fmt/core.h>

#include "core/base/crc32c.hpp"
#include "tests/core/streams.hpp"
#include "tests/support/files.hpp"

namespace lem::test {
namespace {

/// A file of a few frames, as the pieces that its writer gave out: one for each record.
struct SmallFile {
  SmallFile() {
    FileWriter writer([&](ByteView bytes) { records.emplace_back(bytes.begin(), bytes.end()); });
    writer.start(layout);
    for (const Frame& frame : link.frames) writer.add(frame.bytes);
    writer.finish();
  }

  [[nodiscard]] Bytes bytes() const {
    Bytes all;
    for (const Bytes& record : records) put_bytes(all, record);
    return all;
  }

  Random random{1};
  Layout layout = make_layout(numbered_schema(2, true, true), {.profile = Profile::paper, .block_size = 4}, 3);
  Rows rows = random_rows(random, layout.schema, 62);
  Link link = send(layout, rows);
  std::vector<Bytes> records;
};

std::function<void()> reading(Bytes file) {
  return [file = std::move(file)] { static_cast<void>(decode(file)); };
}

/// Appends a record with a right checksum to a file's first record.
Bytes with_record(Bytes file, const Bytes& record) {
  const std::uint32_t checksum = crc32c(record, crc32c(ByteView(file).first(file.size() - 4)));
  put_bytes(file, record);
  put_fixed(file, checksum);
  return file;
}

TEST(Checksum, IsCrc32cOnEveryPath) {
  EXPECT_EQ(crc32c(as_bytes("123456789")), 0xE3069283);
  EXPECT_EQ(portable_crc32c(as_bytes("123456789")), 0xE3069283);
  const Bytes bytes = Random(1).bytes(70);
  for (std::size_t split = 0; split <= bytes.size(); ++split) {
    const ByteView all = bytes;
    EXPECT_EQ(crc32c(all.subspan(split), portable_crc32c(all.first(split))), portable_crc32c(all));
  }
}

TEST(File, IsReadFromPiecesOfAnySize) {
  const SmallFile file;
  const Bytes bytes = file.bytes();
  EXPECT_EQ(bytes, encode(file.layout, file.rows));
  for (const std::size_t piece : {1, 2, 3, 7, 64, 100'000}) {
    FileReader reader;
    EXPECT_EQ(reader.layout(), nullptr);
    Rows all;
    for (std::size_t at = 0; at < bytes.size(); at += piece) {
      reader.feed(ByteView(bytes).subspan(at, std::min(piece, bytes.size() - at)),
                  [&](const Rows& rows) { all.append(rows); });
    }
    reader.finish();
    EXPECT_TRUE(identical(all, file.link.decoded));
    EXPECT_EQ(*reader.layout(), file.layout);
    EXPECT_EQ(reader.stats(), file.link.encoder.stats());
  }
}

TEST(File, MayHaveNoRows) {
  const SmallFile file;
  const Decoded decoded = decode(encode(file.layout, {}));
  EXPECT_EQ(decoded.layout, file.layout);
  EXPECT_TRUE(identical(decoded.rows, slice(file.rows, 0, 0)));
}

TEST(File, RestartsFromASnapshotAndTrimsFrames) {
  const SmallFile file;
  Bytes bytes;
  FileWriter writer([&](ByteView more) { put_bytes(bytes, more); });
  writer.start(file.layout);
  writer.add(file.link.frames[0].bytes, std::array{RowSpan{1, 2}, RowSpan{9, 3}});
  writer.start(file.layout, file.link.snapshots[1]);
  writer.add(file.link.frames[2].bytes, {});
  writer.add(file.link.frames[3].bytes);
  writer.finish();

  Rows expected = slice(file.link.decoded, 1, 2);
  expected.append(file.link.decoded, 9, 3);
  expected.append(file.link.decoded, 36, 12);
  EXPECT_TRUE(identical(decode(bytes).rows, expected));
  FileReader reader;
  reader.feed(bytes, [](const Rows&) {});
  EXPECT_EQ(reader.stats()[0].values, 36);
}

TEST(File, TheWriterRefusesMisuse) {
  const SmallFile file;
  const Bytes& frame = file.link.frames[0].bytes;
  FileWriter writer([](ByteView) {});
  EXPECT_TRUE(fails(ErrorKind::invalid, "layout first", [&] { writer.add(frame); }));
  writer.start(file.layout);
  EXPECT_TRUE(fails(ErrorKind::invalid, "channels changed", [&] { writer.start(make_layout(numbered_schema(1))); }));
  EXPECT_TRUE(
      fails(ErrorKind::invalid, "overlap", [&] { writer.add(frame, std::array{RowSpan{0, 2}, RowSpan{1, 1}}); }));
  writer.finish();
  EXPECT_TRUE(fails(ErrorKind::invalid, "finished", [&] { writer.add(frame); }));
}

TEST(File, EveryDamagedByteAndTruncationIsDetected) {
  const Bytes bytes = SmallFile().bytes();
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    const ErrorKind kind = at < 4 ? ErrorKind::foreign : at == 4 ? ErrorKind::unsupported : ErrorKind::corrupt;
    for (int flip = 1; flip < 256; flip += at < 8 ? 1 : 18) {
      Bytes copy = bytes;
      copy[at] ^= static_cast<std::uint8_t>(flip);
      ASSERT_TRUE(fails(kind, "at byte", reading(copy))) << at << " " << flip;
    }
    if (at == 0) continue;
    ASSERT_TRUE(fails(ErrorKind::corrupt, "truncated", reading({bytes.data(), bytes.data() + at}))) << at;
  }
  EXPECT_TRUE(fails(ErrorKind::foreign, "empty", reading({})));
}

TEST(File, MissingSwappedAndRepeatedRecordsAreDetected) {
  const SmallFile good;
  for (std::ptrdiff_t at = 1; at + 1 < std::ssize(good.records); ++at) {
    std::array<SmallFile, 3> bad;
    bad[0].records.erase(bad[0].records.begin() + at);
    bad[1].records[at].swap(bad[1].records[at + 1]);
    bad[2].records.insert(bad[2].records.begin() + at, good.records[at]);
    for (const SmallFile& file : bad) EXPECT_TRUE(fails(ErrorKind::corrupt, "checksum", reading(file.bytes())));
  }
  Bytes longer = good.bytes();
  longer.push_back(0);
  EXPECT_TRUE(fails(ErrorKind::corrupt, fmt::format("at byte {}", longer.size() - 1), reading(longer)));
}

TEST(File, ARightChecksumDoesNotExcuseAWrongRecord) {
  const Bytes start = SmallFile().records[0];
  EXPECT_TRUE(fails(ErrorKind::unsupported, "type 7", reading(with_record(start, {7}))));
  EXPECT_TRUE(fails(ErrorKind::corrupt, "wrong counts", reading(with_record(start, {2 << 3 | 4, 1, 0}))));
  EXPECT_TRUE(fails(ErrorKind::corrupt, "keeps rows", reading(with_record(start, {6 << 3 | 3, 1, 0, 1, 0, 0, 0}))));
  EXPECT_TRUE(fails(ErrorKind::corrupt, "claims", reading(with_record(start, {0xFA, 0xFF, 0xFF, 0xFF, 0x7F}))));
}

TEST(File, TheDocumentedExampleIsWhatIsWritten) {
  const std::string page = read_file(source_path("docs/formats.md"));
  std::istringstream lines(page.substr(page.find("```hex\n") + 7));
  std::string documented;
  for (std::string line; std::getline(lines, line) && line != "```";) {
    documented += line.substr(0, line.find("  ")) + " ";
  }
  const Layout layout = make_layout({{{"x"}}}, {.profile = Profile::paper, .block_size = 2});
  std::string written;
  for (const std::uint8_t byte : encode(layout, {grid_times(5, 50), {}, {{1, 2, 2, 1, 3}}})) {
    written += fmt::format("{:02x} ", byte);
  }
  EXPECT_EQ(written, documented);
}

TEST(Layout, EveryFieldIsSerialised) {
  for (const CodecVersion version : {CodecVersion::v1, CodecVersion::v2}) {
    Layout layout{{{{"Spannung µ", Kind::voltage_angle, "°"}, {"b", Kind::frequency}, {"c"}}, false, true},
                  {{Profile::guarded, 1024, 1, 0.2, 0.0, Transform::delta, Range{-1, 2}, ErrorBound{3, true}},
                   {.profile = Profile::guarded, .range = Range{-180, 180}, .max_error = ErrorBound{1 / 3.0}},
                   {.profile = Profile::lossless, .version = CodecVersion::v1}},
                  7};
    layout.codecs[0].version = layout.codecs[1].version = version;
    if (version == CodecVersion::v2) {
      layout.codecs[0].may_idle = true;
      layout.codecs[0].rating = 7200.5;
      layout.carried = {{1, Kind::rocof, {}}};
    }
    Bytes bytes = serialize(layout);
    EXPECT_EQ(parse_layout(bytes), layout);
    for (std::size_t size = 0; size < bytes.size(); ++size) {
      EXPECT_TRUE(fails(ErrorKind::corrupt, "the layout", [&] { (void)parse_layout(ByteView(bytes).first(size)); }));
    }
    bytes[bytes.size() - (version == CodecVersion::v1 ? 6 : 2)] = 3;
    EXPECT_TRUE(fails(ErrorKind::unsupported, "profile 3", [&] { (void)parse_layout(bytes); }));
  }
}

TEST(Settings, ErrorsNameTheKeyTheValueAndTheRange) {
  for (const auto& row : std::initializer_list<std::pair<CodecOptions, std::string_view>>{
           {{.block_size = 1}, "block_size is 1, but must be from 2 to 1024"},
           {{.dictionary_size = 256}, "dictionary_size is 256, but must be from 1 to 255"},
           {{.alpha = not_a_number}, "alpha is nan, but must be above 0 and below 1"},
           {{.tolerance = -1}, "tolerance is -1"},
           {{.range = Range{5, 5}}, "range is 5:5"},
           {{.max_error = ErrorBound{0}}, "max_error is 0"},
           {{.max_error = ErrorBound{100, true}}, "max_error is 100%"},
           {{.profile = Profile::paper, .max_error = ErrorBound{1}}, "the paper profile takes none"}}) {
    EXPECT_TRUE(fails(ErrorKind::invalid, row.second, [&] { validate(row.first); }));
  }
  EXPECT_TRUE(fails(ErrorKind::invalid, "max_count is 0", [] { (void)make_layout(numbered_schema(1), {}, 0); }));
  EXPECT_TRUE(fails(ErrorKind::too_large, "128 MiB",
                    [] { (void)make_layout(numbered_schema(100), {.profile = Profile::paper, .block_size = 1024}); }));
}

TEST(Settings, MaxErrorAloneImpliesGuarded) {
  EXPECT_EQ(resolve({.max_error = ErrorBound{1}}, {"x"}).profile, Profile::guarded);
}

TEST(Settings, SpellingsReadBack) {
  for (const char* text : {"paper", "guarded", "lossless"}) EXPECT_EQ(to_string(parse_profile(text)), text);
  for (const char* text : {"none", "residual", "delta"}) EXPECT_EQ(to_string(parse_transform(text)), text);
  for (const char* text : {"0.5", "3%", "1e-09"}) EXPECT_EQ(to_string(parse_error_bound(text)), text);
  EXPECT_EQ(parse_range("-180:+180"), (Range{-180, 180}));
  EXPECT_TRUE(fails(ErrorKind::invalid, "paper, guarded or lossless", [] { (void)parse_profile("fast"); }));
  for (const char* text : {"", "%", "3%%", "1,5", "-1", "inf", "1e999"}) {
    EXPECT_TRUE(fails(ErrorKind::invalid, "max_error", [&] { (void)parse_error_bound(text); })) << text;
  }
  for (const char* text : {"", "360", ":", "1:0", "0:1:2", "0:inf"}) {
    EXPECT_TRUE(fails(ErrorKind::invalid, "range", [&] { (void)parse_range(text); })) << text;
  }
}

TEST(Kinds, FollowFromClearNamesOnly) {
  for (const auto& [kind, names] : std::vector<std::pair<Kind, std::vector<std::string_view>>>{
           {Kind::voltage_magnitude, {"L1MAG", "l3mag", "L1-Mag [Vrms]", "VoltageMag", "VA_MAG"}},
           {Kind::voltage_angle, {"L2ANG", "VoltageAng", "VA_ANG", "V_Angle (deg)"}},
           {Kind::current_magnitude, {"C1MAG", "C3-Mag [Arms]", "CurrentMag", "IB Magnitude"}},
           {Kind::current_angle, {"C2ANG", "C2-Ang [Deg]", "CurrentAng", "IA.ANG"}},
           {Kind::frequency, {"Frequency", "FREQ", "FREQ_L1_1S", "freq [Hz]"}},
           {Kind::rocof, {"DFDT", "DFREQ", "ROCOF", "df/dt [Hz/s]"}},
           {Kind::other,
            {"", "DFREQ [mHz/s]", "value", "Active-Power-1", "Voltage-Sag", "L1-Ang [rad]", "L1ANG_RAD", "MAG",
             "FREQ_DEV", "Frequency [mHz]", "IMAG", "Imag", "image", "L1MAG_flag", "L1-Mag [dB]"}}}) {
    for (const std::string_view name : names) EXPECT_EQ(to_string(kind_from_name(name)), to_string(kind)) << name;
  }
}

}  // namespace
}  // namespace lem::test
