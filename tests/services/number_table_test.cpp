#include "services/number_table.h"

#include <gtest/gtest.h>

#include "base/errors.h"
#include "tests/scratch_directory.h"

namespace mehari::services {
namespace {

class Numbers : public testing::Test {
 protected:
  void load(const std::string& text) { table = NumberTable::load(folder.write("n.csv", text)); }
  void load_rows(const std::string& rows) { load("number,routing_number\n" + rows); }

  std::string route(std::string_view number) const {
    const auto found = table.find(*Digits::parse(number));
    return found ? std::string(found->text()) : "none";
  }

  std::string error_of_file(const std::filesystem::path& file) const {
    try {
      NumberTable::load(file);
    } catch (const UsageError& error) {
      return std::string(error.what()).substr(folder.path().string().size() + 1);
    }
    return "no error";
  }
  std::string error_of(const std::string& text) const {
    return error_of_file(folder.write("n.csv", text));
  }
  std::string error_of_rows(const std::string& rows) const {
    return error_of("number,routing_number\n" + rows);
  }

  ScratchDirectory folder;
  NumberTable table;
};

TEST_F(Numbers, MatchWholeNumbersOnly) {
  load_rows("999555010001,D101\n+99955501003,1703");
  EXPECT_EQ(table.size(), 2);
  EXPECT_EQ(route("999555010001"), "D101");
  EXPECT_EQ(route("99955501003"), "1703");
  for (const char* other : {"99955501000", "9995550100011", "", "99955501000B"}) {
    EXPECT_EQ(route(other), "none") << other;
  }
  EXPECT_EQ(route(std::string(Digits::limit, '9')), "none");
}

TEST_F(Numbers, MayBeLongerThanE164Allows) {
  load_rows("999999999999999999,D000000000001\n");
  EXPECT_EQ(route("999999999999999999"), "D000000000001");
  EXPECT_EQ(route("999999999999999998"), "none");
}

TEST_F(Numbers, KeepLeadingZeros) {
  load_rows("0999,01\n999,1\n0,001\n");
  EXPECT_EQ(route("0999"), "01");
  EXPECT_EQ(route("999"), "1");
  EXPECT_EQ(route("0"), "001");
  EXPECT_EQ(route("00999"), "none");
}

TEST_F(Numbers, LoadAsASpreadsheetSavesThem) {
  load("\xEF\xBB\xBF\"Routing_Number\",Note, NUMBER \r\n\r\nd1,\"a, \"\"b\"\"\", 9991 \r\n,,\r\n");
  EXPECT_EQ(table.size(), 1);
  EXPECT_EQ(route("9991"), "D1");
}

TEST_F(Numbers, MayBeNone) {
  load_rows("");
  EXPECT_EQ(table.size(), 0);
  EXPECT_EQ(route("9991"), "none");
}

TEST_F(Numbers, AreAllFoundInALargeTable) {
  constexpr long count = 20'000;
  const auto number = [](long i) { return std::to_string(999'000'000'000 + i); };
  std::string rows;
  for (long i = 0; i < count; ++i) rows += number(2 * i) + ",D" + std::to_string(i % 97) + "\n";
  load_rows(rows);
  EXPECT_EQ(table.size(), count);
  for (long i = 0; i < count; ++i) {
    ASSERT_EQ(route(number(2 * i)), "D" + std::to_string(i % 97));
    ASSERT_EQ(route(number(2 * i + 1)), "none");
  }
}

TEST_F(Numbers, MayRepeatOnlyWithTheSameRoute) {
  load_rows("9991,D1\n9991,d1\n");
  EXPECT_EQ(table.size(), 1);
  EXPECT_EQ(error_of_rows("9991,D1\n9992,D2\n9991,D2\n"),
            "n.csv:4: number 9991 has routing number D2 here, but D1 on line 2");
}

TEST_F(Numbers, ABadRowIsNamed) {
  EXPECT_EQ(error_of_rows("9.99555E+11,D1\n"),
            "n.csv:2: number \"9.99555E+11\" is not 1 to 18 decimal digits");
  EXPECT_EQ(error_of_rows("9990000000000000001,D1\n"),
            "n.csv:2: number \"9990000000000000001\" is not 1 to 18 decimal digits");
  EXPECT_EQ(error_of_rows("9991,1F\n"),
            "n.csv:2: routing_number \"1F\" is not 1 to 13 of the digits 0-9 and A-E");
  EXPECT_EQ(error_of_rows("9991\n"), "n.csv:2: the row has no routing_number");
  EXPECT_EQ(error_of_rows(",D1\n"), "n.csv:2: the row has no number");
  EXPECT_EQ(error_of_rows("999,1,D1\n"), "n.csv:2: the row has 3 fields, and the header 2");
  EXPECT_EQ(error_of_rows("\"9991,D1\n9992,D2\n"), "n.csv:2: a quote is misplaced or never closed");
}

TEST_F(Numbers, LinesAreCountedAsAnEditorDoes) {
  EXPECT_EQ(error_of("number,routing_number,note\r\n\r\n9991,D1,\"a\r\nb\"\r\n\n9992\r\n"),
            "n.csv:6: the row has no routing_number");
  EXPECT_EQ(error_of("number,routing_number\r9991,D1\r9992\r"),
            "n.csv:3: the row has no routing_number");
}

TEST_F(Numbers, ABadFileIsNamed) {
  EXPECT_EQ(error_of(""), "n.csv:1: the header `number,routing_number` is missing");
  EXPECT_EQ(error_of("9991,D1\n"),
            "n.csv:1: the header has no column `number`; write `number,routing_number`");
  EXPECT_EQ(error_of("number,routing_number,Number\n"),
            "n.csv:1: the header has more than one column `number`; write `number,routing_number`");
  EXPECT_EQ(error_of_file(folder.path() / "absent.csv"),
            "absent.csv: cannot be read: No such file or directory");
  EXPECT_EQ(error_of_file(folder.path() / "."), ".: cannot be read: Is a directory");
}

}  // namespace
}  // namespace mehari::services
