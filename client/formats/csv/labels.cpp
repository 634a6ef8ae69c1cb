#include "client/formats/csv/labels.hpp"

#include <fmt/core.h>

#include "client/formats/csv/label_survey.hpp"
#include "client/formats/csv/names.hpp"
#include "common/text/ascii.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

using Key = LabelSurvey::Key;

constexpr std::size_t most_label_columns = 16;
/// A table with no more values on a line is searched to its end for labels.
constexpr std::size_t few_values = 4;
constexpr std::size_t few_labels = 16;

bool has_integers(const ColumnSample& column) {
  const auto is_integer = [](std::string_view cell) { return std::ranges::all_of(cell, is_digit); };
  return column.type == CellType::number && std::ranges::all_of(column.cells, is_integer);
}

bool is_named_label(const ColumnSample& column) {
  return column.words.is_signal() || column.words.is_origin() || column.words.is_id();
}

bool may_be_label(const Sample& sample, const ColumnSample& column) {
  if (2 * column.cells.size() <= sample.rows.size()) return false;
  if (column.words.is_annotation() && !column.words.is_id() && !column.words.has({"name", "tag"})) return false;
  if (column.type == CellType::text) return !column.words.is_value();
  return column.words.is_id() && has_integers(column) && !sample.is_own_form;
}

Key value_columns(const Sample& sample, Key columns, const Key& labels, const CsvOptions& options) {
  if (!options.value_columns.empty()) {
    columns.clear();
    for (const std::string& name : options.value_columns) columns.push_back(sample.find(name));
    return columns;
  }
  const auto keep = [&](auto holds) {
    const auto fails = [&](std::size_t i) { return !holds(sample.columns[i], i); };
    if (!std::ranges::all_of(columns, fails)) std::erase_if(columns, fails);
  };
  std::erase_if(columns, [&](std::size_t i) {
    const ColumnSample& column = sample.columns[i];
    return std::ranges::count(labels, i) > 0 || (column.type != CellType::number && !column.words.is_value());
  });
  keep([](const ColumnSample& column, std::size_t) { return column.words.is_value(); });
  keep([](const ColumnSample& column, std::size_t) { return !column.words.mentions_time() && !column.words.is_id(); });
  // Beside one value, a quality is that value's. Beside several, it is a channel of their device.
  const auto is_measured = [&](std::size_t i) { return !sample.columns[i].words.is_annotation(); };
  keep([](const ColumnSample& column, std::size_t i) {  // pandas' row numbers
    return i > 0 || !has_integers(column) || !(column.header.empty() || column.words.has({"unnamed", "index", "row"}));
  });
  if (std::ranges::count_if(columns, is_measured) == 1) keep([&](auto&, std::size_t i) { return is_measured(i); });
  return columns;
}

// The higher, the better a column's cells name a channel.
int merit(const ColumnSample& column) {
  const std::string_view cell = column.cells.front();
  const bool is_guid =
      cell.size() >= 32 && cell.find_first_not_of("0123456789abcdefABCDEF-{}") == std::string_view::npos;
  if (is_guid || column.words.is_unit()) return 0;
  if (column.type == CellType::number) return 1;
  if (!is_named_label(column)) return 2;
  return column.words.has({"id", "key"}) ? 3 : 4;
}

/// The fewest and best columns that tell the signals apart.
Key reduce(Key key, const Sample& sample, const LabelSurvey& survey) {
  const bool one_time = survey.labelled_times({}) == 1;
  std::erase_if(key, [&](std::size_t i) {  // the same in every row, or a row's number
    const std::size_t labels = survey.labels({i});
    const ColumnSample& column = sample.columns[i];
    const bool is_surely_label = column.type == CellType::text && column.words.is_signal() && labels <= few_labels;
    return labels == 1 || (labels == survey.rows() && !one_time && !is_surely_label);
  });
  Key by_merit = key;
  std::ranges::sort(by_merit, {}, [&](std::size_t i) { return std::pair(merit(sample.columns[i]), max_cells - i); });
  for (const std::size_t column : by_merit) {
    Key rest = key;
    std::erase(rest, column);
    const bool is_spare = !is_named_label(sample.columns[column]) && !rest.empty() &&
                          survey.labelled_times(rest) == survey.labelled_times(key) && !survey.alternates(column);
    if (is_spare || survey.labels(rest) == survey.labels(key)) key = rest;
  }
  return key;
}

/// Whether rows share their times, and `key` is what tells them apart.
bool explains_repeats(const Key& key, const LabelSurvey& survey, bool is_named) {
  const std::size_t repeats = survey.rows() - survey.labelled_times({});
  const std::size_t explained = survey.labelled_times(key) - survey.labelled_times({});
  return 2 * explained > repeats && (is_named || 10 * explained >= survey.rows());
}

bool is_long_form(const Key& key, const Key& values, const Sample& sample, const LabelSurvey& survey) {
  const auto any = [&](auto holds) { return std::ranges::any_of(key, holds); };
  const bool is_named = any([&](std::size_t i) { return is_named_label(sample.columns[i]); });
  if (explains_repeats(key, survey, is_named || values.size() == 1)) return true;
  // Each signal may have times of its own. Without that evidence, "Id" may as well be a current, and "Frame ID" a
  // count.
  const auto is_vague = [&](std::size_t i) {
    const NameWords& words = sample.columns[i].words;
    return sample.columns[i].type == CellType::number && !words.is_origin() &&
           !words.has(
               {"signal", "signalid", "point", "pointid", "tag", "tagid", "channel", "measurement", "historian"});
  };
  if (std::ranges::all_of(key, is_vague)) return false;
  // A column that says what it measures needs no label, so the text beside it may be anything.
  const bool needs_label = values.size() == 1 && !tells_kind(sample.columns[values.front()].name);
  if (needs_label && any([&](std::size_t i) { return sample.columns[i].words.is_signal(); })) return true;
  const bool recur = 2 * survey.labels(key) <= survey.rows();
  return (is_named || needs_label) && recur && any([&](std::size_t i) { return survey.alternates(i); });
}

