#pragma once

#include "tests/fuzz/samples.h"

namespace mehari::fuzz {

// A switch's ARP, SCTP and ASP, for a wire that loses nothing: it never sends anything again.
class Peer {
 public:
  // Frames for the node go to `wire`.
  Peer(const Station& station, std::vector<Buffer>& wire) : station_(station), wire_(wire) {}

  // Aborts any association that there is, begins another, and then activates the ASP.
  void connect();
  void activate();
  bool established() const { return established_; }
  bool active() const { return established_ && active_; }
  const Association& association() const { return association_; }

  // Bundles an M3UA message until flush().
  void send(std::uint16_t stream, Bytes message);
  void send_tcap(Bytes message) { send(1, m3ua_data(station_, unitdata(station_, message))); }
  void flush();
  // One packet, with these chunks and the tag that the node expects with the first.
  void send_chunks(Bytes chunks);

  void on_frame(Bytes frame);

  // The TCAP messages that came in UDTs.
  std::vector<Buffer> inbox;

 private:
  void on_chunk(std::uint32_t tag, std::uint16_t type_and_flags, Bytes value);
  void on_init_ack(std::uint32_t tag, Bytes value);
  void on_m3ua(Bytes message);

  const Station& station_;
  std::vector<Buffer>& wire_;
  Association association_;
  std::array<std::uint16_t, 2> sequences_{};
  Buffer bundle_;
  bool established_ = false;
  bool active_ = false;
  bool sack_due_ = false;
};

}  // namespace mehari::fuzz
