#include "client/formats/csv/columns.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <utility>

#include "client/formats/base/ascii.hpp"
#include "client/formats/base/selection.hpp"
#include "client/formats/csv/names.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

/// One column's header and first cells.
struct Sample {
  std::string header;
  std::vector<std::string_view> cells;  ///< those that are not missing
  CellType type = CellType::missing;
  std::optional<char> decimal;

  [[nodiscard]] bool vacant() const { return header.empty() && type == CellType::missing; }
};

Sample sample_column(const Table& table, std::size_t index) {
  Sample sample{.header = table.header.empty() ? "" : table.header[index]};
  std::map<CellType, std::size_t> votes;
  int points = 0;
  for (const Cells& row : table.rows) {
    const CellType type = index < row.size() ? type_of(row[index]) : CellType::missing;
    if (type == CellType::missing) continue;
    sample.cells.emplace_back(row[index]);
    // A few numbers among words make a damaged channel, which must not be skipped as text.
    votes[type] += type == CellType::text ? 1 : 8;
    if (votes[type] > votes[sample.type]) sample.type = type;
    if (const auto mark = decimal_mark_of(row[index])) points += mark == '.' ? 1 : -1;
  }
  if (points != 0) sample.decimal = points > 0 ? '.' : ',';
  return sample;
}

std::string clean_name(std::string name, Remarks& remarks) {
  if (auto converted = from_code_page(name)) {
    name = std::move(*converted);
    if (remarks.is_new("code page")) {
      remarks.say(
          fmt::format("the header is not UTF-8, and is read as Windows-1252 ({}); --encoding names another "
                      "code page",
                      quote(name)));
    }
  }
  std::erase(name, '\r');
  std::ranges::replace_if(name, [](char c) { return c == '\n' || c == '\t'; }, ' ');
  return std::string(unmarked(name));
}

std::vector<std::string> name_columns(const std::vector<Sample>& samples, Remarks& remarks) {
  std::vector<std::string> names;
  std::map<std::string, std::size_t> uses;
  for (const Sample& sample : samples) {
    // A marked channel keeps its name, though the times or the status words go by the same.
    const bool yields = (sample.header == time_header || sample.header == status_header) &&
                        std::ranges::count(samples, "'" + sample.header, &Sample::header) > 0;
    uses[names.emplace_back(yields ? "" : clean_name(sample.header, remarks))] = 0;
  }
  for (std::size_t i = 0; i < names.size(); ++i) {
    const std::string base = names[i].empty() ? fmt::format("column_{}", i + 1) : names[i];
    const bool taken = names[i].empty() ? uses.contains(base) : uses[base] > 0;
    std::size_t& count = uses[base];
    count = std::max<std::size_t>(count, 1);
    names[i] = base;
    while (taken && uses.contains(names[i])) names[i] = fmt::format("{}_{}", base, ++count);
    uses.emplace(names[i], 1);
    if (taken && remarks.is_new("repeated name")) {
      remarks.say(
          fmt::format("the name {} is repeated, so column {} is called {}", quote(base), i + 1, quote(names[i])));
    }
  }
  return names;
}

bool rises(const std::vector<std::string_view>& cells) {
  std::optional<Timestamp> last;
  for (const std::string_view cell : cells) {
    const auto count = scan_decimal(trim(cell));
    const auto time = count ? to_time(*count, TimeUnit::ms) : std::nullopt;
    if (time && time < last) return false;
    last = time;
  }
  return true;
}

/// How well a column suits as the times; 0 if not at all.
int time_rank(const Sample& sample, bool leftmost, bool has_header) {
  if (sample.header == time_header) return 6;
  const bool named = is_time_name(sample.header);
  if (sample.type == CellType::date) return named ? 5 : 4;
  if (sample.type == CellType::time_of_day) return 2;
  if ((named || (sample.header.empty() && (leftmost || has_header))) && look_like_epoch_times(sample.cells))
    return named ? 5 : 3;
  // "T" is a temperature as often as a time.
  return named && (sample.header.size() > 2 || (leftmost && rises(sample.cells))) ? 1 : 0;
}

std::optional<std::size_t> find_time(const std::vector<Sample>& samples, const std::vector<std::string>& names,
                                     const CsvOptions& options) {
  if (const auto& wanted = options.time_column) {
    if (wanted == "none") return std::nullopt;
    for (std::size_t i = 0; i < names.size() && std::ranges::count(names, *wanted) == 0; ++i) {
      if (wanted == std::to_string(i + 1)) return i;
    }
    return find_names(names, {*wanted}).front();
  }
  const std::size_t leftmost = std::ranges::find_if_not(samples, &Sample::vacant) - samples.begin();
  const bool has_header = std::ranges::any_of(samples, [](const Sample& sample) { return !sample.header.empty(); });
  std::optional<std::size_t> best;
  int best_rank = 0;
  for (std::size_t i = 0; i < samples.size() && samples.size() > 1; ++i) {
    const int rank = time_rank(samples[i], i == leftmost, has_header);
    if (rank > best_rank) best = i;
    best_rank = std::max(rank, best_rank);
  }
  if (!best && options.time_unit) throw Error(ErrorKind::invalid, "has no column of times; name it with --time-column");
  return best;
}

