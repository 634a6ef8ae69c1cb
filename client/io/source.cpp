#include "client/io/source.hpp"

#include "client/io/binary_sources.hpp"
#include "client/io/csv/reader.hpp"
#include "client/io/output.hpp"
#include "client/io/selection.hpp"
#include "core/bytes.hpp"
#include "core/file_format.hpp"

namespace lem::io {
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

std::unique_ptr<Source> open_by_form(const std::string& path, SourceOptions options) {
  if (options.notify) {
    options.notify = [notify = options.notify, label = input_label(path)](const std::string& remark) {
      notify(label + ": " + remark);
    };
  }
  auto input = std::make_unique<FileInput>(path);
  const std::string ending = options.lem_only ? ".lem" : extension(path);
  if (ending == ".f64" || ending == ".f32") {
    return select_channels(std::make_unique<RawSource>(std::move(input), ending == ".f64" ? 8 : 4), options.columns);
  }
  if (ending == ".lem" || input->starts_with(as_text(file_magic))) {
    return select_channels(std::make_unique<LemSource>(std::move(input)), options.columns);
  }
  return csv::open(std::move(input), options);
}

}  // namespace

std::unique_ptr<Source> open_source(const std::string& path, const SourceOptions& options) {
  return std::make_unique<NamedSource>(path, naming_input(path, [&] { return open_by_form(path, options); }));
}

}  // namespace lem::io
