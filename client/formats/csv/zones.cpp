#include "client/formats/csv/zones.hpp"

#include <fmt/core.h>

#include "client/formats/csv/vocabulary.hpp"
#include "common/text/ascii.hpp"
#include "common/text/time_format.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

using namespace std::chrono;
constexpr auto npos = std::string_view::npos;

/// The abbreviations that mean one thing in practice. tzdata cannot tell: it has a PST in Manila and a CDT in Havana.
struct Abbreviations {
  std::string_view standard;
  std::string_view daylight;  ///< an hour ahead
  minutes offset;
  std::string_view zone;
};

constexpr std::array<Abbreviations, 17> abbreviations{{
    {"hst", "", -10h, "Pacific/Honolulu"},
    {"akst", "akdt", -9h, "America/Anchorage"},
    {"pst", "pdt", -8h, "America/Los_Angeles"},
    {"mst", "mdt", -7h, "America/Denver"},
    {"cst", "cdt", -6h, "America/Chicago"},
    {"est", "edt", -5h, "America/New_York"},
    {"brt", "brst", -3h, "America/Sao_Paulo"},
    {"wet", "west", 0h, "Europe/Lisbon"},
    {"cet", "cest", 1h, "Europe/Berlin"},
    {"mez", "mesz", 1h, "Europe/Berlin"},
    {"eet", "eest", 2h, "Europe/Helsinki"},
    {"sast", "", 2h, "Africa/Johannesburg"},
    {"awst", "", 8h, "Australia/Perth"},
    {"jst", "", 9h, "Asia/Tokyo"},
    {"acst", "acdt", 9h + 30min, "Australia/Adelaide"},
    {"aest", "aedt", 10h, "Australia/Sydney"},
    {"nzst", "nzdt", 12h, "Pacific/Auckland"},
}};

const Abbreviations* find_abbreviation(std::string_view word) {
  const auto has_word = [word](const Abbreviations& pair) { return is_one_of(word, {pair.standard, pair.daylight}); };
  const auto* found = std::ranges::find_if(abbreviations, has_word);
  return word.empty() || found == abbreviations.end() ? nullptr : found;
}

minutes offset_of(std::string_view abbreviation) {
  const Abbreviations& pair = *find_abbreviation(abbreviation);
  return pair.offset + (is_one_of(abbreviation, {pair.standard}) ? 0h : 1h);
}

bool is_doubtful(std::string_view word) {
  return is_one_of(word, {"cst", "ist", "bst", "ast", "adt", "msk", "kst",     "hkt",     "sgt",      "et",
                          "ct",  "mt",  "pt",  "ept", "cpt", "ppt", "eastern", "central", "mountain", "pacific"});
}

// A name of the form Area/Place in `text`.
std::string_view place_in(std::string_view text) {
  for (const std::string_view area :
       {"Africa/", "America/", "Antarctica/", "Arctic/", "Asia/", "Atlantic/", "Australia/", "Brazil/", "Canada/",
        "Etc/", "Europe/", "Indian/", "Pacific/", "US/"}) {
    if (const std::size_t at = text.find(area); at != npos)
      return text.substr(at, text.find_first_of(" )],;", at) - at);
  }
  return {};
}

std::optional<minutes> offset_in(std::string_view header) {
  const std::string lower = to_lower(header);
  const std::size_t named = std::min(lower.find("utc"), lower.find("gmt"));
  const std::size_t at = named != npos ? named : std::min(lower.find("(+"), lower.find("(-"));
  if (at == npos) return std::nullopt;
  std::string rest = lower.substr(named != npos ? at + 3 : at + 1);
  std::erase(rest, ' ');
  rest.resize(std::min(rest.find_first_not_of("+-:0123456789"), rest.size()));
  const auto offset = scan_utc_offset(rest);
  return named != npos ? offset.value_or(0min) : offset;
}

Instants at_offset(Timestamp shown, seconds offset) {
  const auto time =
      to_time(Decimal{Decimal::Digits{shown.time_since_epoch().count()} - nanoseconds(offset).count()}, TimeUnit::ns);
  if (!time) throw Error(ErrorKind::invalid, format_time(shown) + " is not a time from 1678 to 2261 in its zone");
  return {*time, *time};
}

std::string local_text(Timestamp shown) {
  std::string text = format_time(shown);
  text.pop_back();
  text[text.find('T')] = ' ';
  return text;
}

Instants in_zone(Timestamp shown, TimeZone& zone) {
  const TimeZone::Rules& rules = zone.rules_at(floor<seconds>(shown));
  if (rules.skipped) {
    throw Error(ErrorKind::invalid,
                fmt::format("clocks in {} skipped {}; if the device keeps one offset all year, give "
                            "that with --utc-offset",
                            zone.name(), local_text(shown)));
  }
  return {at_offset(shown, rules.first.offset).early, at_offset(shown, rules.second.offset).early};
}

[[noreturn]] void ask_for_zone(std::string_view name) {
  throw Error(ErrorKind::invalid, quote(name) +
                                      " does not say for certain which zone this is; name it as in --time-zone "
                                      "America/Chicago, or give a fixed offset with --utc-offset");
}

}  // namespace

