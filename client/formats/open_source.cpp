#include "client/formats/open_source.hpp"

#include <filesystem>

#include "client/formats/base/output.hpp"
#include "client/formats/base/selection.hpp"
#include "client/formats/base/window_filter.hpp"
#include "client/formats/binary_sources.hpp"
#include "client/formats/capture/pcap_file.hpp"
#include "client/formats/capture/raw_frames.hpp"
#include "client/formats/capture/reader.hpp"
#include "client/formats/csv/reader.hpp"
#include "client/formats/dat_source.hpp"
#include "client/formats/folder/source.hpp"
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

Reopen reopener(const std::string& path) {
  std::error_code ignored;
  if (path == "-" || !std::filesystem::is_regular_file(path, ignored)) return {};
  return [path] { return std::make_unique<FileInput>(path); };
}

std::unique_ptr<capture::Frames> captured_frames(std::unique_ptr<Input> input) {
  return capture::frames_in(capture::open_packets(std::move(input)));
}

std::unique_ptr<Source> open_by_form(const std::string& path, const SourceOptions& options) {
  auto input = std::make_unique<FileInput>(path);
  input->on_progress(options.on_progress);
  const std::string ending = options.lem_only ? ".lem" : extension(path);
  const Reopen reopen = reopener(path);
  const auto read_pmu = [&](auto frames_of) {
    auto preview = reopen ? frames_of(reopen()) : nullptr;
    return select_channels(capture::read_pmu(frames_of(std::move(input)), std::move(preview), options),
                           options.columns);
  };
  if (!options.lem_only && capture::is_capture(*input)) return read_pmu(captured_frames);
  if (ending == ".f64" || ending == ".f32") {
    return select_channels(std::make_unique<RawSource>(std::move(input), ending == ".f64" ? 8 : 4), options.columns);
  }
  if (ending == ".lem" || input->starts_with(as_text(file_magic))) {
    return select_channels(std::make_unique<LemSource>(std::move(input)), options.columns);
  }
  const bool has_record = is_upmu_record(*input);
  if (!has_record && !options.csv.encoding && capture::has_raw_frames(*input)) return read_pmu(capture::raw_frames);
  if (has_record || (ending == ".dat" && reopen && is_binary_dat(*reopen()))) {
    return select_channels(open_dat(std::move(input), reopen ? reopen() : nullptr, options.notify), options.columns);
  }
  return csv::open(std::move(input), options, reopen);
}

}  // namespace

std::unique_ptr<Source> open_source(const std::string& path, const SourceOptions& options) {
  SourceOptions named = options;
  named.notify = naming_remarks(path, options.notify);
  const auto open = [&] {
    return is_folder(path) ? folder::open(path, named) : select_window(open_by_form(path, named), named);
  };
  return std::make_unique<NamedSource>(path, naming_input(path, open));
}

bool is_folder(const std::string& path) {
  std::error_code ignored;
  return path != "-" && std::filesystem::is_directory(path, ignored);
}

Notify naming_remarks(const std::string& path, const Notify& notify) {
  if (!notify) return {};
  return [notify, label = input_label(path)](const std::string& remark) { notify(label + ": " + remark); };
}

}  // namespace lem::formats
