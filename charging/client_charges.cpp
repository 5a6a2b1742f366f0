// Charges that are in doubt or refused: how they are set aside, and what an operator does with
// them.
#include <spdlog/spdlog.h>

#include "base/call_id.h"
#include "charging/client.h"
#include "charging/ro/usage.h"

namespace mehari::charging {
namespace {

constexpr std::string_view resend_mark = ";resend";

auto find_charge_in(Requests& requests, std::uint32_t number) {
  return std::ranges::find_if(requests, [number](const Pending& request) {
    return request.number == number && request.moves_money();
  });
}

}  // namespace

void Client::note(const ChargeNote& note) {
  if (!uplink_.tell(note)) note.log();
}

void Client::set_aside(Place session, Pending request, Charge state) {
  // A call that comes back from another node repeats its requests.
  if (find_charge_in(session->aside, request.number) != session->aside.end()) return;
  request.state = state;
  request.waiter.reset();
  request.ahead = Pending::Ahead::no;
  counters_.add(state == Charge::refused ? Counter::reports_refused : Counter::reports_in_doubt);
  if (set_aside_ >= limits_.set_aside) {
    counters_.add(Counter::drop_charge);
    session->forgone = std::max(session->forgone, state);
    return note({session->charge_of(request), ChargeNote::Event::not_kept});
  }
  note({session->charge_of(request), ChargeNote::Event::set_aside});
  if (!request.copies.empty()) aside_by_end_to_end_[request.end_to_end] = session;
  session->aside.push_back(std::move(request));
  keep(session);
  touch(session);
  ++set_aside_;
}

Pending Client::take_aside(Place session, Requests::iterator place) {
  Pending request = std::move(*place);
  session->aside.erase(place);
  touch(session);
  --set_aside_;
  const auto indexed = aside_by_end_to_end_.find(request.end_to_end);
  if (indexed != aside_by_end_to_end_.end() && indexed->second == session) {
    aside_by_end_to_end_.erase(indexed);
  }
  return request;
}

// The request becomes a new one, which no OCS has seen.
void Client::renew(Place session, Pending& request) {
  unindex(session, request);
  request.end_to_end = end_to_ends_.next();
  request.copies.clear();
  request.lost_copy = false;
  request.ahead = Pending::Ahead::no;
  touch(session);
}

void Client::strip_usage(Place session, Pending& request) {
  request.set_avps(without_usage(request.avps()));
  request.has_usage = false;
  touch(session);
}

// For a request that is spent. What it does besides moving money is still done.
void Client::put_in_doubt(Place session, Requests::iterator place) {
  if (place->moves_money()) set_aside(session, *place, Charge::in_doubt);
  const bool asks_for_more =
      place->type == RequestType::update && place->waiter && session->queue.size() == 1;
  if (!asks_for_more && place->type != RequestType::terminate) return withdraw(session, place);
  strip_usage(session, *place);
  renew(session, *place);
  if (asks_for_more) return;
  // If the first never came, the OCS would otherwise keep its reservation.
  const std::uint32_t number = Avps(place->avps()).u32(Code::cc_request_number).value_or(0);
  place->set_avps(with_request_number(place->avps(), number + 1));
  answer_unavailable(*session, *place);
}

// Adds the usage of an update that has failed to the session's next request.
bool Client::carry_on(Place session) {
  Requests& queue = session->queue;
  if (queue.size() < 2) return false;
  const Pending& failed = queue[0];
  Pending& next = queue[1];
  if (failed.type != RequestType::update || failed.errors < 2 || failed.may_be_taken() ||
      next.may_be_taken() || next.resent) {
    return false;
  }
  if (failed.has_usage) {
    const auto sum = with_usage_of(failed.avps(), next.avps());
    if (!sum) return false;
    next.set_avps(*sum);
    next.has_usage = next.carries_usage = true;
  }
  withdraw(session, queue.begin());
  return true;
}

// False if the answer is to nothing that is set aside.
bool Client::resolve_doubt(PeerId peer, const Message& message) {
  const auto indexed = aside_by_end_to_end_.find(message.header.end_to_end);
  if (indexed == aside_by_end_to_end_.end()) return false;
  const auto session = indexed->second;
  const auto place = std::ranges::find(session->aside, indexed->first, &Pending::end_to_end);
  const auto answer = read_answer(peer, message, *place);
  if (!answer || answer->outer == 0) return false;
  counters_.add(Counter::answers);
  counters_.add(Counter::late_answers);
  note_answered(*place, peer, message.header.hop_by_hop);
  place->result = answer->credit.result;
  touch(session);
  if (is_accepted(*place, place->result)) {
    const Pending accepted = take_aside(session, place);
    note({session->charge_of(accepted), ChargeNote::Event::accepted});
  } else if (!place->may_be_taken()) {
    set_aside(session, take_aside(session, place), Charge::refused);
  }
  review(session);
  return true;
}

// The session of a charge that an operator may change now. One in doubt is set aside first.
std::optional<Client::Place> Client::prepare_change(const ChargeId& id) {
  const auto found = !stopping_ && charges_.find(id) ? find(id.session()) : std::nullopt;
  if (!found) return std::nullopt;
  const auto session = *found;
  if (const auto aside = find_charge_in(session->aside, id.number); aside != session->aside.end()) {
    return carriers(*aside) == 0 ? found : std::nullopt;
  }
  const auto place = find_charge_in(session->queue, id.number);
  if (place == session->queue.end() || place->waiter || carriers(*place) != 0 ||
      (place == session->queue.begin() && session->is_under_way())) {
    return std::nullopt;
  }
  if (place->is_spent()) put_in_doubt(session, place);
  return found;
}

bool Client::resend(const ChargeId& id, Instant now) {
  advance(now);
  const auto found = prepare_change(id);
  if (!found) return false;
  const auto session = *found;
  const auto aside = find_charge_in(session->aside, id.number);
  if (aside == session->aside.end() || session->ended) session->forget_server();
  if (aside != session->aside.end()) queue_again(session, take_aside(session, aside));
  counters_.add(Counter::charges_resent);
  touch(session);
  review(session);
  put_changes();
  return true;
}

// The OCS may have closed the first session, or may remember its answer, so this is another. Only
// a refund keeps its Session-Id, which names the debit.
void Client::queue_again(Place session, Pending request) {
  if (request.type != RequestType::refund) {
    const std::string_view first = request.session_id();
    request.set_avps(with_session_id(
        request.avps(), fmt::format("{}{}{}", first.substr(0, first.find(resend_mark)), resend_mark,
                                    end_to_ends_.next())));
  }
  request.state = Charge::owed;
  request.resent = true;
  request.errors = 0;
  const auto add = [&](Pending each) {
    renew(session, each);
    session->queue.push_back(std::move(each));
    ++requests_;
  };
  if (!request.is_event()) {
    Pending initial = request;
    initial.type = RequestType::initial;
    initial.has_usage = false;
    initial.set_avps(as_initial(request.avps()));
    add(std::move(initial));
    request.type = RequestType::terminate;
    request.set_avps(as_terminate(request.avps()));
  }
  add(std::move(request));
}

bool Client::write_off(const ChargeId& id, Instant now) {
  advance(now);
  const auto found = prepare_change(id);
  if (!found) return false;
  const auto session = *found;
  const auto owed = find_charge_in(session->queue, id.number);
  if (const auto aside = find_charge_in(session->aside, id.number); aside != session->aside.end()) {
    session->forgone = std::max(session->forgone, take_aside(session, aside).state);
  } else if (owed != session->queue.end()) {
    session->forgone = Charge::refused;
    // The OCS still has a session to close.
    owed->is_event() ? withdraw(session, owed) : strip_usage(session, *owed);
    if (session->ended && !session->owes()) session->forget_server();
  }
  counters_.add(Counter::charges_written_off);
  touch(session);
  if (!cancel_if_void(session)) review(session);
  put_changes();
  return true;
}

void Client::charge_remainder(std::uint64_t call_id, Bytes avps, std::uint32_t seconds,
                              bool in_doubt, Instant now) {
  if (seconds == 0) return;
  if (!is_stored_request(avps)) {
    counters_.add(Counter::drop_journal_entry);
    return spdlog::error("{} s of call {} cannot be charged: its request cannot be read", seconds,
                         call_id_text(call_id));
  }
  advance(now);
  // A call's own serials count up from 0.
  SessionName name{call_id, UINT8_MAX};
  while (name.serial != 0 && find(name)) --name.serial;
  const auto known = find(name);
  const auto session = known ? *known : create({.call_id = call_id, .serial = name.serial});
  if (!known) {
    session->is_remainder = session->ended = true;
    session->attached = false;
  }
  Pending report(&arena_);
  report.type = RequestType::terminate;
  report.has_usage = true;
  report.detects_repeats = all_detect_repeats(config_);
  report.number = Avps(avps).u32(Code::cc_request_number).value_or(0);
  report.set_avps(with_seconds(avps, seconds));
  report.note_destination();
  make_own(report);
  keep(session);
  in_doubt ? set_aside(session, std::move(report), Charge::in_doubt)
           : queue_again(session, std::move(report));
  review(session);
}

}  // namespace mehari::charging
