#include "m3ua/backlog.h"

namespace mehari::m3ua {

Backlog::Backlog(const Shared& shared) {
  const auto may_be_pending = [](const ApplicationServer& server) {
    return server.served && server.config.recovery_timeout != Duration::zero();
  };
  if (std::ranges::any_of(shared.servers(), may_be_pending)) {
    held_.reserve(capacity);
    draining_.reserve(capacity);
  }
}

bool Backlog::push(const ApplicationServer& server, const Path& path, Bytes data) {
  return append({path, &server, server.expiries, static_cast<std::uint32_t>(data.size())}, data);
}

bool Backlog::append(const Header& header, Bytes data) {
  if (held_.size() + sizeof header + data.size() > capacity) return false;
  for (const Bytes part : {bytes_of(header), data}) {
    held_.insert(held_.end(), part.begin(), part.end());
  }
  return true;
}

}  // namespace mehari::m3ua
