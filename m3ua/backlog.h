#pragma once

#include <vector>

#include "m3ua/shared.h"

namespace mehari::m3ua {

// One core's DATA for application servers that are pending (RFC 4666 4.3.2).
class Backlog {
 public:
  static constexpr std::size_t capacity = std::size_t{256} * 1024;

  explicit Backlog(const Shared& shared);

  bool empty() const { return held_.empty(); }

  // False if there is no room.
  bool push(const ApplicationServer& server, const Path& path, Bytes data);

  // Takes out, oldest first, all that need wait no longer. `release(path, data, expired)` may push.
  template <typename Release>
  void drain(const Release& release) {
    held_.swap(draining_);
    for (Reader in(draining_); !in.empty();) {
      Header header;
      std::memcpy(&header, in.take(sizeof header).data(), sizeof header);
      const Bytes data = in.take(header.size);
      const bool pending = header.server->state == AsState::pending;
      const bool expired = header.server->expiries != header.expiries;
      if (expired || !pending || !append(header, data)) release(header.path, data, expired);
    }
    draining_.clear();
  }

 private:
  struct Header {
    Path path;
    const ApplicationServer* server = nullptr;
    std::uint32_t expiries = 0;
    std::uint32_t size = 0;
  };

  bool append(const Header& header, Bytes data);

  std::vector<std::uint8_t> held_;
  std::vector<std::uint8_t> draining_;
};

}  // namespace mehari::m3ua
