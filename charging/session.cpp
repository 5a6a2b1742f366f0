#include "charging/session.h"

#include "charging/ro/usage.h"

namespace mehari::charging {
namespace {

constexpr std::uint8_t entry_version = 1;
constexpr std::size_t entry_head_size = 7;  // without its three texts
constexpr std::size_t pending_head_size = 20;

namespace session_bit {
enum : std::uint16_t {
  ended = 1,
  closed = 2,
  relayed = 4,
  may_move = 8,
  must_stay = 16,
  kept = 32,
  debited = 64,
  not_debited = 128,
  remainder = 256,
};
}
namespace request_bit {
enum : std::uint8_t { usage = 1, sent = 2, no_repeats = 4, resent = 8, carries_usage = 16 };
}

// For a request whose service the configuration does not have.
const Profile standard_profile;

constexpr unsigned bit_if(bool set, unsigned bit) { return set ? bit : 0; }

std::optional<bool> either(unsigned bits, unsigned yes, unsigned no) {
  return (bits & (yes | no)) != 0 ? std::optional((bits & yes) != 0) : std::nullopt;
}

bool is_some(const std::optional<Units>& units) {
  return units && (units->seconds.value_or(0) != 0 || units->octets.value_or(0) != 0 ||
                   units->messages.value_or(0) != 0);
}

void write_short(Writer& out, Bytes bytes) {
  bytes = bytes.first(std::min<std::size_t>(bytes.size(), UINT8_MAX));
  out.u8(static_cast<std::uint8_t>(bytes.size()));
  out.put(bytes);
}

void write_pending(Writer& out, const Pending& request) {
  out.u8(static_cast<std::uint8_t>(request.type));
  out.u8(static_cast<std::uint8_t>(
      bit_if(request.has_usage, request_bit::usage) |
      bit_if(request.may_be_taken() || request.ahead != Pending::Ahead::no, request_bit::sent) |
      bit_if(!request.detects_repeats, request_bit::no_repeats) |
      bit_if(request.resent, request_bit::resent) |
      bit_if(request.carries_usage, request_bit::carries_usage)));
  out.u8(static_cast<std::uint8_t>(request.state));
  out.u8(request.errors);
  out.u32(request.result);
  out.u32(request.number);
  out.u32(request.end_to_end);
  out.u32(static_cast<std::uint32_t>(request.avps().size()));
  out.put(request.avps());
}

bool read_pending(Reader& in, Pending& request) {
  request.type = static_cast<RequestType>(in.u8());
  const std::uint8_t bits = in.u8();
  request.has_usage = (bits & request_bit::usage) != 0;
  request.lost_copy = (bits & request_bit::sent) != 0;
  request.detects_repeats = (bits & request_bit::no_repeats) == 0;
  request.resent = (bits & request_bit::resent) != 0;
  request.carries_usage = (bits & request_bit::carries_usage) != 0;
  request.state = static_cast<Charge>(in.u8());
  request.errors = in.u8();
  request.result = in.u32();
  request.number = in.u32();
  request.end_to_end = in.u32();
  const Bytes avps = in.take(in.u32());
  if (request.type < RequestType::initial || request.type > RequestType::refund ||
      request.state < Charge::owed || request.state > Charge::refused || !is_stored_request(avps)) {
    return false;
  }
  request.set_avps(avps);
  request.note_destination();
  return true;
}

}  // namespace

void Pending::write(const CreditRequest& request, const Profile* profile, RequestWriter& writer,
                    const config::Diameter& settings, const Moment& time,
                    std::string_view session_host) {
  if (profile == nullptr) profile = &standard_profile;
  if (session_host == settings.origin_host) session_host = {};
  set_avps(writer.write(request, profile->ro, profile->slice, time, session_host));
  type = request.type;
  has_usage = is_some(request.used) || is_some(request.before_change);
  has_realm = !settings.destination_realm.empty();
  has_host = settings.destination_host.has_value();
  detects_repeats = profile->ro.detects_repeats;
  lost_copy = request.repeated;
  number = request.number;
  if (!profile->ro.avps.empty()) note_destination();
}

void Pending::note_destination() {
  has_realm = Avps(avps()).find(Code::destination_realm).has_value();
  has_host = Avps(avps()).find(Code::destination_host).has_value();
}

void Session::forget_server() {
  server.clear();
  relayed = false;
  failover.reset();
  failed_peers = 0;
}

Charge Session::charge() const {
  Charge worst = forgone;
  for (const Pending& request : aside) worst = std::max(worst, request.state);
  for (const Pending& request : queue) {
    if (!request.moves_money()) continue;
    worst = std::max(worst, request.is_spent() ? Charge::in_doubt : Charge::owed);
  }
  return worst;
}

ListedCharge Session::charge_of(const Pending& request) const {
  const Avps avps(request.avps());
  const std::string_view subscriber =
      avps.group(Code::subscription_id).text(Code::subscription_id_data);
  return {.id = {key.call_id, key.serial, request.number},
          .state = request.state,
          .type = request.type,
          .result = request.result,
          .subscriber = Digits::parse(subscriber).value_or(Digits{}),
          .units = units_in(request.avps()),
          .at = avps.find(Code::event_timestamp).value_or(Avp{}).time().value_or(Utc{})};
}

Bytes write_entry(const Session& session, std::pmr::vector<std::uint8_t>& room) {
  std::size_t size =
      entry_head_size + session.host.size() + session.server.size() + session.refund.size();
  for (const auto* requests : {&session.queue, &session.aside}) {
    for (const Pending& request : *requests) size += pending_head_size + request.avps().size();
  }
  if (room.size() < size) room.resize(size);
  Writer out(room);
  out.u8(entry_version);
  out.u16(static_cast<std::uint16_t>(bit_if(session.ended, session_bit::ended) |
                                     bit_if(session.closed, session_bit::closed) |
                                     bit_if(session.relayed, session_bit::relayed) |
                                     bit_if(session.failover == true, session_bit::may_move) |
                                     bit_if(session.failover == false, session_bit::must_stay) |
                                     bit_if(session.kept, session_bit::kept) |
                                     bit_if(session.debited == true, session_bit::debited) |
                                     bit_if(session.debited == false, session_bit::not_debited) |
                                     bit_if(session.is_remainder, session_bit::remainder)));
  out.u8(static_cast<std::uint8_t>(session.forgone));
  write_short(out, body_of(session.host));
  write_short(out, body_of(session.server));
  write_short(out, session.refund);
  for (const auto* requests : {&session.queue, &session.aside}) {
    for (const Pending& request : *requests) write_pending(out, request);
  }
  return out.written();
}

bool read_entry(Bytes entry, Session& session) {
  Reader in(entry);
  if (in.u8() != entry_version) return false;
  const std::uint16_t bits = in.u16();
  session.ended = (bits & session_bit::ended) != 0;
  session.closed = (bits & session_bit::closed) != 0;
  session.relayed = (bits & session_bit::relayed) != 0;
  session.failover = either(bits, session_bit::may_move, session_bit::must_stay);
  session.kept = (bits & session_bit::kept) != 0;
  session.debited = either(bits, session_bit::debited, session_bit::not_debited);
  session.is_remainder = (bits & session_bit::remainder) != 0;
  session.forgone = static_cast<Charge>(in.u8());
  session.host = text_in(in.take(in.u8()));
  session.server = text_in(in.take(in.u8()));
  if (!session.refund.assign(in.take(in.u8())) || session.forgone > Charge::refused) return false;
  while (!in.empty()) {
    Pending request(session.queue.get_allocator().resource());
    if (!read_pending(in, request)) return false;
    (request.state == Charge::owed ? session.queue : session.aside).push_back(std::move(request));
  }
  return in.ok();
}

bool is_stored_request(Bytes avps) {
  return avps.size() <= diameter::max_message_size / 2 && Avps(avps).well_formed() &&
         Avps(avps).next().value_or(Avp{}).code == Code::session_id;
}

bool all_detect_repeats(const config::Config& config) {
  return std::ranges::all_of(config.services, [](const config::Service& service) {
    const auto* profile = service.exported<Profile>();
    return profile == nullptr || profile->ro.detects_repeats;
  });
}

}  // namespace mehari::charging
