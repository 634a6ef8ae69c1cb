// The codec's speed beside its peers, on one core: codec_bench [FOLDER of recordings] [Google Benchmark's flags]

#include <benchmark/benchmark.h>
#include <fmt/core.h>
#include <zfp.h>
#include <zstd.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>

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

Pair ours(const Values& values, const CodecOptions& options, ChannelStats* stats = nullptr) {
  const Layout layout = make_layout({{{"value"}}, false}, options);
  const auto rows = std::make_shared<const Rows>(Rows{{}, {}, {values}});
  const auto frames = std::make_shared<std::vector<Bytes>>();
  const auto encode = [=] {
    frames->clear();
    StreamEncoder encoder(layout);
    const FrameSink sink = [&](Frame&& frame) { frames->push_back(std::move(frame.bytes)); };
    encoder.push(*rows, sink);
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

Pair zfp(const Values& values, double bound) {
  const auto input = std::make_shared<Values>(values);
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

Values load(const std::filesystem::path& path, const std::string& column) {
  const auto source = formats::open_source(path, {{column}, [](const std::string&) {}});
  Rows all;
  for (Rows rows; source->read(rows);) all.append(rows);
  return all.columns[0];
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
          ->MinTime(0.02)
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

void add_input(Table& table, const std::string& name, const Values& values) {
  ChannelStats stats;
  const Pair paper = ours(values, {.profile = Profile::paper}, &stats);
  if (stats.hits != encode_directly(values)) throw std::runtime_error("the direct version finds other hits");
  table.compare(name, values.size(), "`paper` encode", paper.encode, "direct",
                [values] { benchmark::DoNotOptimize(encode_directly(values)); });
  const auto both = [&](const std::string& what, const Pair& our_pair, const std::string& peer, const Pair& peer_pair) {
    table.compare(name, values.size(), what + " encode", our_pair.encode, peer, peer_pair.encode);
    table.compare(name, values.size(), what + " decode", our_pair.decode, peer, peer_pair.decode);
  };
  for (const double bound : {0.5, 0.05}) {
    both(fmt::format("`guarded` {}", bound), ours(values, {.max_error = ErrorBound{bound}}), "zfp", zfp(values, bound));
  }
  both("`lossless`", ours(values, {}), "zstd -3", zstd(values));
}

}  // namespace
}  // namespace lem::bench

int main(int argc, char** argv) try {
  using namespace lem::bench;
  benchmark::Initialize(&argc, argv);
  const std::filesystem::path folder = argc > 1 ? argv[1] : "../shared/data";
  Table table;
  if (exists(folder / "a6bus1_c1mag.csv")) {
    add_input(table, "A6BUS1 current", load(folder / "a6bus1_c1mag.csv", "value"));
    add_input(table, "30 Hz current", load(folder / "transmission_pmu_30hz.csv", "CurrentMag"));
  } else {
    fmt::print("There are no recordings in {}, so only simulated data is measured.\n\n", folder.string());
  }
  add_input(table, "Simulated, restless", restless(100'000));
  benchmark::RunSpecifiedBenchmarks(&table);
  fmt::print("Vector target: {}\n\n", lem::vector::targets().front().name);
  table.print();
} catch (const std::exception& error) {
  fmt::print(stderr, "codec_bench: {}\n", error.what());
  return 1;
}
