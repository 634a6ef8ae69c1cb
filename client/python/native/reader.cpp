#include "client/python/native/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "client/formats/base/input.hpp"
#include "client/formats/base/output.hpp"
#include "client/formats/open_source.hpp"
#include "client/formats/provenance_survey.hpp"
#include "common/text/pattern.hpp"
#include "core/base/text.hpp"

namespace lem::python {
namespace {

namespace folder = formats::folder;

/// The channels with which a file begins, or none if it is damaged, as its reader will tell.
std::vector<Channel> first_channels(const folder::Path& path) try {
  folder::RecordWalker records(path);
  const auto record = records.next();
  return record && !record->layout.empty() ? parse_layout(record->layout).schema.channels : std::vector<Channel>{};
} catch (const Error&) {
  return {};
}

bool matches_any(const std::string& glob, const std::vector<Channel>& channels) {
  return std::ranges::any_of(channels, [&](const Channel& channel) { return glob_matches(glob, channel.name); });
}

}  // namespace

Reader::Reader(ReadRequest request, Hooks hooks)
    : request_(std::move(request)),
      hooks_(std::move(hooks)),
      filter_(request_.options.window, formats::naming_remarks(request_.path, hooks_.notify)) {
  formats::is_folder(request_.path) ? formats::naming_input(request_.path, [this] { open_folder(); }) : open_file();
}

void Reader::open_folder() {
  const folder::Path stream = folder::only_stream(request_.path);
  // A channel may be in only some files, so the search goes back from the newest until each glob has matched.
  std::vector<Channel> known;
  const auto is_known = [&known](const std::string& glob) { return matches_any(glob, known); };
  for (auto files = folder::list_files(stream).files;
       !files.empty() && !std::ranges::all_of(request_.channels, is_known); files.pop_back()) {
    hooks_.check();
    for (Channel& channel : first_channels(folder::file_path(stream, files.back()))) {
      if (std::ranges::count(known, channel.name, &Channel::name) == 0) known.push_back(std::move(channel));
    }
  }
  require_matches(known);
  folder_.emplace(stream, folder::Reader::Options{.window = request_.options.window,
                                                  .notify = formats::naming_remarks(request_.path, hooks_.notify),
                                                  .on_gap = [this](const folder::Gap& gap) { gaps_.push_back(gap); },
                                                  .on_progress = hooks_.check});
}

void Reader::open_file() {
  formats::SourceOptions options = request_.options;
  options.window = {};  // applied here, so that a long search for it can be stopped
  options.notify = hooks_.notify;
  options.live = false;
  // Text may have other columns that cannot be read, or too many.
  if (formats::extension(request_.path) != ".lem" && std::ranges::all_of(request_.channels, is_plain))
    options.columns = request_.channels;
  file_ = formats::open_source(request_.path, options);
  formats::naming_input(request_.path, [this] { require_matches(file_->schema().channels); });
  choose(formats::survey_provenance(file_->schema(), request_.path));
}

void Reader::require_matches(const std::vector<Channel>& channels) const {
  constexpr std::size_t most_named = 40;
  for (const std::string& glob : request_.channels) {
    if (matches_any(glob, channels)) continue;
    std::string names;
    for (std::size_t i = 0; i < std::min(channels.size(), most_named); ++i)
      names += (i > 0 ? ", " : "") + quote(channels[i].name);
    throw Error(ErrorKind::invalid, fmt::format("no channel matches {}; choose from {}{}", quote(glob), names,
                                                channels.size() > most_named ? " and more" : ""));
  }
}

void Reader::choose(const Schema& stored) {
  chosen_.clear();
  schema_ = {.has_time = stored.has_time, .has_status = stored.has_status, .device = stored.device};
  std::vector<bool> is_taken(stored.channels.size());
  for (const std::string& glob : request_.channels.empty() ? std::vector<std::string>{"*"} : request_.channels) {
    for (std::size_t i = 0; i < stored.channels.size(); ++i) {
      if (is_taken[i] || !glob_matches(glob, stored.channels[i].name)) continue;
      is_taken[i] = true;
      chosen_.push_back(i);
      schema_.channels.push_back(stored.channels[i]);
    }
  }
}

std::vector<Part> Reader::read(std::size_t count) {
  Collector collector;
  while (fill() && count != 0) {
    const std::size_t more = std::min(count, batch_.size() - given_);
    collector.add("", schema_, batch_, given_, more);
    given_ += more;
    count -= more;
  }
  collector.add("", schema_, batch_, 0, 0);
  return collector.take();
}

bool Reader::fill() {
  while (!has_ended_ && given_ == batch_.size()) {
    hooks_.check();
    given_ = 0;
    try {
      has_ended_ = !(folder_ ? formats::naming_input(request_.path, [this] { return read_folder(); }) : read_file());
    } catch (const Error& error) {
      if (!request_.salvage || error.kind() != ErrorKind::corrupt) throw;
      if (!folder_) hooks_.notify(error.what());  // a folder has told of each file
      has_ended_ = true;
    }
    if (has_ended_) break;
    std::vector<std::vector<double>> stored = std::exchange(batch_.columns, {});
    for (const std::size_t index : chosen_) batch_.columns.push_back(std::move(stored[index]));
  }
  return !has_ended_;
}

bool Reader::read_folder() {
  if (folder_->read(batch_)) {
    choose(folder_->layout().schema);
    return true;
  }
  if (!request_.salvage) folder_->require_intact();
  if (chosen_.empty()) choose(folder_->newest_layout().schema);
  return false;
}

bool Reader::read_file() {
  const bool has_rows = file_->read(batch_);
  if (request_.options.window.is_set())
    formats::naming_input(request_.path, [&] { has_rows ? filter_.apply(batch_) : filter_.finish(); });
  return has_rows;
}

}  // namespace lem::python
