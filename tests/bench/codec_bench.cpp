// The codec's speed beside its peers, on one core: codec_bench [FOLDER of recordings] [Google Benchmark's flags]

#include <benchmark/benchmark.h>
#include <fmt/core.h>
#include <zfp.h>
#include <zstd.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>

#include "client/analysis/measures.hpp"
#include "client/formats/open_source.hpp"
#include "client/sim/noise.hpp"
#include "core/vector/targets.hpp"
#include "lem/codec.hpp"

namespace lem::bench {
namespace {

using Values = std::vector<double>;
using Job = std::function<void()>;

/// The paper as it reads: a sort, and then a merge and a p-value for each entry. Returns the hits.
std::size_t encode_directly(const Values& values) {
  constexpr std::size_t size = 32;
  const auto p_value = [](const Values& a, const Values& b) {
    std::size_t widest = 0;
    for (std::size_t i = 0, j = 0; i < size && j < size;) {
      const double next = std::min(a[i], b[j]);
      while (i < size && a[i] <= next) ++i;
      while (j < size && b[j] <= next) ++j;
      widest = std::max(widest, i > j ? i - j : j - i);
    }
    const double z = static_cast<double>(widest) / size * std::sqrt(size / 2.0);
    if (z < 0.1) return 1.0;
    double sum = 0;
    for (double k = 1, term = 1; std::abs(term) > 1e-10; ++k)
      sum += term = std::copysign(2 * std::exp(-2 * k * k * z * z), k == 1 ? 1 : -term);
    return sum;
  };
  std::vector<Values> dictionary;
  std::size_t hits = 0;
  Values block(size);
  for (std::size_t first = 0, misses = 0; first + size <= values.size(); first += size) {
    std::copy_n(&values[first], size, block.begin());
    std::ranges::sort(block);
    if (std::ranges::any_of(dictionary, [&](const Values& entry) { return p_value(block, entry) >= 0.01; })) {
      ++hits;
    } else {
      (dictionary.size() < max_dictionary_size ? dictionary.emplace_back() : dictionary[misses % max_dictionary_size]) =
          block;
      ++misses;
    }
  }
  return hits;
}

struct Pair {
  Job encode;
  Job decode;
};

/// One file's rows, and the layout of `guarded` that gives every codec its bounds.
struct Input {
  Layout layout;
  Rows rows;
};

Input one_channel(const Values& values, const CodecOptions& options) {
  return {make_layout({{{"value"}}, false}, options), {{}, {}, {values}}};
}

/// Unlike the peers, it codes the times too.
Pair ours(const Layout& layout, const Rows& input, ChannelStats* stats = nullptr) {
  const auto frames = std::make_shared<std::vector<Bytes>>();
  const auto encode = [=] {
    frames->clear();
    StreamEncoder encoder(layout);
    const FrameSink sink = [&](Frame&& frame) { frames->push_back(std::move(frame.bytes)); };
    encoder.push(input, sink);
    encoder.finish(sink);
    return encoder.stats()[0];
  };
  const ChannelStats counted = encode();
  if (stats != nullptr) *stats = counted;
  return {encode, [=, decoded = std::make_shared<Rows>()] {
            StreamDecoder decoder(layout);
            for (const Bytes& frame : *frames) decoder.decode(frame, *decoded);
          }};
}

/// It knows neither circles nor relative bounds, so it gets angles unwrapped, and the bound of the smallest value.
Pair zfp(const Values& values, const CodecSettings& codec) {
  const double bound =
      codec.max_error.value().at(std::ranges::min(values, {}, [](double one) { return std::abs(one); }));
  const auto input = std::make_shared<Values>(analysis::continuous(values, codec.range));
  const auto output = std::make_shared<Values>(values.size());
  const auto bytes = std::make_shared<Values>(2 * values.size() + 64);
  const auto run = [=](bool encode) {
    zfp_field* field = zfp_field_1d((encode ? input : output)->data(), zfp_type_double, input->size());
    bitstream* bits = stream_open(bytes->data(), sizeof(double) * bytes->size());
    zfp_stream* stream = zfp_stream_open(bits);
    zfp_stream_set_accuracy(stream, bound);
    const std::size_t size = encode ? zfp_compress(stream, field) : zfp_decompress(stream, field);
    zfp_stream_close(stream);
    stream_close(bits);
    zfp_field_free(field);
    if (size == 0) throw std::runtime_error("zfp failed");
  };
  run(true);
  return {[=] { run(true); }, [=] { run(false); }};
}

Pair zstd(const Values& values) {
  const std::size_t size = sizeof(double) * values.size();
  const auto packed = std::make_shared<Bytes>(ZSTD_compressBound(size));
  const std::shared_ptr<ZSTD_CCtx> packer(ZSTD_createCCtx(), ZSTD_freeCCtx);
  const std::shared_ptr<ZSTD_DCtx> unpacker(ZSTD_createDCtx(), ZSTD_freeDCtx);
  const auto encode = [=] {
    return ZSTD_compressCCtx(packer.get(), packed->data(), packed->size(), values.data(), size, 3);
  };
  return {encode, [=, used = encode(), output = std::make_shared<Bytes>(size)] {
            if (ZSTD_decompressDCtx(unpacker.get(), output->data(), size, packed->data(), used) != size)
              throw std::runtime_error("zstd failed");
          }};
}

/// Simulated: every block has a level of its own, which `paper` misses, and a shape of its own size and roughness, so
/// that `guarded` fills its dictionary and often searches all of it.
Values restless(std::size_t count) {
  sim::Random random(1, 0);
  Values values;
  for (double level = 100; values.size() < count; level += 1) {
    const double size = 0.25 * std::pow(0.03, random.uniform() * random.uniform());
    const double memory = 1.9 * random.uniform() - 0.95;
    double noise = 0;
    for (int i = 0; i < 32; ++i) {
      noise = memory * noise + std::sqrt(1 - memory * memory) * size * (2 * random.uniform() - 1);
      values.push_back(static_cast<float>(level + noise));
    }
  }
  return values;
}

Input load(const std::filesystem::path& path, const std::vector<std::string>& columns = {}) {
  const auto source = formats::open_source(path, {columns, [](const std::string&) {}});
  Input all{make_layout(source->schema())};
  for (Rows rows; source->read(rows);) all.rows.append(rows);
  return all;
}

Pair in_turn(std::vector<Pair> pairs) {
  const auto all = std::make_shared<const std::vector<Pair>>(std::move(pairs));
  const auto each = [all](Job Pair::* job) {
    return [all, job] {
      for (const Pair& pair : *all) (pair.*job)();
    };
  };
  return {each(&Pair::encode), each(&Pair::decode)};
}

/// Keeps each benchmark's best repetition, which is the one that the rest of the machine disturbed least.
class Table : public benchmark::BenchmarkReporter {
 public:
  void compare(const std::string& input, std::size_t count, const std::string& what, Job our_job,
               const std::string& peer, Job peer_job) {
    lines_.push_back({input, what, peer, count});
    const std::string name = input + "/" + what;
    for (const auto& [suffix, job] : {std::pair{"/ours", std::move(our_job)}, {"/peer", std::move(peer_job)}}) {
      benchmark::RegisterBenchmark((name + suffix).c_str(),
                                   [run = job](benchmark::State& state) {
                                     while (state.KeepRunning()) run();
                                   })
          ->MinTime(0.05)
          ->Repetitions(7);
    }
  }

