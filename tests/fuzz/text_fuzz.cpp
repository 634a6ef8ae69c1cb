// One short text, given to every parser of flags and values. What is printed must read back the same.
#include "client/formats/base/date_text.hpp"
#include "client/formats/base/epoch_count.hpp"
#include "client/formats/base/time_text.hpp"
#include "common/net/address.hpp"
#include "common/text/pattern.hpp"
#include "common/text/quantities.hpp"
#include "common/text/time_format.hpp"
#include "core/base/text.hpp"
#include "core/layout/kind.hpp"
#include "core/layout/name_reading.hpp"
#include "lem/settings.hpp"
#include "proto/native/stream_name.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace lem::fuzz {
namespace {

template <class Parse, class Print>
void read_back(std::string_view text, Parse parse, Print print) {
  decltype(parse(text)) value;
  if (!accepts([&] { value = parse(text); })) return;
  const std::string printed = print(value);
  require(accepts([&] { require(parse(printed) == value, printed + " reads back as another value"); }),
          printed + " does not read back");
}

void try_times(std::string_view text, std::uint8_t choice) {
  if (const auto count = formats::scan_decimal(text))
    static_cast<void>(to_time(*count, formats::TimeUnit{choice % 11}));
  if (const auto date = formats::scan_date(text)) static_cast<void>(to_time(*date, formats::DateOrder{choice % 3}));
  static_cast<void>(formats::scan_time_of_day(text));
  accepts([&] { static_cast<void>(formats::parse_utc_offset(text)); });
  read_back(text, formats::parse_time, format_time);
}

/// The text is a pattern, and after a line break a name.
void try_pattern(std::string_view text) {
  const std::string_view glob = text.substr(0, text.find('\n'));
  const std::string_view name = text.substr(std::min(glob.size() + 1, text.size()), max_name_bytes);
  accepts([&] { static_cast<void>(Pattern(glob).matches(name, name)); });
  accepts([&] { native::check_stream_name(name); });
}

}  // namespace

std::vector<Bytes> seeds() {
  return texts({"2015-10-01T00:00:00.008333333Z", "2262-04-11 23:47:16.854775807", "1 Feb 2024 5:25:53 PM -0800",
                "13.02.2024 05:25", "1700000000.5", "-9223372036854775808", "1,5e9", "+02:00", "tcp://[::1]:7118",
                "localhost:80", "1.5min", "2GiB", "3%", "-180:180", "guarded", "C2-Ang [Deg]",
                "f*/C[1-3]\\?[!A]*\nfeeder µ"});
}

void run(ByteView input, std::uint8_t choice) {
  const std::string_view text = as_text(input);
  const auto print = [](const auto& value) { return std::string(to_string(value)); };
  // One parser for each input, since an exception costs far more than parsing does.
  switch (choice % 8) {
    case 0:
      return try_times(text, choice / 8);
    case 1:
      return try_pattern(text);
    case 2:
      return read_back(text, [](std::string_view some) { return net::parse_address(some, 7118); }, print);
    case 3:
      accepts([&] { static_cast<void>(format_duration(parse_duration(text))); });
      accepts([&] { static_cast<void>(format_size(parse_size(text))); });
      return;
    case 4:
      return read_back(text, parse_error_bound, print);
    case 5:
      return read_back(text, parse_range, print);
    case 6:
      read_back(text, parse_profile, print);
      return read_back(text, parse_transform, print);
    default:
      static_cast<void>(readings_of(channel_by_name(std::string(text), "")));
      require(printable(quote(text)) == quote(text), "quoted text is not printable");
  }
}

}  // namespace lem::fuzz
