#include "client/formats/csv/hex_words.hpp"

#include <fmt/core.h>

#include <bit>
#include <charconv>

#include "client/formats/csv/names.hpp"
#include "client/formats/csv/numbers.hpp"
#include "common/text/ascii.hpp"
#include "common/text/pattern.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

constexpr std::size_t most_digits = 8;
constexpr std::size_t words_to_weigh = 64;

std::optional<Status> scan_word(std::string_view cell, int base) {
  Status word = 0;
  const auto [end, problem] = std::from_chars(cell.begin(), cell.end(), word, base);
  return problem == std::errc{} && end == cell.end() ? std::optional(word) : std::nullopt;
}

}  // namespace

std::optional<Status> scan_bare_hex(std::string_view cell) {
  return cell.size() > most_digits || is_one_of(cell, {"bad"}) ? std::nullopt : scan_word(cell, 16);
}

std::optional<Status> scan_prefixed_hex(std::string_view cell) {
  return is_one_of(cell.substr(0, 2), {"0x"}) ? scan_word(cell.substr(2), 16) : std::nullopt;
}

bool matches_any(std::span<const std::string> globs, std::string_view name) {
  return std::ranges::any_of(globs, [name](const std::string& glob) { return glob_matches(glob, name); });
}

HexWords::HexWords(std::string name, Doubt doubt, Remarks& remarks)
    : name_(std::move(name)),
      doubt_(doubt),
      remarks_(&remarks),
      base_(doubt == Doubt::none ? Base::hexadecimal : Base::open) {}

void HexWords::observe(std::string_view cell) {
  if (is_settled()) return;
  cell = trim(cell);
  if (!scan_bare_hex(cell)) {
    if (type_of(cell) == CellType::number) base_ = Base::decimal;
  } else if (!std::ranges::all_of(cell, is_digit)) {
    base_ = Base::hexadecimal;
  } else if (doubtful_.size() < words_to_weigh && is_in_doubt(cell) && !doubtful_.contains(cell)) {
    doubtful_.emplace(cell);
  }
}

bool HexWords::is_in_doubt(std::string_view cell) const {
  return !is_settled() && scan_bare_hex(trim(cell)).value_or(0) > 9;
}

std::optional<Status> HexWords::read(std::string_view cell) {
  cell = trim(cell);
  if (doubt_ == Doubt::ask && cell.size() > 4 && cell.substr(4).starts_with("E+") &&
      remarks_->is_new("spreadsheet's word")) {
    remarks_->say(fmt::format("{} in {} may be a hexadecimal word that a spreadsheet took for a number", quote(cell),
                              quote(name_)));
  }
  observe(cell);
  if (is_in_doubt(cell) && weighed_ < doubtful_.size()) weigh(cell);
  if (base_ != Base::hexadecimal || is_missing(cell) || scan_prefixed_hex(cell)) return std::nullopt;
  if (!first_decimal_.empty()) {
    throw Error(ErrorKind::invalid, fmt::format("{} is hexadecimal, but {} above it was read as decimal; add --hex {}",
                                                quote(cell), first_decimal_, quote(name_)));
  }
  const auto word = doubt_ == Doubt::none ? scan_word(cell, 16) : scan_bare_hex(cell);
  if (!word) {
    throw Error(ErrorKind::invalid,
                quote(cell) + " is not hexadecimal like the rest of its column; correct it, or see --no-hex");
  }
  if (doubt_ != Doubt::none && *word > 9 && remarks_->is_new("hexadecimal")) {
    remarks_->say(
        fmt::format("reading {} as hexadecimal, so {} is {}; --no-hex says otherwise", quote(name_), cell, *word));
  }
  return word;
}

// Few flags are up at a time, so the base that sets fewer bits is the likelier: 8000 has one in hexadecimal, and six in
// decimal. Zeros in front, to a fixed width, are a habit of hexadecimal.
void HexWords::weigh(std::string_view cell) {
  int as_hex = 0;
  int as_decimal = 0;
  bool padded = false;
  for (const std::string& word : doubtful_) {
    as_hex += std::popcount(*scan_word(word, 16));
    as_decimal += std::popcount(*scan_word(word, 10));
    padded = padded || word.front() == '0';
  }
  if (padded && as_hex <= as_decimal && first_decimal_.empty()) {
    base_ = Base::hexadecimal;
    return;
  }
  const bool suspect = padded || 2 * as_hex < as_decimal;
  // The column "status" is documented as decimal, so small codes such as 10 or 200 are no reason to doubt it.
  const auto is_short = [](const std::string& word) { return word.size() < 4; };
  const bool is_code = name_ == status_header && !padded && std::ranges::all_of(doubtful_, is_short);
  if (suspect && doubt_ == Doubt::ask && !is_code) {
    throw Error(ErrorKind::invalid, fmt::format("{0} may be hexadecimal or decimal; add --hex {1} or --no-hex {1}",
                                                quote(cell), quote(name_)));
  }
  if ((suspect || doubt_ == Doubt::ask) && remarks_->is_new("decimal status")) {
    remarks_->say(fmt::format("taking {} in {} for decimal; --hex names a hexadecimal column", cell, quote(name_)));
  }
  weighed_ = doubtful_.size();
  if (first_decimal_.empty()) first_decimal_ = cell;
}

}  // namespace lem::formats::csv
