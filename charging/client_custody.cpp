// Sessions that come from an earlier run or another node, and those that go to one.
#include <spdlog/spdlog.h>

#include <ranges>

#include "base/call_id.h"
#include "charging/client.h"
#include "charging/ro/usage.h"

namespace mehari::charging {
namespace {

// Its writer may have sent more than the entry says.
void apply_doubt(Session& session, checkpoint::Doubt doubt) {
  if (doubt == checkpoint::Doubt::none) return;
  for (Pending& request : session.queue) {
    const bool is_certain =
        doubt == checkpoint::Doubt::power_cut && session.kept && request.needs_sync(true);
    request.lost_copy = request.lost_copy || !is_certain;
  }
}

// Of those that its call has made, and that `accept` takes.
auto* last_own_request(Session& session, const auto& accept) {
  const auto backwards = session.queue | std::views::reverse;
  const auto found = std::ranges::find_if(
      backwards, [&](const Pending& request) { return !request.resent && accept(request); });
  return found != backwards.end() ? &*found : nullptr;
}

}  // namespace

bool Client::adopt(SessionName name, Bytes entry, const Adoption& adoption, Instant now) {
  advance(now);
  Session stored({.call_id = name.call_id, .serial = name.serial}, &arena_);
  if (!read_entry(entry, stored)) {
    counters_.add(Counter::drop_journal_entry);
    spdlog::error("a credit session of call {} cannot be read", call_id_text(name.call_id));
    return false;
  }
  apply_doubt(stored, adoption.doubt);
  for (Pending& request : stored.queue) make_own(request);
  for (Pending& request : stored.aside) make_own(request);
  if (const auto known = find(name)) {
    set_shared(*known, adoption.shared_at);
    merge(*known, stored);
    return true;
  }

  auto host = hosts_.find(stored.host);
  if (host == hosts_.end()) host = hosts_.emplace(stored.host).first;
  const auto session = create(stored.key);
  put_order_of(*session).erase(session->put_order);
  *session = std::move(stored);
  session->host = *host;
  session->attached = false;
  session->shared_at = adoption.shared_at;
  Places& order = put_order_of(*session);
  session->put_order = order.insert(order.begin(), session);
  requests_ += session->queue.size();
  set_aside_ += session->aside.size();
  session->was_kept = session->kept;
  session->kept = !session->queue.empty() || !session->aside.empty();
  update_lists(*session, Counter::recovered);
  adoption.must_write ? put(session) : log_.adopt(session->stamp);
  while (adoption.is_disputed) {
    const auto charge = std::ranges::find_if(session->queue, &Pending::moves_money);
    if (charge == session->queue.end()) break;
    put_in_doubt(session, charge);
  }
  session->queue.empty() ? go_on(session) : move(session, Stage::backlog);
  publish();
  return true;
}

// A request goes out under the name of the connection that carries it, and an End-to-End Identifier
// is unique only together with that name.
void Client::make_own(Pending& request) {
  const bool is_foreign = Avps(request.avps()).text(Code::origin_host) != settings_.origin_host;
  if (is_foreign) {
    request.set_avps(with_origin(request.avps(), settings_.origin_host, settings_.origin_realm));
  }
  if (is_foreign || request.end_to_end == 0) request.end_to_end = end_to_ends_.next();
}

// A request that only `other` has may be one with which the session is done, so it may be taken.
void Client::merge(Place session, Session& other) {
  for (Requests* requests : {&other.queue, &other.aside}) {
    for (Pending& request : *requests) {
      const auto is_same = [&](const Pending& own) {
        return own.number == request.number && own.type == request.type &&
               own.session_id() == request.session_id();
      };
      const auto own = std::ranges::find_if(session->queue, is_same);
      if (own != session->queue.end()) {
        own->lost_copy = own->lost_copy || request.lost_copy;
      } else if (std::ranges::any_of(session->aside, is_same)) {
        continue;
      } else if (request.state != Charge::owed) {
        session->aside.push_back(std::move(request));
        ++set_aside_;
      } else {
        request.lost_copy = true;
        insert_in_order(session, std::move(request));
      }
    }
  }
  session->ended = session->ended || other.ended;
  session->kept = session->kept || !session->queue.empty() || !session->aside.empty();
  update_lists(*session, Counter::recovered);
  put(session);
  if (!session->is_under_way()) session->queue.empty() ? go_on(session) : release(session);
  publish();
}

// But behind one that has gone out from here, or is about to.
void Client::insert_in_order(Place session, Pending request) {
  const auto place = std::ranges::find_if(session->queue, [&](const Pending& own) {
    const bool has_begun = &own == &session->queue.front() &&
                           (session->is_under_way() || own.ahead != Pending::Ahead::no);
    return !has_begun && !request.resent && !own.resent && own.number > request.number;
  });
  if (place == session->queue.begin() && !session->queue.empty()) unindex(session, *place);
  session->queue.insert(place, std::move(request));
  ++requests_;
}

void Client::attach(std::uint64_t call_id, std::uint32_t reference, Instant now) {
  advance(now);
  std::optional<Place> latest;
  Pending* awaited = nullptr;
  for (auto [each, end] = by_call_.equal_range(call_id); each != end; ++each) {
    const auto session = each->second;
    if (session->is_remainder) continue;
    session->key.reference = reference;
    session->attached = true;
    if (session->stage == Stage::unattached) move(session, Stage::idle);
    Pending* const last = last_own_request(*session, [](const Pending&) { return true; });
    if (last == nullptr || (latest && (*latest)->key.serial > session->key.serial)) continue;
    latest = session;
    awaited = last;
  }
  if (!latest || awaited->waiter) return;
  await(*latest, *awaited);
  if (!(*latest)->is_under_way()) move(*latest, Stage::ready);
}

void Client::share(std::uint64_t call_id, checkpoint::Commit shared_at) {
  for (auto [each, end] = by_call_.equal_range(call_id); each != end; ++each) {
    if (!each->second->is_remainder) set_shared(each->second, shared_at);
  }
}

void Client::set_shared(Place session, checkpoint::Commit shared_at) {
  Places& old_order = put_order_of(*session);
  session->shared_at = shared_at;
  Places& order = put_order_of(*session);
  if (&order != &old_order) order.splice(order.end(), old_order, session->put_order);
  touch(session);
  // What says that the request is sent must be in the cluster's log too.
  if (!session->queue.empty() && session->queue.front().ahead != Pending::Ahead::no) {
    session->gate = Session::next_put;
  }
  if (shared_at != 0) return;
  if (session->stage == Stage::sharing) {
    move(session, Stage::saving);
  } else if (session->stage == Stage::held_back || session->stage == Stage::on_hold) {
    if (!is_held(*session)) release(session);
  }
}

std::uint32_t Client::surrender(std::uint64_t call_id, std::pmr::vector<std::uint8_t>* last) {
  std::pmr::vector<Place> own(&arena_);
  for (auto [each, end] = by_call_.equal_range(call_id); each != end; ++each) {
    if (!each->second->is_remainder) own.push_back(each->second);
  }
  std::ranges::sort(own, std::greater(), [](Place session) { return session->key.serial; });
  std::uint32_t seconds = 0;
  for (const auto session : own) {
    for (const Pending& request : session->queue)
      seconds += request.has_usage ? units_in(request.avps()).seconds.value_or(0) : 0;
    const Pending* const report = last_own_request(*session, [](const Pending& request) {
      return request.has_usage || request.type == RequestType::terminate;
    });
    if (last != nullptr && report != nullptr) {
      const Bytes avps = report->avps();
      last->insert(last->end(), avps.begin(), avps.end());
      last = nullptr;
    }
    drop(session);
  }
  const auto undelivered = answers_.begin() + static_cast<std::ptrdiff_t>(delivered_);
  const auto is_its = [&](const CreditAnswer& each) { return each.session.call_id == call_id; };
  answers_.erase(std::remove_if(undelivered, answers_.end(), is_its), answers_.end());
  return seconds;
}

bool Client::surrender_rest(checkpoint::Commit stored, std::size_t limit) {
  const Places& shared = put_orders_.back();
  for (; limit != 0 && !shared.empty(); --limit) {
    const auto session = shared.front();
    session->shared_at <= stored ? drop(session) : set_shared(session, 0);
  }
  return shared.empty();
}

}  // namespace mehari::charging
