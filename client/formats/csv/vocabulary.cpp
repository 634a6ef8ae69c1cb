#include "client/formats/csv/vocabulary.hpp"

#include "common/text/ascii.hpp"
#include "lem/rows.hpp"

namespace lem::formats::csv {
namespace {

enum class Glyph { gap, digit, small, capital };

Glyph glyph_of(char c) {
  if (is_digit(c)) return Glyph::digit;
  if (to_lower(c) != c) return Glyph::capital;
  return is_letter(c) || static_cast<unsigned char>(c) >= 0x80 ? Glyph::small : Glyph::gap;
}

}  // namespace

NameWords::NameWords(std::string_view name) {
  name = name.substr(0, max_name_bytes);
  Glyph last = Glyph::gap;
  for (std::size_t i = 0; i < name.size(); ++i) {
    const Glyph glyph = glyph_of(name[i]);
    const bool small_follows = i + 1 < name.size() && glyph_of(name[i + 1]) == Glyph::small;
    const bool goes_on = glyph == Glyph::capital ? last == glyph && !small_follows
                                                 : last == glyph || (last == Glyph::capital && glyph == Glyph::small);
    last = glyph;
    if (glyph == Glyph::gap) continue;
    if (!goes_on) words_.emplace_back();
    words_.back() += to_lower(name[i]);
  }
}

bool NameWords::has(std::initializer_list<std::string_view> words) const {
  for (std::size_t i = 0; i < words_.size(); ++i) {
    if (is_one_of(words_[i], words) || (i > 0 && is_one_of(words_[i - 1] + words_[i], words))) return true;
  }
  return false;
}

bool NameWords::ends_in(std::initializer_list<std::string_view> words) const {
  return !words_.empty() && is_one_of(words_.back(), words);
}

bool NameWords::mentions_time() const {
  return epoch() || has({"time",     "timestamp", "timetag",     "datetime", "date",   "epoch", "unix",
                         "unixtime", "posix",     "utc",         "soc",      "sec",    "secs",  "second",
                         "seconds",  "zeit",      "zeitstempel", "tempo",    "tiempo", "temps"});
}

bool NameWords::is_arrival() const {
  return has({"arrival", "arrived", "received", "receive", "recv", "rx", "capture", "captured", "created", "inserted",
              "ingested", "logged", "stored", "exported", "server", "host", "pc", "system"});
}

std::optional<TimeUnit> NameWords::epoch() const {
  if (has({"filetime"})) return TimeUnit::filetime;
  if (has({"ticks", "tick"})) return TimeUnit::ticks;
  if (has({"excel", "oadate", "serialdate", "serialtime", "serialday"})) return TimeUnit::excel;
  if (has({"matlab", "datenum"})) return TimeUnit::matlab;
  if (has({"labview"})) return TimeUnit::labview;
  if (has({"ntp"})) return TimeUnit::ntp;
  return std::nullopt;
}

bool NameWords::is_fraction() const {
  return has({"fracsec", "fracsecs", "fracofsec", "fos", "subsec", "subsecond", "subseconds"}) ||
         (has({"frac", "fraction", "fractional"}) && (words_.size() == 1 || mentions_time()));
}

bool NameWords::is_small_unit() const {
  return words_.size() == 1 && ends_in({"ms", "msec", "millis", "milliseconds", "us", "usec", "micros", "microseconds",
                                        "ns", "nsec", "nanos", "nanoseconds"});
}

bool NameWords::is_status() const {
  return has({"status", "stat", "statusword", "statword", "flags", "statusflags", "stateflags", "hex"});
}

bool NameWords::may_be_status() const {
  return is_status() || has({"flag", "quality", "qual", "state", "digital", "digitals", "dig", "word", "tq"});
}

bool NameWords::is_annotation() const {
  return may_be_status() ||
         has({"missing", "faltante",   "note",         "notes",       "comment", "comments", "remark",
              "remarks", "annotation", "annotations",  "annotated",   "event",   "alarm",    "mark",
              "marker",  "trigger",    "questionable", "substituted", "good",    "valid",    "error",
              "lost",    "gap",        "dropped",      "invalid"});
}

bool NameWords::is_signal() const {
  return has({"signal",    "signalid",    "tag",       "tagname",  "point",  "pointid", "pointtag",
              "key",       "measurement", "channel",   "variable", "metric", "series",  "field",
              "parameter", "quantity",    "attribute", "stream",   "sensor", "item"}) ||
         ends_in({"name", "id", "uuid", "guid", "path", "fqn"});
}

bool NameWords::is_origin() const {
  return has({"station", "substation", "pmu", "pmuid", "idcode", "device", "terminal", "site", "source", "location",
              "bus", "feeder", "phase", "phasor", "type", "component"});
}

bool NameWords::is_id() const {
  if (has({"frame", "sample", "seq", "sequence", "row", "record", "packet", "event"})) return false;
  if (ends_in({"id", "idcode", "pmuid", "pointid", "signalid", "tagid", "key"})) return true;
  const bool bare = words_.size() == 1 || (words_.size() == 2 && ends_in({"no", "nr", "number", "index"}));
  return bare && has({"signal", "tag", "point", "channel", "pmu", "station", "device"});
}

bool NameWords::is_value() const {
  return ends_in({"value", "val", "reading", "wert", "valor", "valeur"}) && !may_be_status();
}

bool NameWords::is_unit() const {
  return ends_in({"unit", "units", "uom", "engunits"});
}

}  // namespace lem::formats::csv
