#pragma once

#include "base/bytes.h"

namespace mehari::dataplane {

// RFC 1071. Zero for bytes that hold their own correct checksum.
std::uint16_t internet_checksum(Bytes bytes);

// RFC 9260 appendix A. Both take a packet of at least the common header's size.
inline constexpr std::size_t sctp_header_size = 12;
bool crc32c_is_good(Bytes sctp_packet);
void set_crc32c(MutableBytes sctp_packet);

}  // namespace mehari::dataplane
