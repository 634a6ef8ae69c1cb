#include "client/formats/csv/values.hpp"

#include <fmt/core.h>

#include <limits>

#include "client/formats/csv/vocabulary.hpp"
#include "common/text/ascii.hpp"
#include "core/base/text.hpp"

namespace lem::formats::csv {

ValueColumn::ValueColumn(const std::string& name, const Start& start, const CsvOptions& options, Remarks& remarks)
    : name_(name),
      numbers_(start.hints, remarks),
      remarks_(&remarks),
      is_decimal_(matches_any(options.no_hex, name)),
      is_empty_(start.is_empty) {
  using enum HexWords::Doubt;
  const NameWords name_words(name);
  if (is_decimal_) return;
  if (matches_any(options.hex, name) || (name_words.has({"hex"}) && !start.is_own_form)) {
    words.emplace(name, none, remarks);
  } else if (name_words.may_be_status()) {
    words.emplace(name, name_words.is_status() && !start.is_own_form ? ask : tell, remarks);
  }
}

double ValueColumn::read_with_care(std::string_view cell) {
  if (!is_empty_ && cell.size() == 1 && is_digit(cell[0])) return cell[0] - '0';  // most status words, in any base
  if (is_empty_ && !is_missing(trim(cell))) {
    is_empty_ = false;
    is_text_ =
        std::ranges::none_of(cell, is_digit) && type_of(cell) == CellType::text && !(words && scan_bare_hex(cell));
    if (is_text_) remarks_->say(fmt::format("{} stays NaN, since it holds text such as {}", quote(name_), quote(cell)));
  }
  if (is_text_ && type_of(cell) == CellType::text) return std::numeric_limits<double>::quiet_NaN();
  if (const auto word = words ? words->read(cell) : std::nullopt) return *word;
  is_plain_ = !words && !is_empty_ && !is_text_;
  const double value = numbers_.read(cell);
  // No program writes a number as 21e0, but C37.118's status word is often that.
  if (cell.size() == 4 && to_lower(cell[2]) == 'e' && !is_decimal_ && scan_bare_hex(cell) &&
      remarks_->is_new("exponent")) {
    remarks_->say(fmt::format("taking {} in {} for {}; --hex names a hexadecimal column", cell, quote(name_), value));
  }
  return value;
}

}  // namespace lem::formats::csv
