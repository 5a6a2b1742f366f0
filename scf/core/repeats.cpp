#include "scf/core/repeats.h"

#include <utility>

#include "base/crc32c.h"

namespace mehari::scf {
namespace {

// It is never zero, which stands for none.
std::uint32_t fingerprint(const tcap::Component& invoke) {
  return 1U << 31 | crc32c(invoke.parameter) << 8 | static_cast<std::uint8_t>(*invoke.invoke_id);
}

}  // namespace

void Repeats::begin(const tcap::Component& invoke, Instant now) {
  prints_ = {fingerprint(invoke)};
  last_at_ = now;
  next_ = 1;
}

bool Repeats::seen(const tcap::Component& invoke, Instant now) {
  if (now - std::exchange(last_at_, now) > repeat_window) prints_ = {};
  const std::uint32_t print = fingerprint(invoke);
  if (std::ranges::find(prints_, print) != prints_.end()) return true;
  prints_[next_] = print;
  if (++next_ == prints_.size()) next_ = 0;
  return false;
}

}  // namespace mehari::scf
