#include "client/formats/folder/source.hpp"

#include <fmt/core.h>

#include <utility>

#include "client/formats/base/input.hpp"
#include "client/formats/base/selection.hpp"
#include "client/formats/folder/reader.hpp"
#include "common/text/time_format.hpp"

namespace lem::formats::folder {
namespace {

bool same_columns(const Schema& a, const Schema& b) {
  return a.has_time == b.has_time && a.has_status == b.has_status &&
         std::ranges::equal(a.channels, b.channels, {}, &Channel::name, &Channel::name);
}

class FolderSource final : public Source {
 public:
  FolderSource(const Path& path, const SourceOptions& options)
      : options_(options), reader_(only_stream(path), {options.window, options.notify}) {
    has_first_ = reader_.read(first_);
    if (!has_first_) reader_.require_intact();
    schema_ = choose(has_first_ ? reader_.layout().schema : reader_.newest_layout().schema);
  }

  [[nodiscard]] const Schema& schema() const override { return schema_; }

  bool read(Rows& rows) override {
    if (std::exchange(has_first_, false)) {
      rows = std::move(first_);
    } else if (!reader_.read(rows)) {
      reader_.require_intact();
      return false;
    }
    if (reader_.layout().schema != stored_) follow_change(rows);
    for (std::size_t i = 0; i < chosen_.size(); ++i) rows.columns[i].swap(rows.columns[chosen_[i]]);
    rows.columns.resize(chosen_.size());
    return true;
  }

 private:
  /// Finds the wanted columns in a file's schema, and returns the schema of those.
  Schema choose(const Schema& stored) {
    stored_ = stored;
    std::vector<std::string> names(stored.channels.size());
    std::ranges::transform(stored.channels, names.begin(), &Channel::name);
    chosen_ = find_names(names, options_.columns.empty() ? names : options_.columns);
    Schema schema{.has_time = stored.has_time, .has_status = stored.has_status, .device = stored.device};
    for (const std::size_t index : chosen_) schema.channels.push_back(stored.channels[index]);
    return schema;
  }

  void follow_change(const Rows& rows) {
    const Schema next = naming_input(reader_.file_name(), [this] { return choose(reader_.layout().schema); });
    if (next == schema_) return;
    const bool fits = same_columns(next, schema_);
    const std::string change =
        fmt::format("{} change {}in {}", fits ? "the kinds or units of the channels" : "the channels",
                    rows.times.empty() ? "" : "at " + format_time(rows.times.front()) + ", ", reader_.file_name());
    if (!fits && !options_.follow_changes) {
      throw Error(ErrorKind::invalid, change +
                                          "; decode each part with --from and --until, choose the channels that "
                                          "stay with --column, or use --format jsonl");
    }
    if (options_.notify) options_.notify(change);
    schema_ = next;
  }

  SourceOptions options_;
  Reader reader_;
  Rows first_;  ///< read ahead, since the schema is that of the first rows in the window
  bool has_first_ = false;
  Schema stored_;
  std::vector<std::size_t> chosen_;  ///< ascending indices into `stored_`
  Schema schema_;
};

}  // namespace

std::unique_ptr<Source> open(const std::filesystem::path& path, const SourceOptions& options) {
  return std::make_unique<FolderSource>(path, options);
}

}  // namespace lem::formats::folder
