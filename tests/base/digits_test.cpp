#include "base/digits.h"

#include <gtest/gtest.h>

#include <random>

#include "base/hex.h"
#include "base/prefix_set.h"

namespace mehari {
namespace {

TEST(DigitsProperty, AgreesWithPlainTextAtEveryLength) {
  std::mt19937 random(1);
  for (std::size_t size = 0; size <= Digits::limit; ++size) {
    std::string text(size, '0');
    for (char& digit : text) digit = "0123456789ABCDEF"[random() % 16];
    const Digits digits = Digits::parse(text).value();

    std::string swapped = text + (size % 2 != 0 ? "F" : "");
    for (std::size_t i = 0; i < swapped.size(); i += 2) std::swap(swapped[i], swapped[i + 1]);
    const auto packed = from_hex(swapped).value();
    std::array<std::uint8_t, 16> buffer;
    Writer out(buffer);
    digits.pack(out, 0xf);
    EXPECT_EQ(to_hex(out.written()), to_hex(packed));

    for (std::size_t cut = 0; cut <= size; ++cut) {
      const Digits front = Digits::unpack(packed, cut).value();
      EXPECT_EQ(front.text(), text.substr(0, cut));
      EXPECT_EQ(front, Digits::parse(front.text()));
      EXPECT_TRUE(digits.starts_with(front));
      EXPECT_EQ(front.starts_with(digits), cut == size);
      EXPECT_EQ(digits.starts_with(digits.without_first(cut)), text.starts_with(text.substr(cut)));
      EXPECT_EQ(front.has('F'), text.find('F') < cut);
      EXPECT_EQ(digits.without_first(cut).is_decimal(),
                text.find_first_of("ABCDEF", cut) == text.npos);
      EXPECT_EQ(digits.without_first(cut).text(), text.substr(cut));
      EXPECT_EQ(front.followed_by(digits.without_first(cut)).value().text(), text);
    }
  }
}

TEST(PrefixSet, FindsTheLongestPrefix) {
  const auto digits = [](const char* text) { return *Digits::parse(text); };
  const PrefixSet set({digits("9995"), digits("99"), digits("99951"), digits("9994"), digits("0")});
  for (const auto& [number, length] : {std::pair{"999512", 5U},
                                       {"99952", 4},
                                       {"9996", 2},
                                       {"999", 2},
                                       {"9", 0},
                                       {"01", 1},
                                       {"1", 0},
                                       {"", 0}}) {
    EXPECT_EQ(set.longest_in(digits(number)), length) << number;
  }
}

TEST(Digits, ParsesOnlySignalsInEachPlace) {
  for (std::size_t size = 1; size <= Digits::limit; ++size) {
    for (std::size_t place = 0; place < size; ++place) {
      for (int character = 0; character < 256; ++character) {
        std::string text(size, '7');
        text[place] = static_cast<char>(character);
        const auto digits = Digits::parse(text);
        ASSERT_EQ(digits.has_value(), std::isxdigit(character) != 0) << size << text;
        text[place] = static_cast<char>(std::toupper(character));
        ASSERT_TRUE(!digits || digits->text() == text) << text;
      }
    }
  }
}

}  // namespace
}  // namespace mehari
