#include "base/crc32c.h"

namespace mehari {
namespace {

// The instruction takes three cycles, and can start in each, so three runs are summed side by side.
constexpr std::size_t run_size = 512;

// What a run of zeros makes of the register. That is linear, so each of its bytes has a table.
class Shift {
 public:
  Shift() {
    for (std::uint32_t entry = 0; entry < table_.size(); ++entry) {
      std::uint64_t crc = entry % 256 << entry / 256 * 8;
      for (std::size_t at = 0; at < run_size; at += 8) crc = _mm_crc32_u64(crc, 0);
      table_[entry] = static_cast<std::uint32_t>(crc);
    }
  }

  std::uint64_t operator()(std::uint64_t crc) const {
    return table_[crc & 0xff] ^ table_[256 + (crc >> 8 & 0xff)] ^ table_[512 + (crc >> 16 & 0xff)] ^
           table_[768 + (crc >> 24)];
  }

 private:
  std::array<std::uint32_t, 1024> table_{};
};

}  // namespace

std::uint32_t long_crc32c(Bytes bytes) {
  static const Shift shift;
  std::uint64_t crc = UINT32_MAX;
  for (; bytes.size() >= 3 * run_size; bytes = bytes.subspan(3 * run_size)) {
    std::uint64_t second = 0;
    std::uint64_t third = 0;
    for (std::size_t at = 0; at < run_size; at += 8) {
      crc = _mm_crc32_u64(crc, load_word<std::uint64_t>(&bytes[at]));
      second = _mm_crc32_u64(second, load_word<std::uint64_t>(&bytes[at + run_size]));
      third = _mm_crc32_u64(third, load_word<std::uint64_t>(&bytes[at + 2 * run_size]));
    }
    crc = shift(shift(crc) ^ second) ^ third;
  }
  return crc32c(bytes, ~static_cast<std::uint32_t>(crc));
}

}  // namespace mehari
