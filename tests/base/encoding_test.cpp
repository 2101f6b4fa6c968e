#include <gtest/gtest.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/record.h"
#include "base/text.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"

namespace strew::test {
namespace {

using namespace std::string_literals;

TEST(Record, KeepsEveryKindOfField) {
  const PackId id = PackId::from_bytes(noise(16));
  const std::vector<PackId> ids{id, PackId(), id};
  const Bytes encoded = RecordWriter()
                            .number(UINT64_MAX)
                            .bytes(noise(70'000))
                            .bytes("")
                            .time({INT64_MIN, 999'999'999})
                            .time({INT64_MAX, 0})
                            .id(id)
                            .ids(ids)
                            .bytes(RecordWriter().number(7).finish())
                            .finish();
  RecordReader reader(encoded);
  EXPECT_EQ(reader.number(), UINT64_MAX);
  EXPECT_TRUE(reader.bytes() == noise(70'000));
  EXPECT_EQ(reader.bytes(), "");
  EXPECT_EQ(reader.time(), (Timestamp{INT64_MIN, 999'999'999}));
  EXPECT_EQ(reader.time(), (Timestamp{INT64_MAX, 0}));
  EXPECT_EQ(reader.id<PackId>(), id);
  EXPECT_EQ(reader.ids<PackId>(), ids);
  EXPECT_FALSE(reader.at_end());
  EXPECT_EQ(reader.record().number(), 7U);
  EXPECT_TRUE(reader.at_end());
}

TEST(Record, IsAMessagePackArray) {
  EXPECT_EQ(to_hex(RecordWriter().number(300).bytes("hi").time({-1, 2}).id(PackId()).finish()),
            "95cd012cc4026869ff02c400");
}

TEST(Record, RefusesWhatIsNotAFlatArrayOfNumbersAndBytes) {
  for (const char* hex :
       {"", "01", "c400", "80", "9101ff", "9201", "9190", "91a161", "91c0", "91c1", "91c3",
        "91ca00000000", "91810101", "91d40100", "ddffffffff", "91c6ffffffff00", "9090"}) {
    const Bytes encoded = from_hex(hex).value();
    EXPECT_TRUE(fails_with(Fault::corrupt, "malformed", [&] { return RecordReader(encoded); }))
        << hex;
  }
  const Bytes nested(1'000'000, '\x91');
  EXPECT_TRUE(fails_with(Fault::corrupt, "malformed", [&] { return RecordReader(nested); }));
}

TEST(Record, RefusesEveryPrefix) {
  const Bytes encoded = RecordWriter().number(70'000).bytes(noise(300)).time({-5, 5}).finish();
  for (size_t size = 0; size < encoded.size(); ++size) {
    const ByteView prefix = ByteView(encoded).substr(0, size);
    EXPECT_TRUE(fails_with(Fault::corrupt, "", [&] { return RecordReader(prefix); })) << size;
  }
}

TEST(Record, RefusesFieldsOfAnotherTypeOrRange) {
  const auto refused = [](const RecordWriter& writer, auto read) {
    const Bytes encoded = writer.finish();
    RecordReader reader(encoded);
    return fails_with(Fault::corrupt, "", [&] { read(reader); });
  };
  EXPECT_TRUE(refused(RecordWriter(), [](auto& in) { in.number(); }));
  EXPECT_TRUE(refused(RecordWriter().bytes("1"), [](auto& in) { in.number(); }));
  EXPECT_TRUE(refused(RecordWriter().number(1), [](auto& in) { in.bytes(); }));
  EXPECT_TRUE(refused(RecordWriter().number(11), [](auto& in) { in.number(10); }));
  EXPECT_TRUE(refused(RecordWriter().time({-1, 0}), [](auto& in) { in.number(); }));
  EXPECT_TRUE(refused(RecordWriter().time({0, 1'000'000'000}), [](auto& in) { in.time(); }));
  EXPECT_TRUE(refused(RecordWriter().number(UINT64_MAX).number(0), [](auto& in) { in.time(); }));
  EXPECT_TRUE(refused(RecordWriter().bytes("short"), [](RecordReader& in) { in.id<PackId>(); }));
}

TEST(Hex, ReadsEitherCaseAndNothingElse) {
  EXPECT_EQ(to_hex("\x00\xff\x1a"s), "00ff1a");
  EXPECT_EQ(from_hex("00Ff1A"), "\x00\xff\x1a"s);
  for (const char* text : {"0", "0g", "-1", "+1", " 1", "0x"}) EXPECT_FALSE(from_hex(text)) << text;
  EXPECT_FALSE(PackId::parse_hex("00ff"));
}

TEST(BigEndian, SortsAsTheNumbersDo) {
  EXPECT_EQ(to_hex(to_big_endian(0x01020304050607F8)), "01020304050607f8");
  EXPECT_EQ(from_big_endian(to_big_endian(0x81020304050607F8) + "more"), 0x81020304050607F8);
  EXPECT_LT(to_big_endian(255), to_big_endian(256));
  EXPECT_LT(to_big_endian(127), to_big_endian(128));
}

TEST(Text, TellsUtf8FromOtherBytes) {
  EXPECT_TRUE(is_utf8("caf\u00e9 \U0001F600\0"s));
  for (const char* bytes : {"\xff", "caf\xc3", "\xc0\xaf", "\xed\xa0\x80", "\xf4\x90\x80\x80"}) {
    EXPECT_FALSE(is_utf8(bytes)) << to_hex(bytes);
  }
}

TEST(Text, ComposesAndDecomposes) {
  EXPECT_EQ(to_nfc("cafe\u0301"), "caf\u00e9");
  EXPECT_EQ(to_nfd("caf\u00e9"), "cafe\u0301");
  EXPECT_EQ(to_nfc("e\u0301\0after"s), "\u00e9\0after"s);
  EXPECT_EQ(to_nfc("e\u0301\xff"), "e\u0301\xff");
}

TEST(Text, EscapesWhatATerminalWouldObey) {
  EXPECT_EQ(printable("caf\u00e9"), "caf\u00e9");
  EXPECT_EQ(printable("a\x1b[2J\n\xff"), R"(a\x1b[2J\x0a\xff)");
  EXPECT_EQ(printable(from_hex("e280aec29b").value()), R"(\xe2\x80\xae\xc2\x9b)");
  EXPECT_EQ(quote("a\tb"), R"('a\x09b')");
}

TEST(Text, CountsNouns) {
  EXPECT_EQ(count_of(0, "file"), "0 files");
  EXPECT_EQ(count_of(1, "file"), "1 file");
}

TEST(Sizes, ArePrintedInTheLargestUnitThatFits) {
  EXPECT_EQ(format_size(1023), "1023 B");
  EXPECT_EQ(format_size(1536), "1.5 KiB");
  EXPECT_EQ(format_size(kMiB - 1), "1.0 MiB");
  EXPECT_EQ(format_size(UINT64_MAX), "16.0 EiB");
}

TEST(Sizes, AreReadInEveryUsualSpelling) {
  EXPECT_EQ(parse_size("4096"), 4096U);
  EXPECT_EQ(parse_size("15GiB"), 15 * kGiB);
  EXPECT_EQ(parse_size(" 1.5 gb "), 1'500'000'000U);
  EXPECT_EQ(parse_size("5M"), 5 * kMiB);
  EXPECT_EQ(parse_size("9007199254740993"), 9'007'199'254'740'993U);
  for (const char* text : {"", "GiB", "-1", "1,5GB", "5 apples", "nan", "inf", "1e3", "99999PiB"}) {
    EXPECT_TRUE(fails_with(Fault::invalid, "not a size", [&] { parse_size(text); })) << text;
  }
}

TEST(Time, IsPrintedInUtcAndClamped) {
  EXPECT_EQ(format_utc({951'827'696, 5}), "2000-02-29T12:34:56Z");
  EXPECT_EQ(format_utc({-1, 0}), "1969-12-31T23:59:59Z");
  EXPECT_EQ(format_utc({INT64_MIN, 0}), "0000-01-01T00:00:00Z");
  EXPECT_EQ(format_utc({INT64_MAX, 0}), "9999-12-31T23:59:59Z");
}

}  // namespace
}  // namespace strew::test
