#include <zfp.h>
#include <zstd.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "lem/file.hpp"
#include "proto/framing.hpp"
#include "server/streams/plan.hpp"
#include "tests/bench/quality.hpp"

namespace lem::bench {
namespace {

using quality::Quality;
using quality::Values;

struct Coded {
  std::size_t bytes = 0;
  std::vector<std::vector<double>> columns;
};

template <class Figure>
double median(const std::vector<Quality>& channels, Figure figure) {
  std::vector<double> figures(channels.size());
  std::ranges::transform(channels, figures.begin(), figure);
  std::ranges::sort(figures);
  return (figures[(figures.size() - 1) / 2] + figures[figures.size() / 2]) / 2;
}

Coded through_file(const Layout& layout, const Rows& rows) {
  const Bytes file = encode(layout, rows);
  return {file.size(), decode(file).rows.columns};
}

/// The paper's own settings: its standard mode for magnitudes, and residuals in blocks of 112 for angles.
Layout paper_layout(Layout layout) {
  for (std::size_t i = 0; i < layout.codecs.size(); ++i) {
    const Channel& channel = layout.schema.channels[i];
    CodecOptions options{.profile = Profile::paper, .range = quality::circle_of(channel, layout.codecs[i].range)};
    options.block_size = options.range ? 112 : 32;
    options.transform = options.range ? Transform::residual : Transform::none;
    layout.codecs[i] = resolve(options, channel);
  }
  return layout;
}

/// zfp knows neither circles nor relative bounds. It gets angles unwrapped, and the bound of the smallest value.
void add_zfp(Values original, const CodecSettings& codec, Coded& coded) {
  std::vector<double> values = quality::continuous(original, codec.range);
  if (values.size() != original.size()) throw Error(ErrorKind::invalid, "zfp cannot take NaN or infinite values");
  const double smallest = std::ranges::min(original, {}, [](double value) { return std::abs(value); });
  const std::unique_ptr<zfp_field, decltype(&zfp_field_free)> field(
      zfp_field_1d(values.data(), zfp_type_double, values.size()), zfp_field_free);
  const std::unique_ptr<zfp_stream, decltype(&zfp_stream_close)> zfp(zfp_stream_open(nullptr), zfp_stream_close);
  zfp_stream_set_accuracy(zfp.get(), codec.max_error.value_or(ErrorBound{}).at(smallest));
  Bytes buffer(zfp_stream_maximum_size(zfp.get(), field.get()));
  const std::unique_ptr<bitstream, decltype(&stream_close)> bits(stream_open(buffer.data(), buffer.size()),
                                                                 stream_close);
  zfp_stream_set_bit_stream(zfp.get(), bits.get());
  const std::size_t bytes = zfp_compress(zfp.get(), field.get());
  zfp_stream_rewind(zfp.get());
  if (bytes == 0 || zfp_decompress(zfp.get(), field.get()) == 0) throw Error(ErrorKind::invalid, "zfp failed");
  coded.bytes += bytes;
  coded.columns.push_back(std::move(values));
}

void add_zstd(Values original, Coded& coded) {
  constexpr int level = 19;
  Bytes buffer(ZSTD_compressBound(original.size_bytes()));
  const std::size_t bytes = ZSTD_compress(buffer.data(), buffer.size(), original.data(), original.size_bytes(), level);
  std::vector<double>& values = coded.columns.emplace_back(original.size());
  if (ZSTD_isError(bytes) != 0 ||
      ZSTD_decompress(values.data(), original.size_bytes(), buffer.data(), bytes) != original.size_bytes()) {
    throw Error(ErrorKind::invalid, "zstd failed");
  }
  coded.bytes += bytes;
}

Coded code(Codec codec, const Layout& guarded, const Rows& rows) {
  if (codec == Codec::guarded) return through_file(guarded, rows);
  if (codec == Codec::paper) return through_file(paper_layout(guarded), rows);
  if (codec == Codec::lossless) return through_file(make_layout(guarded.schema, {.profile = Profile::lossless}), rows);
  Coded coded;
  for (std::size_t i = 0; i < rows.columns.size(); ++i) {
    if (codec == Codec::zfp) {
      add_zfp(rows.columns[i], guarded.codecs[i], coded);
    } else {
      add_zstd(rows.columns[i], coded);
    }
  }
  return coded;
}

/// What precedes the first frame, with ids of the size that a daemon's have.
Bytes greeting(const std::string& stream, const Layout& layout) {
  constexpr proto::EpochId epoch{std::uint64_t{1} << 60};
  Bytes out;
  proto::put_magic(out);
  proto::put_message(out, proto::Welcome{.next_epoch = epoch});
  proto::put_message(out, proto::Start{.handle = proto::Handle{1},
                                       .stream = stream,
                                       .layout = serialize(layout),
                                       .position = {epoch},
                                       .source = proto::SourceId{~std::uint64_t{0}}});
  return out;
}

}  // namespace

double Result::largest_error() const {
  double largest = 0;
  for (const Quality& channel : channels) largest = std::max(largest, channel.errors.largest);
  return largest;
}

std::size_t Result::past_bound() const {
  std::size_t count = 0;
  for (const Quality& channel : channels) count += channel.errors.past_bound;
  return count;
}

double Result::peaks() const {
  return median(channels, &Quality::peaks_ratio);
}

double Result::jump() const {
  return median(channels, &Quality::jump_ratio);
}

double Result::ks() const {
  return median(channels, &Quality::ks);
}

Result run(Codec codec, const Dataset& dataset, const CodecOptions& options) {
  Result result;
  for (const Recording& file : dataset.files) {
    const Layout guarded = make_layout(file.schema, options);
    const Coded coded = code(codec, guarded, file.rows);
    result.bytes += static_cast<double>(coded.bytes);
    for (std::size_t i = 0; i < coded.columns.size(); ++i) {
      if (coded.columns[i].size() != file.rows.size()) throw Error(ErrorKind::corrupt, "a codec lost rows");
      result.values += static_cast<double>(file.rows.size());
      const CodecSettings& settings = guarded.codecs[i];
      result.channels.push_back(
          quality::measure(file.rows.columns[i], coded.columns[i], settings.range, settings.max_error));
    }
  }
  return result;
}

Wire transmit(const Recording& recording, const CodecOptions& options, std::size_t max_count,
              std::optional<std::chrono::nanoseconds> max_latency) {
  const std::string stream = "upmu";
  server::Latency latency{.max_count = max_count};
  latency.max_latency = max_latency.value_or(latency.max_latency);
  const server::Rules rules{{{"*", latency}}, {{proto::Pattern("*"), options}}};
  const Rows& rows = recording.rows;
  const server::Plan plan = server::make_plan(rules, stream, recording.schema, server::estimate_rate(rows.times));

  Wire wire{.block_size = plan.layout.codecs.front().block_size};
  Bytes sent = greeting(stream, plan.layout);
  const FrameSink sink = [&](Frame&& frame) {
    proto::put_frame(sent, proto::Handle{1}, frame.bytes);
    ++wire.frames;
  };
  StreamEncoder encoder(plan.layout);
  Rows row;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    // Each row arrives at its own time, and the oldest one that waits sets the alarm.
    while (max_latency && encoder.waiting_rows() > 0 &&
           rows.times[i - encoder.waiting_rows()] + plan.hold <= rows.times[i]) {
      encoder.release(1, sink);
    }
    row.reset(rows.columns.size());
    row.append(rows, i, 1);
    encoder.push(row, sink);
  }
  encoder.release(encoder.waiting_rows(), sink);
  wire.bytes = sent.size();
  wire.snapshot_bytes = encoder.snapshot().size();
  return wire;
}

}  // namespace lem::bench
