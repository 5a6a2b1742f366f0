#include "base/bytes.h"

#include <gtest/gtest.h>

#include <numeric>
#include <random>

#include "base/crc32c.h"

namespace mehari {
namespace {

std::vector<std::uint8_t> counting(std::size_t size) {
  std::vector<std::uint8_t> bytes(size);
  std::iota(bytes.begin(), bytes.end(), 1);
  return bytes;
}

TEST(Bytes, AreCopiedExactlyAtEverySize) {
  for (std::size_t size = 0; size <= 70; ++size) {
    std::vector<std::uint8_t> room(size + 2);
    MeasuredWriter(MutableBytes(room).subspan(1, size)).put(counting(size));
    std::vector<std::uint8_t> expected = counting(size);
    expected.insert(expected.begin(), 0);
    expected.push_back(0);
    EXPECT_EQ(room, expected);
  }
}

TEST(Bytes, DifferInAnyPlace) {
  for (std::size_t size = 0; size <= 70; ++size) {
    EXPECT_TRUE(equal(counting(size), counting(size)));
    EXPECT_FALSE(equal(counting(size), counting(size + 1)));
    for (std::size_t place = 0; place < size; ++place) {
      std::vector<std::uint8_t> other = counting(size);
      other[place] = 0;
      ASSERT_FALSE(equal(counting(size), other)) << size << " " << place;
    }
  }
}

// RFC 9260 appendix A, a bit at a time.
std::uint32_t plain_crc32c(Bytes bytes) {
  std::uint32_t crc = UINT32_MAX;
  for (const std::uint8_t byte : bytes) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ ((crc & 1) != 0 ? 0x82f6'3b78 : 0);
  }
  return ~crc;
}

TEST(Crc32cProperty, IsTheSameByEveryWay) {
  std::mt19937 random(1);
  for (std::size_t size = 0; size < 7000; size += size < 200 ? 1 : 1 + random() % 200) {
    std::vector<std::uint8_t> bytes(size);
    for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(random());
    ASSERT_EQ(crc32c(bytes), plain_crc32c(bytes)) << size;
    ASSERT_EQ(long_crc32c(bytes), plain_crc32c(bytes)) << size;
  }
}

}  // namespace
}  // namespace mehari
