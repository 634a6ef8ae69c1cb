#include "client/formats/base/time_text.hpp"
#include "common/text/time_format.hpp"

#include <gtest/gtest.h>

#include "client/formats/base/date_text.hpp"
#include "lem/error.hpp"

namespace lem::formats {
namespace {

using namespace std::literals;
using Spellings = std::initializer_list<std::pair<std::string_view, std::string_view>>;

TEST(DateText, ReadsNamesAndTheEndsOfRanges) {
  for (const auto& [text, iso] :
       Spellings{{"1 SEPT 2024", "2024-09-01T00:00:00Z"},
                 {"wednesday, May 1, 2024", "2024-05-01T00:00:00Z"},  // May is both the full and the short name
                 {"MonDec 1 2024", "2024-12-01T00:00:00Z"},           // a Sunday, but the weekday is not checked
                 {"31-Dec-68", "2068-12-31T00:00:00Z"},
                 {"1-Jan-69", "1969-01-01T00:00:00Z"},
                 {"29.02.2000 12:05 a.m.", "2000-02-29T00:05:00Z"},
                 {"2024-02-01 0:05\u202FPM", "2024-02-01T12:05:00Z"},
                 {"2024-02-29T24:00", "2024-03-01T00:00:00Z"},
                 {"2016-12-31T23:59:60.5Z", "2017-01-01T00:00:00.500Z"},
                 {"2024-02-01T00:00:00,0000000005", "2024-02-01T00:00:00.000000001Z"},
                 {"2024-02-01T00:00:59.999999999500000000000000", "2024-02-01T00:01:00Z"},
                 {"1677-09-21T00:12:43.145224192Z", "1677-09-21T00:12:43.145224192Z"},
                 {"2262-04-12T00:47:16.854775807+01", "2262-04-11T23:47:16.854775807Z"}}) {
    EXPECT_EQ(format_time(parse_time(text)), iso) << text;
  }
}

TEST(TimeText, RelativeTimesCountFromNowOrFromMidnightUtc) {
  const Timestamp now = parse_time("2026-03-01T12:34:56.5Z");
  for (const auto& [text, iso] : Spellings{{"now", "2026-03-01T12:34:56.500Z"},
                                           {"-10min", "2026-03-01T12:24:56.500Z"},
                                           {"now-1.5h", "2026-03-01T11:04:56.500Z"},
                                           {"+30s", "2026-03-01T12:35:26.500Z"},
                                           {"Today", "2026-03-01T00:00:00Z"},
                                           {"yesterday", "2026-02-28T00:00:00Z"},
                                           {"yesterday + 8h", "2026-02-28T08:00:00Z"}}) {
    EXPECT_EQ(format_time(scan_relative_time(text, now).value()), iso) << text;
  }
  for (const auto text : {"", "10min", "-10", "--1s", "today+", "tomorrow", "-1e9d"})
    EXPECT_FALSE(scan_relative_time(text, now)) << text;
  EXPECT_EQ(format_time(parse_time("-10")), "1969-12-31T23:59:50Z") << "a bare number still counts from 1970";
  EXPECT_LT(parse_time("yesterday"), parse_time("-1ms"));
}

TEST(TimeText, Rfc3339IsReadAsTheCommandReadsIt) {
  for (const auto text : {"2026-03-01T12:00:00Z", "1969-12-31T23:59:59.999999999Z", "2026-03-01T00:00:00.25-08:30"})
    EXPECT_EQ(scan_rfc3339(text), parse_time(text)) << text;
  for (const auto text :
       {"2026-03-01T12:00:00", "2026-02-30T12:00:00Z", "2026-03-01T25:00:00Z", "9999-01-01T00:00:00Z"})
    EXPECT_FALSE(scan_rfc3339(text)) << text;
}

TEST(DateText, ADayThatDoesNotExistOrFitStillHasTheFormOfADate) {
  for (const auto text : {"2024-13-45", "29.02.1900", "1677-09-21T00:12:43.145224191", "2262-04-12"}) {
    EXPECT_TRUE(scan_date(text)) << text;
    EXPECT_THROW((void)parse_time(text), Error) << text;
  }
}

TEST(DateText, OtherTextIsNoDate) {
  for (const auto text : {"1 2 2024", "1,2,2024", "192.168.1", "0099-01-01", "1 Janu 2024", "Tues 1 Feb 2024", "Monday",
                          "2024-02-01 1:2:3", "2024-02-01 1330", "2024-02-01 13:00 PM", "2024-02-01 24:00:01",
                          "2024-02-01 10:00:61", "2024-02-01 10:00 01:00"}) {
    EXPECT_FALSE(scan_date(text)) << text;
  }
}

TEST(DateText, ReadsOffsetsStrictly) {
  EXPECT_EQ(parse_utc_offset("-8"), -8h);
  EXPECT_EQ(parse_utc_offset("-0:30"), -30min);
  EXPECT_EQ(parse_utc_offset("5:45"), 5h + 45min);
  EXPECT_EQ(parse_utc_offset("GMT+2359"), 23h + 59min);
  EXPECT_EQ(parse_utc_offset("-0800 UTC"), -8h);
  for (const auto text : {"", "-", "-x", "-8:", "-8:0", "+130", "+24", "+01:60", "+0160", "+01 UTC", "+ 1", "CET"}) {
    EXPECT_THROW((void)parse_utc_offset(text), Error) << text;
  }
}

}  // namespace
}  // namespace lem::formats
