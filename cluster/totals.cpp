#include "cluster/totals.h"

namespace mehari::cluster {
namespace {

constexpr std::string_view totals_stream = "totals";
// A node that comes back later than this finds no total for its remainders.
constexpr Broker::StreamTerms totals_terms{.a_majority_will_do = true, .max_age = 30 * 24h};
constexpr std::size_t totals_in_message = 4096;
constexpr unsigned messages_at_once = 256;

Broker::Extent extent_of_totals(Broker& nats) try {
  return nats.extent_of(totals_stream);
} catch (const NatsFault& fault) {
  if (!fault.no_stream) throw;
  return {};
}

bool exceeds(const Total& own, const Total& earlier) {
  return !earlier.is_exact && (own.duration > earlier.duration || own.seconds > earlier.seconds);
}

}  // namespace

void append_totals(Broker& nats, std::span<const Total> totals) {
  while (!totals.empty()) {
    const auto part = totals.first(std::min(totals.size(), totals_in_message));
    const std::vector<std::uint8_t> message = encode({part.begin(), part.end()});
    try {
      nats.append(totals_stream, "total", message);
    } catch (const NatsFault&) {
      nats.make_stream(totals_stream, totals_terms);
      nats.append(totals_stream, "total", message);
    }
    totals = totals.subspan(part.size());
  }
}

void Remainders::add(unsigned core, const Total& own, Instant made_at) {
  const auto [first, end] = waiting_.equal_range(own.call_id);
  const auto replaced =
      std::find_if(first, end, [core](const auto& item) { return item.second.core == core; });
  if (replaced != end) waiting_.erase(replaced);
  waiting_.emplace(own.call_id, Waiting{core, own, made_at});
  next_ = 0;
}

bool Remainders::review(Broker& nats, const Settle& settle) {
  const Broker::Extent extent = extent_of_totals(nats);
  if (std::exchange(created_, extent.created) != extent.created || next_ == 0) {
    next_ = std::max<std::uint64_t>(extent.first, 1);
    for (auto& [call_id, each] : waiting_) each = {each.core, each.own, each.made_at};
  }
  for (unsigned count = 0; next_ <= extent.last; ++next_) {
    if (++count > messages_at_once) return true;
    const auto message = nats.read(totals_stream, next_);
    if (!message) continue;
    for (const Total& total : decode_totals(message->data).value_or(std::vector<Total>()))
      take(total, settle);
  }

  const Instant now = nats.now().instant;
  std::vector<Total> excess;
  std::erase_if(waiting_, [&](const auto& item) {
    const Waiting& each = item.second;
    if (each.has_ended && exceeds(each.own, each.earlier)) {
      excess.push_back(each.own);
      return false;
    }
    if (!each.has_ended && now < each.made_at + longest_wait) return false;
    settle(each.core, each.own, each.has_ended ? std::optional(each.earlier) : std::nullopt);
    return true;
  });
  append_totals(nats, excess);
  return !excess.empty();
}

void Remainders::take(const Total& total, const Settle& settle) {
  for (auto [next, end] = waiting_.equal_range(total.call_id); next != end;) {
    Waiting& each = next->second;
    if (total.token == each.own.token) {
      settle(each.core, each.own, each.has_ended ? std::optional(each.earlier) : std::nullopt);
      next = waiting_.erase(next);
      continue;
    }
    each.has_ended = each.has_ended || total.token == 0;
    each.earlier.duration = std::max(each.earlier.duration, total.duration);
    each.earlier.seconds = std::max(each.earlier.seconds, total.seconds);
    each.earlier.is_exact = each.earlier.is_exact || total.is_exact;
    ++next;
  }
}

}  // namespace mehari::cluster
