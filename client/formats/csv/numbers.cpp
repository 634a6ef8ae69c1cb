#include "client/formats/csv/numbers.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <limits>

#include "client/formats/base/date_text.hpp"
#include "client/formats/csv/encoding.hpp"
#include "client/formats/csv/hex_words.hpp"
#include "common/text/ascii.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

struct Reading {
  double value = 0;
  bool grouped = false;  ///< it had separators between thousands
  bool in_range = true;
};

bool skip_any(std::string_view& text, std::initializer_list<std::string_view> prefixes) {
  for (const std::string_view prefix : prefixes) {
    if (!text.starts_with(prefix)) continue;
    text.remove_prefix(prefix.size());
    return true;
  }
  return false;
}

std::size_t move_digits(std::string_view& from, std::string& to) {
  const std::size_t count = std::find_if_not(from.begin(), from.end(), is_digit) - from.begin();
  to += from.substr(0, count);
  from.remove_prefix(count);
  return count;
}

std::optional<Reading> read_with(std::string_view cell, char mark) {
  if (is_one_of(cell, {"true", "wahr", "vrai"})) return Reading{1};
  if (is_one_of(cell, {"false", "falsch", "faux"})) return Reading{0};
  const bool negative = skip_any(cell, {"-", "\u2212"});
  if (!negative) skip_any(cell, {"+"});
  if (cell.starts_with('-')) return std::nullopt;
  if (cell == "\u221E") cell = "inf";

  Reading reading;
  std::string plain;
  const std::size_t leading = move_digits(cell, plain);
  const bool may_group = leading >= 1 && leading <= 3 && plain.front() != '0';
  while (may_group && skip_any(cell, {mark == '.' ? "," : ".", " ", "'", "\u00A0", "\u202F", "\u2009", "\u2019"})) {
    if (move_digits(cell, plain) != 3) return std::nullopt;
    reading.grouped = true;
  }
  if (cell.starts_with(mark)) {
    plain += '.';
    cell.remove_prefix(1);
  } else if (cell.starts_with('.') || (reading.grouped && !cell.empty())) {
    return std::nullopt;
  }
  plain += cell;
  const auto [end, problem] = std::from_chars(plain.data(), plain.data() + plain.size(), reading.value);
  if (problem == std::errc::invalid_argument || end != plain.data() + plain.size()) return std::nullopt;
  reading.in_range = problem == std::errc{};
  if (negative) reading.value = -reading.value;
  return reading;
}

}  // namespace

bool is_missing(std::string_view cell) {
  return cell.empty() || is_one_of(cell, {"na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "\\n"});
}

CellType type_of(std::string_view cell) {
  cell = trim(cell);
  if (is_missing(cell)) return CellType::missing;
  if (read_with(cell, '.') || read_with(cell, ',')) return CellType::number;
  if (scan_date(cell)) return CellType::date;
  if (scan_time_of_day(cell)) return CellType::time_of_day;
  const auto converted = from_code_page(cell);
  return converted ? type_of(*converted) : CellType::text;
}

std::optional<char> decimal_mark_of(std::string_view cell) {
  cell = trim(cell);
  const bool with_point = read_with(cell, '.').has_value();
  if (with_point == read_with(cell, ',').has_value()) return std::nullopt;
  return with_point ? '.' : ',';
}

double NumberColumn::read(std::string_view cell) {
  double value = 0;
  const auto [end, problem] = std::from_chars(cell.begin(), cell.end(), value);
  if (problem != std::errc{} || end != cell.end() || (hints_.column != '.' && cell.find('.') != std::string::npos)) {
    value = read_unusual(trim(cell));
  }
  if (std::abs(value) >= 0x1p53) check_exact(cell, value);
  return value;
}

double NumberColumn::read_unusual(std::string_view cell) {
  if (is_missing(cell)) return std::numeric_limits<double>::quiet_NaN();
  if (const auto word = scan_prefixed_hex(cell)) return *word;
  if (!hints_.column) hints_.column = decimal_mark_of(cell);
  const auto reading = read_with(cell, hints_.column ? *hints_.column : guess_mark(cell));
  if (!reading) {
    if (const auto converted = from_code_page(cell)) return read_unusual(trim(*converted));
    if (decimal_mark_of(cell)) {
      throw Error(ErrorKind::invalid, fmt::format("{} does not have the column's decimal mark '{}'; correct it, or "
                                                  "name the mark with --decimal",
                                                  quote(cell), *hints_.column));
    }
    throw Error(ErrorKind::invalid,
                fmt::format("{} is not a number; {}, or pick other columns with --column", quote(cell),
                            scan_bare_hex(cell) ? "name a hexadecimal column with --hex" : "correct it"));
  }
  if (!reading->in_range) throw Error(ErrorKind::invalid, quote(cell) + " is outside the range of a 64-bit number");
  if (reading->grouped && remarks_->is_new("thousands")) {
    remarks_->say(fmt::format("reading {} as {}, with a separator between thousands", quote(cell), reading->value));
  }
  return reading->value;
}

// For a cell that reads under both marks or under neither, while nothing in its column has settled the matter.
char NumberColumn::guess_mark(std::string_view cell) {
  const std::size_t position = cell.find_first_of(".,");
  if (position == std::string::npos || !read_with(cell, '.')) return '.';
  const char mark = cell[position];
  if (hints_.file == mark) return mark;
  // Points are the rule, and semicolons between cells are what decimal commas lead to.
  if (hints_.file || (mark == ',' && hints_.delimiter != ';')) {
    throw Error(ErrorKind::invalid, fmt::format("the '{}' in {} may mark decimals or thousands; name the decimal mark "
                                                "with --decimal . or --decimal ,",
                                                mark, quote(cell)));
  }
  if (hints_.delimiter == ';' && remarks_->is_new("decimal mark")) {
    remarks_->say(fmt::format("taking the '{}' in {} for a decimal mark; --decimal says otherwise", mark, quote(cell)));
  }
  return mark;
}

void NumberColumn::check_exact(std::string_view cell, double value) {
  const bool whole = cell.find_first_not_of("-0123456789") == std::string::npos;
  if (whole && fmt::format("{:.0f}", value) != cell && remarks_->is_new("long integers")) {
    remarks_->say(
        fmt::format("{} has more digits than a channel holds, and is rounded; if it is a time, name its "
                    "column with --time-column",
                    quote(cell)));
  }
}

}  // namespace lem::formats::csv
