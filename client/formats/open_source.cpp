#include "client/formats/open_source.hpp"

#include <filesystem>

#include "client/formats/base/output.hpp"
#include "client/formats/base/selection.hpp"
#include "client/formats/binary_sources.hpp"
#include "client/formats/capture/pcap_file.hpp"
#include "client/formats/csv/reader.hpp"
#include "client/formats/dat_source.hpp"
#include "core/base/bytes.hpp"
#include "core/format/file_format.hpp"

namespace lem::formats {
namespace {

/// Puts the file's name before the errors of another source.
class NamedSource final : public Source {
 public:
  NamedSource(std::string path, std::unique_ptr<Source> source) : path_(std::move(path)), source_(std::move(source)) {}

  [[nodiscard]] const Schema& schema() const override { return source_->schema(); }
  bool read(Rows& rows) override {
    return naming_input(path_, [&] { return source_->read(rows); });
  }

 private:
  std::string path_;
  std::unique_ptr<Source> source_;
};

/// The input once more from its start, or null if it can be read only once.
std::unique_ptr<Input> reopen(const std::string& path) {
  std::error_code ignored;
  return path != "-" && std::filesystem::is_regular_file(path, ignored) ? std::make_unique<FileInput>(path) : nullptr;
}

std::unique_ptr<Source> open_capture(std::unique_ptr<Input> input, const std::string& path,
                                     const SourceOptions& options) {
  auto again = reopen(path);
  auto preview = again ? capture::open_packets(std::move(again)) : nullptr;
  return capture::read_pmu(capture::open_packets(std::move(input)), std::move(preview), options);
}

bool is_dat(FileInput& input, const std::string& path) {
  if (is_upmu_record(input)) return true;
  const auto again = extension(path) == ".dat" ? reopen(path) : nullptr;
  return again && is_binary_dat(*again);
}

std::unique_ptr<Source> open_by_form(const std::string& path, SourceOptions options) {
  if (options.notify) {
    options.notify = [notify = options.notify, label = input_label(path)](const std::string& remark) {
      notify(label + ": " + remark);
    };
  }
  auto input = std::make_unique<FileInput>(path);
  const std::string ending = options.lem_only ? ".lem" : extension(path);
  if (!options.lem_only && capture::is_capture(*input)) {
    return select_channels(open_capture(std::move(input), path, options), options.columns);
  }
  if (ending == ".f64" || ending == ".f32") {
    return select_channels(std::make_unique<RawSource>(std::move(input), ending == ".f64" ? 8 : 4), options.columns);
  }
  if (ending == ".lem" || input->starts_with(as_text(file_magic))) {
    return select_channels(std::make_unique<LemSource>(std::move(input)), options.columns);
  }
  if (is_dat(*input, path)) {
    return select_channels(open_dat(std::move(input), reopen(path), options.notify), options.columns);
  }
  return csv::open(std::move(input), options);
}

}  // namespace

std::unique_ptr<Source> open_source(const std::string& path, const SourceOptions& options) {
  return std::make_unique<NamedSource>(path, naming_input(path, [&] { return open_by_form(path, options); }));
}

}  // namespace lem::formats
