#include "client/formats/provenance_survey.hpp"

#include "client/formats/folder/reader.hpp"
#include "client/formats/open_source.hpp"
#include "core/layout/provenance.hpp"

namespace lem::formats {
namespace {

void merge(Schema& schema, const Schema& other) {
  bool is_same_device = schema.device == other.device;
  for (Channel& channel : schema.channels) {
    const auto same = std::ranges::find(other.channels, channel.name, &Channel::name);
    if (same == other.channels.end()) continue;
    channel.is_decoded = channel.is_decoded || same->is_decoded;
    is_same_device = is_same_device && channel.device == same->device;
  }
  if (!is_same_device) forget_device(schema);
}

void survey_file(Schema& schema, const folder::Path& path) try {
  folder::RecordWalker records(path);
  while (const auto record = records.next()) {
    if (!record->layout.empty()) merge(schema, parse_layout(record->layout).schema);
  }
} catch (const Error&) {
  return;  // whoever reads the rows will tell of it
}

}  // namespace

Schema survey_provenance(Schema schema, const std::string& path) {
  if (is_folder(path)) {
    const folder::Path stream = folder::only_stream(path);
    for (const std::string& name : folder::list_files(stream).files)
      survey_file(schema, folder::file_path(stream, name));
  } else if (std::error_code ignored; path != "-" && std::filesystem::is_regular_file(path, ignored)) {
    survey_file(schema, path);
  }
  return schema;
}

}  // namespace lem::formats