  bool ReportContext(const Context& /*context*/) override { return true; }  // NOLINT(readability-identifier-naming)

  void ReportRuns(const std::vector<Run>& runs) override {  // NOLINT(readability-identifier-naming)
    for (const Run& run : runs) {
      if (run.run_type != Run::RT_Iteration) continue;
      double& best = rates_[run.run_name.function_name];
      best = std::max(best, static_cast<double>(run.iterations) / run.cpu_accumulated_time);
    }
  }

  void print() {
    fmt::print("| Input | What | M values/s | Beside | M values/s | Times |\n|---|---|--:|---|--:|--:|\n");
    for (const auto& [input, what, peer, count] : lines_) {
      const auto rate = [&, name = fmt::format("{}/{}", input, what), size = count](const char* side) {
        return rates_[name + side] * static_cast<double>(size) / 1e6;
      };
      if (rate("/ours") == 0) continue;
      fmt::print("| {} | {} | {:.0f} | {} | {:.1f} | {:.2f} |\n", input, what, rate("/ours"), peer, rate("/peer"),
                 rate("/ours") / rate("/peer"));
    }
  }

 private:
  struct Line {
    std::string input;
    std::string what;
    std::string peer;
    std::size_t count;
  };

  std::vector<Line> lines_;
  std::map<std::string, double> rates_;
};

void add_paper(Table& table, const std::string& name, const Values& values) {
  ChannelStats stats;
  const Input input = one_channel(values, {.profile = Profile::paper});
  const Pair paper = ours(input.layout, input.rows, &stats);
  if (stats.hits != encode_directly(values)) throw std::runtime_error("the direct version finds other hits");
  table.compare(name, values.size(), "`paper` encode", paper.encode, "direct",
                [values] { benchmark::DoNotOptimize(encode_directly(values)); });
}

void add_profile(Table& table, const std::string& name, std::span<const Input> inputs, Profile profile) {
  const bool is_lossless = profile == Profile::lossless;
  std::vector<Pair> our_pairs;
  our_pairs.reserve(inputs.size());
  std::vector<Pair> peer_pairs;
  std::size_t count = 0;
  for (const auto& [layout, rows] : inputs) {
    our_pairs.push_back(ours(is_lossless ? make_layout(layout.schema, {.profile = profile}) : layout, rows));
    for (std::size_t i = 0; i < rows.columns.size(); ++i)
      peer_pairs.push_back(is_lossless ? zstd(rows.columns[i]) : zfp(rows.columns[i], layout.codecs[i]));
    count += rows.size() * rows.columns.size();
  }
  const Pair our_pair = in_turn(std::move(our_pairs));
  const Pair peer_pair = in_turn(std::move(peer_pairs));
  const std::string peer = is_lossless ? "zstd -3" : "zfp";
  table.compare(name, count, fmt::format("`{}` encode", to_string(profile)), our_pair.encode, peer, peer_pair.encode);
  table.compare(name, count, fmt::format("`{}` decode", to_string(profile)), our_pair.decode, peer, peer_pair.decode);
}

void add_devices(Table& table, const std::filesystem::path& grid) {
  std::vector<Input> devices;
  for (const char* set : {"converter-120hz", "fault-60hz", "frequency-drop-60hz", "oscillation-30hz"}) {
    for (const auto& entry : std::filesystem::directory_iterator(grid / set)) {
      if (entry.path().extension() == ".csv") devices.push_back(load(entry.path()));
    }
  }
  for (const Profile profile : {Profile::guarded, Profile::lossless})
    add_profile(table, fmt::format("{} whole devices", devices.size()), devices, profile);
}

void add_channel(Table& table, const std::string& name, const Values& values) {
  add_profile(table, name + ", bound 0.5", std::array{one_channel(values, {.max_error = ErrorBound{0.5}})},
              Profile::guarded);
  add_paper(table, name, values);
}

}  // namespace
}  // namespace lem::bench

int main(int argc, char** argv) try {
  using namespace lem::bench;
  benchmark::Initialize(&argc, argv);
  const std::filesystem::path folder = argc > 1 ? argv[1] : "../shared/data";
  Table table;
  if (exists(folder / "a6bus1_c1mag.csv")) {
    add_devices(table, folder / "grid");
    add_channel(table, "A6BUS1 current", load(folder / "a6bus1_c1mag.csv", {"value"}).rows.columns[0]);
  } else {
    fmt::print("There are no recordings in {}, so only simulated data is measured.\n\n", folder.string());
  }
  add_channel(table, "Restless", restless(100'000));
  benchmark::RunSpecifiedBenchmarks(&table);
  fmt::print("Vector target: {}\n\n", lem::vector::targets().front().name);
  table.print();
} catch (const std::exception& error) {
  fmt::print(stderr, "codec_bench: {}\n", error.what());
  return 1;
}
