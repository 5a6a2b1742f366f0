#pragma once

#include "m3ua/peer.h"
#include "m3ua/shared.h"

namespace mehari::m3ua {

// A link's place in one application server, as only the link's core sees it.
struct Seat {
  using Context = std::optional<std::uint32_t>;

  const config::ApplicationServer& config() const { return member->server->config; }

  Member* member = nullptr;
  std::size_t index = 0;
  Context context;       // of this node's requests, and of DATA that it receives
  Context peer_context;  // of the peer's requests, and of DATA sent to it
};

// The seats of one link, and which of them a message is for.
class Seats {
 public:
  using Chosen = std::span<Seat* const>;
  using Side = Seat::Context Seat::*;

  Seats(std::span<Member* const> members, bool client, Peer& peer);

  std::span<Seat> all() { return seats_; }
  std::span<const Seat> all() const { return seats_; }

  // Those that the message's routing contexts and network appearance name, until the next call.
  // If there are none, it has been refused.
  Chosen choose(const Message& message, Side side);

  // As choose(), for ASPAC or ASPIA. ASPAC must also suit the traffic mode.
  Chosen choose_for_request(const Message& request);
  void acknowledge(const Message& request, Chosen chosen);

  // The one that DATA is for. If null, it has been refused.
  Seat* choose_for_data(const Message& message, const ProtocolData& data) {
    Seat& first = seats_.front();
    const bool names_first = message.routing_contexts.empty()
                                 ? seats_.size() == 1
                                 : message.routing_contexts.size() == sizeof(std::uint32_t) &&
                                       Reader(message.routing_contexts).u32() == first.context;
    if (names_first && in_network(first, message)) return &first;
    return search_for_data(message, data);
  }

  static bool suits_traffic_mode(const Seat& seat, const Message& message);

  // One without a network appearance of its own takes any.
  static bool in_network(const Seat& seat, const Message& message) {
    if (message.network_appearance.empty()) return true;
    const std::uint32_t named = Reader(message.network_appearance).u32();
    return seat.config().network_appearance.value_or(named) == named;
  }

 private:
  Seat* search_for_data(const Message& message, const ProtocolData& data);
  void choose_by_context(Bytes contexts, Side side);

  std::vector<Seat> seats_;
  std::vector<Seat*> chosen_;
  ContextList foreign_;  // the contexts that named none
  bool client_;
  Peer& peer_;
};

}  // namespace mehari::m3ua
