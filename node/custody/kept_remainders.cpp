#include "node/custody/kept_remainders.h"

#include "scf/core/stored_forms.h"

namespace mehari::node {
namespace {

constexpr std::size_t remainder_burst = 64;

checkpoint::Key remainder_key(std::uint64_t call_id) {
  return {call_id, checkpoint::Kind::remainder};
}

// An entry is the seconds that no OCS had accepted, the token, when it was made in UTC, the size of
// the record, the record, and the AVPs of the call's last credit request.
struct Remainder {
  static constexpr std::size_t head_size = 22;

  static std::optional<Remainder> read(Bytes entry, const Moment& time) {
    Reader in(entry);
    const auto u64 = [&] {
      const std::uint64_t high = in.u32();
      return high << 32 | in.u32();
    };
    const std::uint32_t unsent = in.u32();
    const std::uint64_t token = u64();
    const Utc made_at{Duration(u64() & INT64_MAX)};
    const auto stored = scf::load_record(in.take(in.u16()), time);
    if (!in.ok() || !stored) return std::nullopt;
    return Remainder{unsent, token, time.instant + (made_at - time.utc), *stored, in.rest()};
  }

  std::uint32_t unsent_seconds;
  std::uint64_t token;
  Instant made_at;
  scf::StoredRecord stored;
  Bytes avps;
};

}  // namespace

void KeptRemainders::add(const records::Record& record, std::uint64_t token, Instant now) {
  std::array<std::uint8_t, scf::max_stored_record> room;
  const Bytes stored =
      scf::save_record(room, record, setup_.engine.service_name(record), setup_.time);
  std::pmr::vector<std::uint8_t> entry(Remainder::head_size + stored.size(), &setup_.memory);
  const std::uint32_t unsent =
      setup_.credit != nullptr ? setup_.credit->surrender(record.call_id, &entry) : 0;
  Writer out(entry);
  out.u32(unsent);
  for (const std::uint64_t number :
       {token, static_cast<std::uint64_t>(setup_.time.utc_of(now).time_since_epoch() / 1ns)}) {
    out.u32(static_cast<std::uint32_t>(number >> 32));
    out.u32(static_cast<std::uint32_t>(number));
  }
  out.u16(static_cast<std::uint16_t>(stored.size()));
  out.put(stored);
  if (Kept* kept = keep(record.call_id, entry)) {
    setup_.log.put(remainder_key(record.call_id), {}, kept->entry, kept->stamp);
    added_at_ = setup_.log.next();
  }
}

bool KeptRemainders::adopt(std::uint64_t call_id, Bytes entry) {
  Kept* kept = keep(call_id, entry);
  if (kept != nullptr && !kept->stamp) setup_.log.adopt(kept->stamp);
  return kept != nullptr;
}

// Of two for one call, the longer stays.
KeptRemainders::Kept* KeptRemainders::keep(std::uint64_t call_id, Bytes entry) {
  const auto remainder = Remainder::read(entry, setup_.time);
  if (!remainder) return nullptr;
  const records::Record& record = remainder->stored.record;
  const auto [place, is_new] =
      kept_.try_emplace(call_id, Kept{.entry = std::pmr::vector<std::uint8_t>(&setup_.memory)});
  Kept& kept = place->second;
  if (!is_new && record.duration <= kept.total.duration) return &kept;
  kept.total = {call_id, remainder->token, record.duration, record.ocs_seconds.value_or(0),
                !record.duration_estimated};
  kept.made_at = remainder->made_at;
  kept.entry.assign(entry.begin(), entry.end());
  unoffered_.push_back(call_id);
  return &kept;
}

// Once its total is in the stream, others count on this node to charge it.
std::size_t KeptRemainders::offer_to(cluster::CorePort& cluster) {
  std::size_t count = 0;
  if (unoffered_.empty() || !setup_.log.is_synced(added_at_)) return count;
  for (; !unoffered_.empty() && count < remainder_burst; ++count, unoffered_.pop_front()) {
    const auto found = kept_.find(unoffered_.front());
    if (found != kept_.end() &&
        !cluster.offer_remainder(found->second.total, found->second.made_at))
      break;
  }
  return count;
}

bool KeptRemainders::settle(const cluster::order::Settle& order, Instant now) {
  const auto found = kept_.find(order.own.call_id);
  if (found == kept_.end() || found->second.total.token != order.own.token) return false;
  const Remainder remainder = Remainder::read(found->second.entry, setup_.time).value();
  records::Record record = remainder.stored.record;
  setup_.engine.localise(record, remainder.stored.service);
  const std::optional<cluster::Total>& earlier = order.earlier;
  if (earlier) {
    record.duration = std::max(record.duration - earlier->duration, 0ms);
    if (record.ocs_seconds) *record.ocs_seconds -= std::min(*record.ocs_seconds, earlier->seconds);
    record.origin = remainder.token;
  }
  const std::uint32_t seconds = earlier ? record.ocs_seconds.value_or(0) : remainder.unsent_seconds;
  const bool adds = !earlier || (!earlier->is_exact && (record.duration > 0ms || seconds != 0));
  if (adds) {
    record.part = earlier ? records::Part::supplement : records::Part::whole;
    record.charge.reset();
    if (seconds != 0 && setup_.credit != nullptr && !remainder.avps.empty()) {
      setup_.credit->charge_remainder(record.call_id, remainder.avps, seconds, !earlier, now);
      record.charge = earlier ? charging::Charge::owed : charging::Charge::in_doubt;
    }
    setup_.records.add({record});
  }
  setup_.log.erase(remainder_key(record.call_id), {}, found->second.stamp);
  kept_.erase(found);
  return adds;
}

bool KeptRemainders::sweep() {
  auto next = kept_.lower_bound(next_to_sweep_);
  for (std::size_t count = 0; next != kept_.end() && count < remainder_burst; ++next, ++count) {
    auto& [call_id, kept] = *next;
    if (setup_.log.is_due(kept.stamp))
      setup_.log.put(remainder_key(call_id), {}, kept.entry, kept.stamp);
  }
  next_to_sweep_ = next != kept_.end() ? next->first : 0;
  return next == kept_.end();
}

}  // namespace mehari::node
