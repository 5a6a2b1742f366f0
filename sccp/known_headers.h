// Nearly every UDT begins as an earlier one from the same switch did. What follows from its class
// and its two addresses is worked out once, and found again by those bytes.
#pragma once

#include <nmmintrin.h>

#include "sccp/message.h"

namespace mehari::sccp {

class KnownHeaders {
 public:
  struct alignas(64) Entry {
    Route back;                // but for its path
    PointCode behind_relay{};  // from the calling address, if that goes before the routing label
    FixedBytes<5 + 2 * (1 + PackedAddress::capacity())> header;
  };

  // All of a UDT before the length of its data, if that data is whole. Otherwise it is empty.
  static Bytes header_of(Bytes message) {
    if (message.size() < shortest || MessageType{message[0]} != MessageType::udt) return {};
    const std::size_t size = data_pointer + message[data_pointer];
    const bool is_whole = size >= shortest && size < message.size() && message[size] != 0 &&
                          message[size] < message.size() - size;
    return is_whole ? message.first(size) : Bytes{};
  }
  static Bytes data_behind(Bytes header) {
    return {header.data() + header.size() + 1, header.data()[header.size()]};
  }

  // Both take a header that is not empty.
  const Entry* find(Bytes header) const {
    const Entry& entry = entries_[place_of(header)];
    return equal(entry.header, header) ? &entry : nullptr;
  }
  void add(Bytes header, const Route& back, PointCode behind_relay) {
    Entry entry{back, behind_relay};
    if (entry.header.assign(header)) entries_[place_of(header)] = entry;
  }

 private:
  static constexpr std::size_t data_pointer = 4;
  static constexpr std::size_t shortest = 8;
  static constexpr std::size_t places = 512;

  // The class, and the last digits of each title.
  static std::size_t place_of(Bytes header) {
    std::uint64_t hash = 0;
    for (const std::size_t at : {std::size_t{0}, header.size() / 2 - 4, header.size() - 8})
      hash = _mm_crc32_u64(hash, load_word<std::uint64_t>(&header[at]));
    return hash % places;
  }

  std::vector<Entry> entries_{places};
};

}  // namespace mehari::sccp
