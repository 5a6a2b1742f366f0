#include "cluster/formats.h"

#include "base/archive.h"
#include "cluster/positional.h"
#include "cluster/version_1.h"

namespace mehari::cluster {

void fields(auto& io, IdRange& range) { io(1, range.first)(2, range.last); }

void fields(auto& io, TakeoverIntent& intent) { io(1, intent.run)(2, intent.token); }

void fields(auto& io, BatchHead& head) {
  io(1, head.number)(2, head.resigned)(3, head.intents)(6, head.base)(7, head.is_cut);
  io(8, head.after_gap)(9, head.commits)(10, head.ranges);
}

void fields(auto& io, Total& total) {
  io(1, total.call_id)(2, total.token)(3, total.duration)(4, total.seconds)(5, total.is_exact);
}

namespace {

// The version, and the size of the head.
constexpr std::size_t batch_start = 3;

std::vector<std::uint8_t> saved(std::size_t room, const auto& write) {
  std::vector<std::uint8_t> bytes(room);
  Saver::Buffer out = Saver::buffer_in(bytes);
  Saver saver(out, {});
  write(saver);
  bytes.resize(Saver::bytes_in(out).size());
  return bytes;
}

void heartbeat_members(auto&& io, auto& beat) {
  io(beat.run, beat.origin, beat.node, beat.stance, beat.ids, beat.adoptions, beat.live_calls,
     beat.taken_over, beat.is_extra, beat.has_link);
}

// `offset` is `arrived_at` from now, in zigzag form.
void forwarded_members(auto&& io, auto& forwarded, std::optional<std::uint64_t>& offset) {
  auto& route = forwarded.route;
  io(route.path.local, route.path.remote, route.path.network_indicator, route.path.priority,
     route.path.sls, route.local, route.remote, route.in_sequence, route.return_on_error,
     forwarded.id, offset, forwarded.tried, forwarded.message);
}

}  // namespace

std::vector<std::uint8_t> make_batch(const BatchHead& head, Bytes entries) {
  const std::vector<std::uint8_t> fixed =
      saved(4096 + 32 * (head.commits.size() + head.ranges.size()),
            [&](Saver& saver) { fields(saver, const_cast<BatchHead&>(head)); });
  std::vector<std::uint8_t> batch;
  batch.reserve(batch_start + fixed.size() + entries.size());
  batch.resize(batch_start);
  Writer out(batch);
  out.u8(format_version);
  out.u16(static_cast<std::uint16_t>(fixed.size()));
  batch.insert(batch.end(), fixed.begin(), fixed.end());
  batch.insert(batch.end(), entries.begin(), entries.end());
  return batch;
}

std::optional<BatchHead> head_of(Bytes batch) {
  const auto upgraded = version_1::upgrade_batch(batch);
  Reader in(batch);
  if (!upgraded && in.u8() != format_version) return std::nullopt;
  Loader loader(upgraded ? Bytes(*upgraded).subspan(1) : in.take(in.u16()), {});
  BatchHead head;
  fields(loader, head);
  return in.ok() && loader.ok() && head.number != 0 ? std::optional(head) : std::nullopt;
}

Bytes entries_of(Bytes batch) {
  return batch.subspan(batch_start + Reader(batch.subspan(1)).u16());
}

std::vector<std::uint8_t> encode(const std::vector<Total>& totals) {
  std::vector<std::uint8_t> bytes =
      saved(4096 + 64 * totals.size(), [&](Saver& saver) { saver(1, totals); });
  bytes.insert(bytes.begin(), format_version);
  return bytes;
}

// A later version may only add to a total, so that none is taken for missing.
std::optional<std::vector<Total>> decode_totals(Bytes bytes) {
  if (bytes.empty()) return std::nullopt;
  Loader loader(bytes.subspan(1), {});
  std::vector<Total> totals;
  loader(1, totals);
  return loader.ok() ? std::optional(std::move(totals)) : std::nullopt;
}

std::vector<std::uint8_t> encode(const Heartbeat& heartbeat) {
  std::vector<std::uint8_t> bytes{post_version};
  heartbeat_members(PositionalWriter(bytes), heartbeat);
  return bytes;
}

// A later version may only add to a heartbeat, so that an upgraded node is not taken for dead.
std::optional<Heartbeat> decode_heartbeat(Bytes bytes) {
  PositionalReader in(bytes);
  in.skip(1);
  Heartbeat heartbeat;
  heartbeat_members(in, heartbeat);
  return in.ok() ? std::optional(heartbeat) : std::nullopt;
}

void append(std::vector<std::uint8_t>& bytes, const ForwardedMessage& forwarded, Instant now) {
  if (bytes.empty()) bytes.push_back(post_version);
  std::optional<std::uint64_t> offset;
  if (forwarded.arrived_at != never)
    offset = protozero::encode_zigzag64((forwarded.arrived_at - now) / 1ns);
  forwarded_members(PositionalWriter(bytes), forwarded, offset);
}

std::optional<std::vector<ForwardedMessage>> decode_forwarded(Bytes bytes, Instant now) {
  constexpr Duration farthest = 24h * 365 * 50;
  PositionalReader in(bytes);
  if (in.u8() != post_version) return std::nullopt;
  std::vector<ForwardedMessage> messages;
  while (!in.empty()) {
    ForwardedMessage& forwarded = messages.emplace_back();
    std::optional<std::uint64_t> offset;
    forwarded_members(in, forwarded, offset);
    const Duration from_now(protozero::decode_zigzag64(offset.value_or(0)));
    forwarded.arrived_at = offset ? now + std::clamp(from_now, -farthest, farthest) : never;
    if (forwarded.message.size() > sccp::max_data) in.fail();
  }
  return in.ok() ? std::optional(std::move(messages)) : std::nullopt;
}

}  // namespace mehari::cluster
