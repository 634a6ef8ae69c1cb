#include "client/formats/csv/signals.hpp"

#include <fmt/core.h>

#include "client/formats/base/selection.hpp"
#include "client/formats/csv/names.hpp"
#include "client/formats/csv/units.hpp"
#include "common/text/ascii.hpp"
#include "core/base/text.hpp"
#include "core/layout/name_reading.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {

Signals::Signals(const Columns& columns, const SourceOptions& options, Remarks& remarks)
    : columns_(columns), options_(options), remarks_(remarks) {
  if (!columns.labels.columns.empty()) return;
  Signal& only = signals_.emplace_back();
  for (const Columns::Values& values : columns.values)
    add_field(only, values, with_unit(channel_named(columns.names[values.index]), values.unit));
}

bool Signals::are_same(CellViews a, CellViews b) const {
  return std::ranges::all_of(columns_.labels.columns, [&](std::size_t i) { return trim(a[i]) == trim(b[i]); });
}

void Signals::require_chosen() const {
  std::vector<std::string> names = unchosen_;
  for (const Channel& channel : channels_) names.push_back(channel.name);
  static_cast<void>(find_names(names, options_.columns));
}

Signal& Signals::of_label(CellViews cells) {
  label_.clear();
  for (const std::size_t i : columns_.labels.columns) {
    if (const std::string_view part = trim(cells[i]); !part.empty())
      label_.append(label_.empty() ? "" : " ").append(part);
  }
  if (const auto known = by_label_.find(label_); known != by_label_.end()) return *known->second;
  if (label_.empty()) throw Error(ErrorKind::invalid, "the label is empty; fill it in, or see --label-column");
  const std::string label = clean_name(label_, remarks_);
  if (label.size() > max_name_bytes || printable(label) != label) {
    throw Error(ErrorKind::invalid, fmt::format("{} cannot name a channel, which takes {} bytes of text without "
                                                "control characters; correct it, or see --encoding and --label-column",
                                                quote(label), max_name_bytes));
  }
  if (by_label_.size() == max_labels) {
    throw Error(ErrorKind::too_large,
                fmt::format("{} is one label more than the limit of {}; see --label-column", quote(label), max_labels));
  }
  Signal& signal = *(by_label_[label_] = &signals_.emplace_back());
  const std::string unit = columns_.labels.unit ? clean_name(bare_unit(cells[*columns_.labels.unit]), remarks_) : "";
  for (const Columns::Values& values : columns_.values) {
    const Channel column = with_unit(channel_named(columns_.names[values.index]), values.unit);
    const std::string name =
        columns_.values.size() == 1 && !tells_kind(column.name) ? label : label + " " + column.name;
    if (!options_.columns.empty() && std::ranges::count(options_.columns, name) == 0) {
      if (unchosen_.size() < max_channels) unchosen_.push_back(name);
      continue;
    }
    if (channels_.size() == max_channels) {
      throw Error(ErrorKind::too_large,
                  fmt::format("{} is one channel more than the limit of {}; pick some with --column", quote(name),
                              max_channels));
    }
    add_field(signal, values, with_unit(channel_named(name), unit.empty() ? column.unit : unit));
  }
  return signal;
}

void Signals::add_field(Signal& signal, const Columns::Values& values, Channel channel) {
  // Nobody wants a status word bounded, so its kind is settled rather than unknown.
  const bool holds_words =
      values.holds_words || NameWords(channel.name).is_status() || matches_any(options_.csv.hex, channel.name);
  if (holds_words && channel.kind == Kind::other && readings_of(channel).empty()) channel.origin = KindOrigin::user;
  signal.fields.push_back(
      {values.index, channels_.size(), ValueColumn(channel.name, values.start, options_.csv, remarks_)});
  channels_.push_back(std::move(channel));
}

}  // namespace lem::formats::csv
