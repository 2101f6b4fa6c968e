#include "base/time_text.h"

#include <cstdlib>
#include <ctime>

#include "support/common/observers.h"

namespace strew::test {
namespace {

constexpr Timestamp kNow{1'800'000'000, 5};
constexpr int64_t kHour = 3600;
/// 2026-03-01T12:30:00Z.
constexpr int64_t kMoment = 1'772'368'200;

TEST(TimeText, OneMomentInManySpellings) {
  for (const char* text :
       {"2026-03-01T12:30:00Z", "2026-03-01t12:30z", " 2026-03-01 12:30 UTC\n", "20260301T123000Z",
        "2026-3-1 13:30+01", "2026-03-01 18:00:00 +0530", "2026-03-01T07:30:00.000-05:00",
        "2026-03-01 14:30 GMT+2", "2026-02-28T24:00-12:30", "@1772368200"}) {
    EXPECT_EQ(parse_time(text, kNow), Timestamp{kMoment}) << text;
  }
  EXPECT_EQ(parse_time("2026-03-01T12:30:00,2500000009Z", kNow), (Timestamp{kMoment, 250'000'000}));
  EXPECT_EQ(parse_time("1969-12-31T23:59:59Z", kNow), Timestamp{-1});
}

TEST(TimeText, WithoutAZoneItIsLocal) {
  setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
  tzset();
  EXPECT_EQ(parse_time("2026-03-01 13:30", kNow), Timestamp{kMoment});
  EXPECT_EQ(format_utc(parse_time("2026-07-01", kNow)), "2026-06-30T22:00:00Z");
  unsetenv("TZ");
  tzset();
}

TEST(TimeText, DurationsCountBackFromNow) {
  for (const auto& [text, seconds] :
       std::vector<std::pair<std::string, int64_t>>{{"3d", 72 * kHour},
                                                    {"12h", 12 * kHour},
                                                    {"2W", 336 * kHour},
                                                    {"90 min", 5400},
                                                    {"1h30m", 5400},
                                                    {"1.5 hours", 5400},
                                                    {"1mo", 720 * kHour},

                                                    {"0s", 0}}) {
    EXPECT_EQ(parse_duration(text).count(), seconds) << text;
    EXPECT_EQ(parse_time(text + " ago", kNow), (Timestamp{kNow.seconds - seconds, 5})) << text;
  }
  EXPECT_EQ(parse_time("Now", kNow), kNow);
  EXPECT_EQ(parse_duration("0").count(), 0);
}

TEST(TimeText, MistakesAreNamed) {
  for (const auto& mistake :
       std::vector<std::pair<std::string, std::string>>{{"", "not a time"},
                                                        {"30", "not a time"},
                                                        {"01/03/2026", "not a time"},
                                                        {"3 fortnights", "not a time"},
                                                        {"2026-03-01T12:30+25", "not a time"},
                                                        {"2026-03-01x", "not a time"},
                                                        {"2026-02-29", "no day"},
                                                        {"2026-31-03", "no day"},
                                                        {"2026-03-01 25:00", "no time of day"},
                                                        {"3M", "minutes or months"},
                                                        {"99999999999y", "10,000 years"}}) {
    EXPECT_TRUE(fails_with(Fault::invalid, mistake.second, [&] {
      parse_time(mistake.first, kNow);
    })) << mistake.first;
  }
  for (const char* text : {"30", "-3d", "d", "3d ago"}) {
    EXPECT_TRUE(fails_with(Fault::invalid, "not a duration", [&] { parse_duration(text); }))
        << text;
  }
}

TEST(TimeText, APreciseTimeIsRoundedUp) {
  EXPECT_EQ(format_utc_precisely({kMoment, 1001}), "2026-03-01T12:30:00.000002Z");
  EXPECT_EQ(format_utc_precisely({kMoment, 999'999'999}), "2026-03-01T12:30:01.000000Z");
}

}  // namespace
}  // namespace strew::test
