#include "client/python/native/writer.hpp"

#include <fmt/core.h>

#include <utility>

#include "client/formats/folder/names.hpp"
#include "common/text/pattern.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"
#include "core/layout/provenance.hpp"

namespace lem::python {
namespace {

namespace folder = formats::folder;

std::vector<ChannelChoice> bounded_channels(const Coding& coding, const std::vector<Channel>& channels) {
  std::vector<ChannelChoice> choices(channels.size());
  for (const auto& [glob, bound] : coding.bounds) {
    bool used = false;
    for (std::size_t i = 0; i < channels.size(); ++i) {
      if (!glob_matches(glob, channels[i].name)) continue;
      used = true;
      if (!choices[i].options.max_error) choices[i].options.max_error = bound;
    }
    if (used) continue;
    throw Error(ErrorKind::invalid, fmt::format("max_error names {}, which matches no channel; they are {}",
                                                quote(glob), list_names(channels)));
  }
  return choices;
}

}  // namespace

analysis::ChannelPlan plan_channels(const Table& table, bool whole, const Coding& coding, const Hooks& hooks) {
  constexpr std::size_t enough_values = std::size_t{1} << 19;
  validate(table.schema);
  analysis::ChannelPlan plan(coding.hints, table.schema, coding.options,
                             bounded_channels(coding, table.schema.channels), hooks.notify);
  const Rows first = table.copy(0, enough_values);
  plan.judge_angles(first, whole && first.size() == table.size());
  return plan;
}

Layout plan_layout(const Table& table, bool whole, const Coding& coding, const Hooks& hooks) {
  CodecOptions options = coding.options;
  validate(options);
  for (const auto& [glob, bound] : coding.bounds) {
    options.max_error = bound;
    validate(options);
  }
  const analysis::ChannelPlan plan = plan_channels(table, whole, coding, hooks);
  Layout layout = make_layout_by_channel(plan.schema(), plan.rated_options(coding.ratings),
                                         coding.max_count.value_or(largest_max_count));
  if (table.size() != 0) plan.report();
  if (const std::string remark = remark_on_second_coding(layout); !remark.empty()) hooks.notify(remark);
  return layout;
}

Writer::Writer(const std::string& path, bool overwrite, const Layout& layout, Hooks hooks)
    : hooks_(std::move(hooks)), output_(path, {.force = overwrite}), encoder_(layout) {
  writer_.start(encoder_.layout());
}

void Writer::write(ByteView bytes) {
  output_.write(bytes);
  entry_.length += bytes.size();
  put_bytes(last_bytes_, bytes.last(std::min(bytes.size(), sizeof entry_.checksum)));
  if (last_bytes_.size() > sizeof entry_.checksum)
    last_bytes_.erase(last_bytes_.begin(), last_bytes_.end() - sizeof entry_.checksum);
}

void Writer::add(const Table& table) {
  table.for_each_batch(hooks_, [this](const Rows& rows) {
    encoder_.push(rows, add_frame_);
    entry_.extent.add(rows);
  });
}

void Writer::commit() {
  encoder_.finish(add_frame_);
  writer_.finish();
  output_.commit();
}

void Writer::write_index(const std::string& path, std::vector<folder::Gap> gaps) {
  entry_.checksum = ByteReader(last_bytes_, "a record").fixed<std::uint32_t>();
  entry_.gaps = std::move(gaps);
  folder::IndexWriter(path).add(entry_);
  formats::DiskFile(path, formats::DiskFile::Mode::change).sync();
  formats::DiskFile(folder::Path(path).parent_path(), formats::DiskFile::Mode::read).sync();
}

std::pair<std::string, std::string> next_file(const std::string& stream_folder, Timestamp start) {
  const folder::Listing listing = folder::list_files(stream_folder);
  std::string last;
  for (const auto* names : {&listing.files, &listing.indexes}) {
    for (const std::string& name : *names) {
      if (name > last && folder::time_in_name(name)) last = name;
    }
  }
  const std::string name = folder::next_name(last, start);
  return {folder::file_path(stream_folder, name), folder::index_path(stream_folder, name)};
}

}  // namespace lem::python