void assign_time(Columns& columns, const std::vector<Sample>& samples, const CsvOptions& options, Remarks& remarks) {
  const auto index = find_time(samples, columns.names, options);
  columns.schema.has_time = index.has_value();
  if (!index) return;
  columns.time = *index;
  const Sample& sample = samples[*index];
  columns.time_reader.emplace(sample.header == time_header ? sample.header : columns.names[*index], sample.cells,
                              options, remarks);
  const auto date = sample.cells.empty() ? std::nullopt : scan_date(trim(sample.cells.front()));
  if (!date || date->time_of_day) return;
  const auto clock = std::ranges::find(samples, CellType::time_of_day, &Sample::type);
  if (clock != samples.end()) columns.clock = clock - samples.begin();
}

std::optional<std::size_t> find_status(const std::vector<Sample>& samples, const Table& table) {
  std::size_t last = samples.size() - 1;
  while (last > 0 && samples[last].vacant()) --last;
  const auto has_word = [last](const Cells& row) { return last >= row.size() || scan_status(row[last]); };
  const bool found = samples[last].header == status_header && std::ranges::all_of(table.rows, has_word);
  return found ? std::optional(last) : std::nullopt;
}

/// The columns that become channels, in the file's order.
std::vector<std::size_t> find_channels(Columns& columns, const std::vector<Sample>& samples,
                                       const std::vector<std::string>& wanted, const Remarks& remarks) {
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const Sample& sample = samples[i];
    if ((columns.schema.has_time && i == columns.time) || i == columns.clock || i == columns.status) continue;
    if (!wanted.empty() || sample.type == CellType::number) {
      found.push_back(i);
    } else if (sample.type == CellType::missing) {
      (sample.vacant() && samples.size() > 1 ? columns.vacant : found).push_back(i);
    } else {
      remarks.say(fmt::format("skipping column {} ({}), which holds text such as {}", i + 1, quote(columns.names[i]),
                              quote(sample.cells.front())));
    }
  }
  if (found.empty() && columns.status) found.push_back(*std::exchange(columns.status, std::nullopt));
  if (found.size() == 1 && samples[found[0]].header.empty() && std::ranges::count(columns.names, "value") == 0) {
    columns.names[found[0]] = "value";
  }
  if (wanted.empty() || found.empty()) return found;
  std::vector<std::string> names(found.size());
  std::ranges::transform(found, names.begin(), [&columns](std::size_t i) { return columns.names[i]; });
  std::vector<std::size_t> chosen = find_names(names, wanted);
  for (std::size_t& index : chosen) index = found[index];
  return chosen;
}

}  // namespace

std::optional<Status> scan_status(std::string_view cell) {
  Status status = 0;
  const auto [end, problem] = std::from_chars(cell.begin(), cell.end(), status);
  return problem == std::errc{} && end == cell.end() ? std::optional(status) : std::nullopt;
}

Columns assign_columns(const Table& table, const SourceOptions& options, Remarks& remarks) {
  const auto no_channels = [] {
    return Error(ErrorKind::invalid, "has no column of numbers; if it is CSV, see --delimiter and --skip-lines");
  };
  if (table.width == 0) throw no_channels();
  std::vector<Sample> samples(table.width);
  std::optional<char> file_decimal;
  for (std::size_t i = 0; i < table.width; ++i) {
    samples[i] = sample_column(table, i);
    if (!file_decimal) file_decimal = samples[i].decimal;
  }
  Columns columns{.names = name_columns(samples, remarks), .status = find_status(samples, table)};
  assign_time(columns, samples, options.csv, remarks);
  for (const std::size_t i : find_channels(columns, samples, options.columns, remarks)) {
    const DecimalHints hints{options.csv.decimal ? options.csv.decimal : samples[i].decimal, file_decimal,
                             table.delimiter};
    columns.channels.push_back({i, NumberColumn(hints, remarks)});
    columns.schema.channels.push_back(channel_named(columns.names[i]));
  }
  if (columns.channels.empty()) throw no_channels();
  columns.schema.has_status = columns.status.has_value();
  validate(columns.schema);
  // Unless a row reaches the last column in use, it is not known which of its cells is missing.
  columns.needed = 1 + std::max({columns.channels.back().index, columns.time, columns.clock.value_or(0),
                                 columns.status.value_or(0)});
  return columns;
}

}  // namespace lem::formats::csv