LabelSurvey survey_sample(const Sample& sample, const Key& time, const Key& columns) {
  LabelSurvey survey(time, columns);
  for (const auto& row : sample.rows) survey.add(row);
  return survey;
}

/// A column of whole numbers, by whatever name, that tells apart the rows of one time.
std::optional<std::size_t> find_numbering(const Sample& sample, const Key& free, const Key& time) {
  if (free.size() < 2 || free.size() > few_values) return std::nullopt;
  for (const std::size_t i : free) {
    const ColumnSample& column = sample.columns[i];
    if (!has_integers(column) || column.words.is_value() || (sample.is_own_form && !column.words.is_id())) continue;
    const LabelSurvey survey = survey_sample(sample, time, {i});
    if (2 * survey.labels({i}) <= survey.rows() && explains_repeats({i}, survey, false)) return i;
  }
  return std::nullopt;
}

bool has_whole_seconds(const Sample& sample, TimeColumn time) {
  return std::ranges::all_of(sample.rows, [&time](const auto& row) {
    try {
      return time.read(row).early.time_since_epoch() % std::chrono::seconds(1) == std::chrono::seconds(0);
    } catch (const Error&) {
      return true;
    }
  });
}

Labels::Suspect suspect(const Sample& sample, std::size_t index, bool has_varied, std::size_t values) {
  using enum Labels::Suspect::Sign;
  const ColumnSample& column = sample.columns[index];
  auto sign = !has_varied && (is_named_label(column) || values == 1) ? same_time : earlier_time;
  if (!has_varied && values == 1 && column.type == CellType::text && column.words.is_signal()) sign = any_time;
  return {index, sign, std::string(column.cells.front())};
}

Labels detect(const Sample& sample, const Key& free, const TimeColumn& time_column, const CsvOptions& options,
              const LookAhead& ahead, const Remarks& remarks) {
  const Key time = time_column.cells().all();
  constexpr std::size_t most_live_rows = 65536;
  Key candidates = free;
  std::erase_if(candidates, [&](std::size_t i) { return !may_be_label(sample, sample.columns[i]); });
  candidates.resize(std::min(candidates.size(), most_label_columns));
  Labels labels{.values = value_columns(sample, free, candidates, options)};
  if (labels.values.empty()) return {};
  if (!candidates.empty()) {
    const bool is_named =
        std::ranges::any_of(candidates, [&](std::size_t i) { return is_named_label(sample.columns[i]); });
    LabelSurvey survey = survey_sample(sample, time, candidates);
    const bool is_worthwhile = ahead.is_live ? is_named && labels.values.size() <= few_values && survey.time_steps() < 2
                                             : labels.values.size() <= few_values || survey.labels(candidates) > 1;
    if (is_worthwhile) {
      survey = LabelSurvey(time, candidates);
      ahead.show([&, count = std::size_t{0}](CellViews cells) mutable {
        survey.add(cells);
        return !ahead.is_live || (survey.time_steps() < 2 && ++count < most_live_rows);
      });
    }
    labels.columns = reduce(candidates, sample, survey);
    if (!labels.columns.empty() && is_long_form(labels.columns, labels.values, sample, survey)) return labels;
    labels.columns.clear();
    for (const std::size_t i : candidates) {
      const bool is_count = sample.columns[i].type == CellType::number && survey.labels({i}) > 1;
      if (!is_count) labels.suspects.push_back(suspect(sample, i, survey.labels({i}) > 1, labels.values.size()));
    }
  }
  const auto numbering = find_numbering(sample, free, time);
  if (!numbering) return labels;
  // Beside whole seconds, it could as well count the frames in each.
  if (!sample.is_own_form && !has_whole_seconds(sample, time_column)) {
    Labels numbered{{*numbering}, value_columns(sample, free, {*numbering}, options)};
    if (!numbered.values.empty()) return numbered;
  }
  remarks.say(fmt::format("rows share their times and differ in {}; if that numbers signals, add --label-column {}",
                          sample.title(*numbering), *numbering + 1));
  return labels;
}

}  // namespace

Labels find_labels(const Sample& sample, const std::vector<std::size_t>& free, const TimeColumn& time,
                   const CsvOptions& options, const LookAhead& ahead, const Remarks& remarks) {
  if (options.label_columns == std::vector<std::string>{"none"}) return {};
  Labels labels;
  for (const std::string& name : options.label_columns) labels.columns.push_back(sample.find(name));
  if (labels.columns.empty()) {
    labels = detect(sample, free, time, options, ahead, remarks);
  } else {
    labels.values = value_columns(sample, free, labels.columns, options);
    if (labels.values.empty()) throw Error(ErrorKind::invalid, "has no column of values; name it with --value-column");
  }
  for (const std::size_t i : free) {
    const ColumnSample& column = sample.columns[i];
    if (column.words.is_unit() && column.type == CellType::text && labels.values.size() == 1) labels.unit = i;
  }
  return labels;
}

}  // namespace lem::formats::csv
