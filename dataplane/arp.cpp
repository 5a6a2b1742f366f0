#include "dataplane/arp.h"

namespace mehari::dataplane {
namespace {

using ip::Counter;

// Ethernet, IPv4, and the sizes of their addresses.
constexpr std::uint8_t preamble[] = {0, 1, 0x08, 0x00, 6, 4};
constexpr std::size_t packet_size = 28;
constexpr std::size_t ipv4_size = 4;

}  // namespace

Arp::Arp(Ethernet& ethernet, const IpAddress& own, std::uint16_t mtu, ip::Counters& counters)
    : ethernet_(ethernet), own_(own), counters_(counters), buffers_(max_waiting * mtu) {
  neighbours_.reserve(max_neighbours);
  for (std::size_t i = 0; i < max_waiting; ++i) {
    waiting_.push_back({.buffer = MutableBytes(buffers_).subspan(i * mtu, mtu)});
  }
}

const MacAddress* Arp::resolve(const IpAddress& address, Instant now) {
  Neighbour* neighbour = find(address);
  if (neighbour == nullptr) {
    neighbour = &add(address);
    ask(*neighbour, now);
  }
  neighbour->used = true;
  return neighbour->mac ? &*neighbour->mac : nullptr;
}

MutableBytes Arp::hold(const IpAddress& address, std::size_t size) {
  const auto held = static_cast<std::size_t>(
      std::ranges::count(std::span(waiting_).first(waiting_count_), address, &Waiting::next_hop));
  if (waiting_count_ == max_waiting || held == max_waiting_per_neighbour) {
    counters_.add(Counter::drop_arp_queue_full);
    return {};
  }
  Waiting& packet = waiting_[waiting_count_++];
  packet.next_hop = address;
  packet.size = size;
  return packet.buffer.first(size);
}

void Arp::on_packet(Bytes packet, Instant now) {
  if (packet.size() < packet_size) return counters_.add(Counter::drop_truncated);
  Reader in(packet);
  const bool known_kind = equal(in.take(sizeof preamble), preamble);
  const Operation operation{in.u16()};
  MacAddress mac{};
  std::ranges::copy(in.take(mac.size()), mac.begin());
  const auto sender = IpAddress::from_bytes(in.take(ipv4_size));
  in.skip(mac.size());
  const auto target = IpAddress::from_bytes(in.take(ipv4_size));

  const bool from_group = (mac[0] & 1) != 0;
  if (!known_kind || from_group ||
      (operation != Operation::request && operation != Operation::reply)) {
    return counters_.add(Counter::drop_arp_malformed);
  }
  if (sender == own_ && mac != ethernet_.mac()) {
    return counters_.add(Counter::drop_arp_address_conflict);
  }

  const bool for_us = target == own_ && sender != own_;
  if (for_us && operation == Operation::request) {
    send(Operation::reply, mac, sender);
    counters_.add(Counter::arp_replies);
  }
  if (Neighbour* known = find(sender)) {
    learn(*known, mac, now);
  } else if (for_us) {
    learn(add(sender), mac, now);
  } else {
    counters_.add(sender == target ? Counter::arp_announcements : Counter::drop_arp_other_target);
  }
}

Arp::Neighbour* Arp::find(const IpAddress& address) {
  const auto found = std::ranges::find(neighbours_, address, &Neighbour::address);
  return found == neighbours_.end() ? nullptr : &*found;
}

Arp::Neighbour& Arp::add(const IpAddress& address) {
  if (neighbours_.size() < max_neighbours) return neighbours_.emplace_back(Neighbour{address});
  // A scan of the network must not push out the neighbours that carry traffic.
  Neighbour& evicted = *std::ranges::min_element(neighbours_, {}, [](const Neighbour& neighbour) {
    return std::pair(neighbour.used && neighbour.mac, neighbour.due);
  });
  release_waiting(evicted);
  return evicted = {address};
}

void Arp::ask(Neighbour& neighbour, Instant now) {
  request(neighbour.address);
  ++neighbour.requests;
  neighbour.due = now + request_interval;
  next_due_ = std::min(next_due_, neighbour.due);
}

void Arp::learn(Neighbour& neighbour, const MacAddress& mac, Instant now) {
  neighbour = {.address = neighbour.address, .mac = mac, .due = now + refresh_after};
  next_due_ = std::min(next_due_, neighbour.due);
  release_waiting(neighbour);
}

// Sends the neighbour's waiting packets, or drops them if it has no MAC.
void Arp::release_waiting(const Neighbour& neighbour) {
  std::size_t kept = 0;
  for (Waiting& packet : std::span(waiting_).first(waiting_count_)) {
    if (packet.next_hop != neighbour.address) {
      std::swap(waiting_[kept++], packet);
    } else if (neighbour.mac) {
      const MutableBytes room = ethernet_.append(*neighbour.mac, EtherType::ipv4, packet.size);
      std::ranges::copy(packet.buffer.first(room.size()), room.begin());
    } else {
      counters_.add(Counter::drop_arp_unanswered);
    }
  }
  waiting_count_ = kept;
}

// RFC 1122 2.3.2.1. A neighbour in use keeps its MAC while it is asked again.
void Arp::expire(Instant now) {
  next_due_ = never;
  for (Neighbour& neighbour : neighbours_) {
    if (neighbour.due > now) {
      next_due_ = std::min(next_due_, neighbour.due);
    } else if (neighbour.used && neighbour.requests < max_requests) {
      ask(neighbour, now);
    } else {
      release_waiting(neighbour);
    }
  }
  std::erase_if(neighbours_, [now](const Neighbour& neighbour) { return neighbour.due <= now; });
}

void Arp::request(const IpAddress& target) {
  send(Operation::request, broadcast_mac, target);
  counters_.add(Counter::arp_requests);
}

void Arp::send(Operation operation, const MacAddress& to, const IpAddress& target) {
  Writer out(ethernet_.append(to, EtherType::arp, packet_size));
  out.put(preamble);
  out.u16(static_cast<std::uint16_t>(operation));
  out.put(ethernet_.mac());
  out.put(own_.bytes());
  out.put(operation == Operation::reply ? to : MacAddress{});
  out.put(target.bytes());
}

}  // namespace mehari::dataplane
