#include "sctp/fast/outbound.h"

namespace mehari::sctp::fast {

Outbound::Outbound(const config::Association& settings, Paths& paths, Counters& counters)
    : settings_(settings),
      paths_(paths),
      counters_(counters),
      sent_(std::make_unique_for_overwrite<Sent[]>(max_outstanding)) {
  unfragmented_.reserve(max_message);
}

void Outbound::start(const Handshake& handshake) {
  buffer_.clear();
  sequences_.assign(handshake.outbound_streams, 0);
  // A SACK fits beside the longest chunk (6.9).
  max_payload_ =
      (handshake.max_packet - common_header_size - plain_sack_size - data_header_size) / 4 * 4;
  unsent_ = unwritten_ = handshake.local.first_tsn;
  acked_ = gap_acked_ = unsent_ - 1;
  unsent_at_ = buffer_.begin();
  peer_window_ = advertised_ = handshake.peer.window;
  lost_ = 0;
  urgent_ = exhausted_ = false;
  recovery_ends_at_.reset();
  probe_ = Probe::none;
  probe_at_ = never;
}

MutableBytes Outbound::add_chunk(std::uint8_t flags, std::uint16_t stream, std::size_t size) {
  const MutableBytes room = buffer_.append(data_header_size + padded(size));
  MeasuredWriter(room.last<4>()).u32(0);
  MeasuredWriter out(room);
  write_chunk_header(out, Chunk::data, flags, data_header_size - chunk_header_size + size);
  out.u32(unwritten_++);
  out.u32(stream << 16 | sequences_[stream]);
  out.u32(payload_protocol_m3ua);
  sequences_[stream] += flags & flag::ending;
  return room.subspan(data_header_size, size);
}

MutableBytes Outbound::begin_message(std::uint16_t stream, std::size_t size) {
  const std::size_t chunks = size <= max_payload_ ? 1 : (size + max_payload_ - 1) / max_payload_;
  if (buffer_.size() + padded(size) + chunks * data_header_size > send_buffer_size) return {};
  if (chunks == 1) return add_chunk(flag::whole, stream, size);
  unfragmented_.resize(size);
  unfragmented_stream_ = stream;
  return unfragmented_;
}

// 6.9
void Outbound::write_fragments() {
  std::uint8_t flags = flag::beginning;
  for (Reader in(unfragmented_); !in.empty(); flags = 0) {
    const Bytes piece = in.take(std::min(in.rest().size(), max_payload_));
    if (in.empty()) flags |= flag::ending;
    copy_bytes(piece, add_chunk(flags, unfragmented_stream_, piece.size()).data());
  }
  unfragmented_.clear();
}

std::size_t Outbound::unacknowledged_messages() const {
  std::size_t messages = 0;
  for (SendBuffer::Position at = buffer_.begin(); at != buffer_.end();) {
    const Bytes chunk = buffer_.chunk_at(at);
    messages += chunk[1] & flag::ending;
    at = buffer_.after(at, chunk.size());
  }
  return messages;
}

// 6.1 B and C.
Bundle Outbound::take(std::size_t room, Instant now) {
  Bundle bundle;
  Path& path = paths_.primary();
  const bool admitted = path.congestion.admits(path.flight);
  if (std::exchange(urgent_, false) || admitted) take_lost(bundle, room, path, now);
  if (admitted && lost_ == 0) take_new(bundle, room, path, now);
  if (bundle.size == 0) return bundle;

  path.flight += bundle.size;
  peer_window_ -= std::min<std::size_t>(bundle.size, peer_window_);
  path.idle_from = now;
  if (path.t3 == never) path.t3 = now + path.timeout.value();
  return bundle;
}

void Outbound::take_lost(Bundle& bundle, std::size_t room, Path& path, Instant now) {
  if (lost_ == 0) return;
  if (!before(acked_, first_lost_)) first_lost_ = acked_ + 1;
  for (; lost_ != 0; ++first_lost_) {
    Sent& chunk = sent(first_lost_);
    if (chunk.state != Sent::State::lost) continue;
    if (bundle.size + chunk.size > room || !bundle.add(buffer_.chunk_at(chunk.position))) return;
    --lost_;
    counters_.add(Counter::retransmissions);
    ++path.retransmissions;
    if (first_lost_ == acked_ + 1) path.t3 = now + path.timeout.value();
    // Karn's rule (6.3.1 C5).
    for (Path& each : paths_) {
      if (each.timed && !before(*each.timed, first_lost_)) each.timed.reset();
    }
    chunk.state = Sent::State::in_flight;
    chunk.path = paths_.place_of(path);
    chunk.misses = 0;
    chunk.overtaken_from = unsent_;
    if (probe_ == Probe::none && ++chunk.sendings > max_sendings(settings_)) exhausted_ = true;
  }
}

// 6.1 A. Whole chunks wait for the window, so none is cut small to fit it.
void Outbound::take_new(Bundle& bundle, std::size_t room, Path& path, Instant now) {
  const Tsn first = unsent_;
  const std::uint8_t place = paths_.place_of(path);
  while (unsent_ != unwritten_ && unsent_ - acked_ < max_outstanding) {
    const Bytes chunk = buffer_.chunk_at(unsent_at_);
    const std::size_t size = bundle.size + chunk.size();
    if (size > room || (size > peer_window_ && !may_probe(path, now)) || !bundle.add(chunk)) break;
    sent(unsent_) = {unsent_at_,
                     unsent_ + 1,
                     static_cast<std::uint16_t>(chunk.size()),
                     place,
                     Sent::State::in_flight,
                     0,
                     1};
    unsent_at_ = buffer_.after(unsent_at_, chunk.size());
    ++unsent_;
  }
  if (unsent_ == first) return;
  probe_at_ = never;
  if (!path.timed && probe_ == Probe::none) {
    path.timed = first;
    path.timed_at = now;
  }
}

bool Outbound::may_probe(const Path& path, Instant now) {
  if (unsent_ != acked_ + 1) return false;
  if (probe_at_ == never) probe_at_ = now + path.timeout.value();
  if (now < probe_at_) return false;
  probe_ = Probe::sent;
  return true;
}

void Outbound::acknowledge(Tsn tsn, Tallies& tallies, Instant now) {
  Sent& chunk = sent(tsn);
  Path& path = paths_[chunk.path];
  Tally& tally = tallies[chunk.path];
  if (chunk.state == Sent::State::in_flight) [[likely]] {
    path.flight -= chunk.size;
  } else if (chunk.state == Sent::State::lost) {
    --lost_;
  } else {
    return;
  }
  chunk.state = Sent::State::gap_acked;
  tally.bytes += chunk.size;
  tally.highest = tsn;
  tally.restarts_t3 |= !tally.has_earlier;
  // Of one that was sent again, it is not known which path carried it (8.2).
  tally.answered |= chunk.sendings == 1 || paths_.size() == 1;
  if (path.timed == tsn) [[unlikely]] {
    path.timeout.measure(now - path.timed_at);
    path.timed.reset();
  }
}

// 6.2.1 D iii
void Outbound::renege(Sent& chunk) {
  if (chunk.state != Sent::State::gap_acked) return;
  counters_.add(Counter::reneged);
  chunk.state = Sent::State::in_flight;
  chunk.misses = 1;
  paths_[chunk.path].flight += chunk.size;
}

// A block counts only where it is above the ones before it, and leaves a gap at the start.
void Outbound::take_gaps(Bytes gaps, Tallies& tallies, Instant now) {
  Tsn tsn = acked_ + 1;
  const auto pass_missing = [&](Tsn until) {
    for (; before(tsn, until); ++tsn) {
      Sent& chunk = sent(tsn);
      renege(chunk);
      tallies[chunk.path].has_earlier |= chunk.state == Sent::State::in_flight;
    }
  };
  for (Reader in(gaps); !in.empty();) {
    const Tsn start = acked_ + std::max<std::uint16_t>(in.u16(), 2);
    const Tsn end = acked_ + in.u16();
    if (before(end, start)) continue;
    pass_missing(start);
    for (; !before(end, tsn); ++tsn) acknowledge(tsn, tallies, now);
  }
  pass_missing(std::exchange(gap_acked_, tsn - 1) + 1);
}

void Outbound::mark_lost(Tsn tsn) {
  Sent& chunk = sent(tsn);
  chunk.state = Sent::State::lost;
  paths_[chunk.path].flight -= chunk.size;
  peer_window_ += std::min<std::uint32_t>(chunk.size, UINT32_MAX - peer_window_);
  if (lost_++ == 0 || before(tsn, first_lost_)) first_lost_ = tsn;
}

// 7.2.4. Only a later chunk of the same path shows that one is missing, so a change of path causes
// no retransmission. Unlike the RFC, and like usrsctp, this finds a retransmission that is lost
// too: by what was first sent after it.
void Outbound::count_misses(const Tallies& tallies, bool advanced) {
  const bool recovering = recovery_ends_at_.has_value();
  std::array<bool, max_paths> has_lost{};
  for (Tsn tsn = acked_ + 1; before(tsn, gap_acked_); ++tsn) {
    Sent& chunk = sent(tsn);
    if (chunk.state != Sent::State::in_flight) continue;
    const Tally& tally = tallies[chunk.path];
    const Tsn witness = recovering && advanced ? gap_acked_ : tally.highest;
    if (tally.bytes == 0 || before(witness, chunk.overtaken_from) || ++chunk.misses < 3) continue;
    has_lost[chunk.path] = true;
    mark_lost(tsn);
  }
  for (Path& path : paths_) {
    if (recovering || !has_lost[paths_.place_of(path)]) continue;
    path.congestion.on_loss();
    recovery_ends_at_ = unsent_ - 1;
    urgent_ = true;
  }
}

// 6.2.1 D
Outbound::Acknowledged Outbound::on_sack(const Sack& sack, Instant now) {
  if (before(sack.cumulative, acked_)) {
    counters_.add(Counter::stale_sacks);
    return Acknowledged::nothing_new;
  }
  if (sack.cumulative - acked_ >= unsent_ - acked_) return Acknowledged::what_was_never_sent;
  for (Reader in(sack.gaps); !in.empty();) {
    in.skip(2);
    if (in.u16() >= unsent_ - sack.cumulative) return Acknowledged::what_was_never_sent;
  }

  advertised_ = sack.window.value_or(advertised_);
  Tallies tallies;
  for (const Path& path : paths_) tallies[paths_.place_of(path)].flight = path.flight;
  const bool advanced = sack.cumulative != acked_;
  while (acked_ != sack.cumulative) {
    acknowledge(++acked_, tallies, now);
    buffer_.release(sent(acked_).size);
  }
  if (before(gap_acked_, acked_)) gap_acked_ = acked_;
  if (!sack.window) {
    if (gap_acked_ != acked_) renege(sent(acked_ + 1));
  } else if (!sack.gaps.empty() || gap_acked_ != acked_) {
    take_gaps(sack.gaps, tallies, now);
  }
  if (recovery_ends_at_ && !before(acked_, *recovery_ends_at_)) recovery_ends_at_.reset();

  bool any = false;
  for (Path& path : paths_) {
    const Tally& tally = tallies[paths_.place_of(path)];
    if (tally.bytes == 0) continue;
    any = true;
    path.congestion.on_acknowledged(tally.bytes, tally.flight, recovery_ends_at_.has_value());
    if (buffer_.size() == 0) path.congestion.on_all_acknowledged();
    if (tally.answered) path.on_answer();
  }
  if (gap_acked_ != acked_) count_misses(tallies, advanced);

  if (probe_ != Probe::none) [[unlikely]] {
    const Sent& probe = sent(acked_ + 1);
    const bool refused = !advanced && advertised_ < probe.size;
    probe_ = refused ? Probe::answered : Probe::none;
    if (!refused && !advanced && probe.state == Sent::State::in_flight) mark_lost(acked_ + 1);
  }

  std::uint32_t flight = 0;
  for (Path& path : paths_) {
    flight += path.flight;
    // 6.3.2 R2 to R4
    if (path.flight == 0) {
      path.t3 = never;
    } else if (path.t3 == never || tallies[paths_.place_of(path)].restarts_t3) {
      path.t3 = now + path.timeout.value();
    }
  }
  peer_window_ = advertised_ - std::min(flight, advertised_);
  // A window that has closed on what is in flight is probed by its first chunk.
  if (!any && flight != 0 && advertised_ < sent(acked_ + 1).size) probe_ = Probe::answered;
  return any ? Acknowledged::data : Acknowledged::nothing_new;
}

// 6.3.3
bool Outbound::on_timeout(Path& path) {
  path.t3 = never;
  for (Tsn tsn = acked_ + 1; tsn != unsent_; ++tsn) {
    const Sent& chunk = sent(tsn);
    if (chunk.state == Sent::State::in_flight && chunk.path == paths_.place_of(path))
      mark_lost(tsn);
  }
  urgent_ = true;
  const bool refused = probe_ == Probe::answered;
  // The probe of a closed window leaves the congestion window as it is. A flight that the window
  // has closed on must not go again whole.
  if (!refused || unsent_ != acked_ + 2) path.congestion.on_timeout();
  recovery_ends_at_.reset();
  if (!refused) return true;
  probe_ = Probe::sent;
  path.timeout.back_off();
  return false;
}

}  // namespace mehari::sctp::fast