std::optional<ZonedDate> scan_zoned_date(std::string_view text) {
  if (const auto date = scan_date(text)) return ZonedDate{*date};
  const std::size_t colon = text.find(':');
  if (colon == npos) return std::nullopt;
  std::size_t end = colon + 1;
  for (; end < text.size() && text[end] != '[' && text[end] != '('; ++end) {
    const bool starts_word = text[end - 1] == ' ' && is_letter(text[end]);
    if (starts_word && !is_one_of(text.substr(end, text.find(' ', end) - end), {"am", "pm", "a.m.", "p.m."})) break;
  }
  std::string rest(trim(text.substr(0, end)));
  rest.erase(std::unique(rest.begin(), rest.end(), [](char a, char b) { return a == ' ' && b == ' '; }), rest.end());
  std::string_view zone = text.substr(end);
  if (zone.size() > 2 && (zone.ends_with(']') || zone.ends_with(')')) && !is_letter(zone.front())) {
    zone = zone.substr(1, zone.size() - 2);
  }
  const auto date = scan_date(rest);
  return date ? std::optional(ZonedDate{*date, zone}) : std::nullopt;
}

bool is_zone_name(std::string_view text) {
  return scan_utc_offset(text) || find_abbreviation(text) != nullptr || is_doubtful(text) ||
         (!text.empty() && place_in(text) == text);
}

bool header_fixes_zone(std::string_view header) {
  return !place_in(header).empty() || offset_in(header);
}

ColumnZone::ColumnZone(std::string_view header, const CsvOptions& options, Remarks& remarks)
    : offset_(options.utc_offset), is_flagged_(options.utc_offset || options.time_zone), remarks_(&remarks) {
  if (options.time_zone) zone_ = TimeZone::named(*options.time_zone);
  if (!is_flagged_) read_header(header);
}

void ColumnZone::read_header(std::string_view header) {
  if (const std::string_view place = place_in(header); !place.empty()) {
    zone_ = TimeZone::find(place);
    if (!zone_) doubtful_ = place;
    return;
  }
  offset_ = offset_in(header);
  if (offset_) return;
  const NameWords words(header);
  for (const std::string& word : words.all()) {
    // Unless they are in capitals, these two are plain words.
    if ((word == "west" && header.find("WEST") == npos) || (word == "wet" && header.find("WET") == npos)) continue;
    const Abbreviations* pair = find_abbreviation(word);
    const bool has_both = pair != nullptr && words.has({pair->standard}) && words.has({pair->daylight});
    if (is_doubtful(word) && !has_both) {
      doubtful_ = header;
    } else if (pair != nullptr) {
      zone_ = TimeZone::named(pair->zone);
      if (!has_both) abbreviation_ = word;
    }
  }
  if (zone_) {
    remarks_->say(
        fmt::format("taking {} for the time in {}; --time-zone names another zone", quote(header), zone_->name()));
  }
}

Instants ColumnZone::place(Timestamp shown, std::string_view name) {
  if (!name.empty()) {
    if (const auto instants = place_by_name(shown, name)) return *instants;
    if (!is_flagged_) ask_for_zone(name);
  }
  if (!doubtful_.empty()) ask_for_zone(doubtful_);
  if (!zone_) return at_offset(shown, offset_.value_or(0s));
  const Instants instants = in_zone(shown, *zone_);
  if (abbreviation_.empty()) return instants;
  // Over a summer's rows, "CET" is as likely to mean Berlin's clocks as the winter's offset.
  const Instants fixed = at_offset(shown, offset_of(abbreviation_));
  if (fixed.early == instants.early || fixed.early == instants.late) return fixed;
  throw Error(ErrorKind::invalid,
              fmt::format("at {0}, clocks in {1} did not have the header's offset; add --time-zone {1} if the times "
                          "follow daylight saving, or else --utc-offset",
                          local_text(shown), zone_->name()));
}

std::optional<Instants> ColumnZone::place_by_name(Timestamp shown, std::string_view name) {
  if (const auto offset = scan_utc_offset(name)) return at_offset(shown, *offset);
  if (name.find('/') != npos) {
    if (!cell_zone_ || cell_zone_->name() != name) cell_zone_ = TimeZone::find(name);
    return cell_zone_ ? std::optional(in_zone(shown, *cell_zone_)) : std::nullopt;
  }
  if (zone_) {
    const TimeZone::Rules& rules = zone_->rules_at(floor<seconds>(shown));
    for (const TimeZone::Rule* rule : {&rules.first, &rules.second}) {
      if (rule->abbreviation == name) return at_offset(shown, rule->offset);
      observe(rule->abbreviation);
    }
  }
  observe(name);
  if (find_abbreviation(name) == nullptr || (is_doubtful(name) && !is_central_)) return std::nullopt;
  if (offset_ && is_flagged_ && remarks_->is_new("zone in cell")) {
    remarks_->say(fmt::format("the zone {} in the cells counts, and not --utc-offset", quote(name)));
  }
  return at_offset(shown, offset_of(name));
}

}  // namespace lem::formats::csv
