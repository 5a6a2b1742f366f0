#include "node/core.h"

namespace mehari::node {
namespace {

// Some 60 messages. A burst of full packets has five times as many, and would keep the core from
// its timers and its other work for as long.
constexpr std::size_t poll_bytes = 8192;

}  // namespace

IoRole::IoRole(const config::Config& config, const Attachments& ports, IoGroup& group,
               unsigned index, const tcap::IdPlan& ids, Instant now)
    : signalling(config, ports, group, index, now),
      dispatcher(config, ids, signalling.sccp(),
                 [this](config::LinkId link) { return signalling.congested(link); }) {
  signalling.sccp().attach(dispatcher);
}

std::size_t IoRole::send_answers() {
  std::size_t work = 0;
  for (std::size_t core = 0; core < from_calls.size(); ++core) {
    work += from_calls[core]->receive([&](const Envelope& envelope, Bytes data) {
      if (signalling.sccp().send(envelope.route, data)) return;
      // Its call must not be charged as if the switch had had it.
      to_calls[core]->push({envelope.route, Envelope::Kind::notice, sccp::ReturnCause::mtp_failure},
                           data);
    });
  }
  return work;
}

void IoRole::serve_held(Instant now) const {
  if (own_calls != nullptr) own_calls->flush(now);
}

std::size_t IoRole::poll(Instant now) {
  std::size_t work = send_answers();
  behind = false;
  if (std::ranges::none_of(to_calls, &CoreRing::congested)) {
    work += signalling.receive(now, poll_bytes);
    behind = signalling.is_behind();
  }
  // Before and after, since a timer may deliver a message too.
  serve_held(now);
  signalling.transmit(now);
  serve_held(now);
  for (CoreRing* ring : to_calls) ring->flush();
  return work;
}

bool CallRole::congested() { return std::ranges::any_of(to_io, &CoreRing::congested); }

std::size_t CallRole::take_burst(CoreRing& ring, Instant now) {
  const auto take = [&](const Envelope& envelope, Bytes data) {
    first_arrival = std::min(first_arrival, envelope.arrived_at);
    if (envelope.kind == Envelope::Kind::notice) {
      engine.input().on_notice(envelope.route, data, envelope.cause, now);
    } else {
      engine.input().on_unitdata(envelope.route, data, now);
    }
  };
  if (!engine.waits_for_memory()) return ring.receive(take);
  std::size_t received = 0;
  for (scf::Engine::Batch batch; received < CoreRing::burst; batch.clear()) {
    ring.peek(batch);
    if (batch.empty()) break;
    engine.expect(batch);
    received += ring.receive(take, batch.size());
  }
  return received;
}

std::size_t CallRole::poll(Instant now) {
  engine.begin_poll(now);
  std::size_t work = 0;
  if (now >= utc_due) [[unlikely]] {
    custody.set_utc(now, std::chrono::system_clock::now());
    engine.review_tables();
    utc_due = now + 1s;
  }
  first_arrival = now;
  behind = congested();
  // An operator's command may have opened many calls.
  if (behind) engine.compact();
  if (!behind && custody.is_ready()) {
    if (cluster != nullptr) work += cluster->deliver(engine, now);
    for (CoreRing* ring : from_io) {
      const std::size_t received = take_burst(*ring, now);
      behind = behind || received >= CoreRing::burst;
      work += received;
    }
    const auto deliver = [&](const auto& answer) { engine.deliver(answer, now); };
    if (http != nullptr) work += http->take_answers(CoreRing::burst, deliver);
    if (!runs_timers || (cluster != nullptr && cluster->holds_timers(now))) {
      engine.compact();
    } else if (!engine.tick(now)) {
      ++work;
    }
  }
  for (CoreRing* ring : to_io) ring->flush();
  return work;
}

std::size_t CallRole::commit(Instant now) {
  if (http != nullptr) http->flush_requests();
  // The OCS's answers would bring more to send.
  if (congested()) return 0;
  const std::size_t work = custody.poll(now);
  for (CoreRing* ring : to_io) ring->flush();
  return work;
}

std::size_t Core::poll(Instant now) {
  std::size_t work = mailbox.serve(now) ? 1 : 0;
  if (calls) work += calls->poll(now);
  if (io && (!calls || calls->custody.is_ready())) work += io->poll(now);
  if (calls) {
    work += calls->commit(now);
    calls->engine.note_backlog(calls->behind || (io && io->behind), now);
    vitals.live_calls.set(calls->engine.live_calls());
    vitals.oversized_calls.set(calls->engine.oversized_calls());
    vitals.parked_prompts.set(calls->engine.parked_prompts());
  }
  vitals.polls.add();
  return work;
}

void Core::account(Instant began, Instant ended) {
  vitals.busy_polls.add(ended - began);
  if (calls) calls->engine.note_delay(ended - calls->first_arrival);
}

void Core::report(mgmt::Snapshot& snapshot) const {
  snapshot.cores.push_back({id_, io.has_value(), calls.has_value(), vitals.busy_polls.sum()});
  vitals.busy_polls.add_to(snapshot.poll_time);
  std::vector<CounterView> views;
  if (io) {
    io->signalling.list_counters(views);
    views.push_back(io->dispatcher.counters().view());
  }
  if (calls) {
    const scf::Engine& engine = calls->engine;
    views.insert(views.end(), {engine.tcap_counters().view(), engine.counters().view()});
    calls->custody.list_counters(views);
    engine.latencies().add_to(snapshot.answer_latency);
    snapshot.cores.back().calls = engine.counters()[scf::Counter::calls];
    const std::string owner = "core" + std::to_string(id_);
    const std::uint64_t live = vitals.live_calls.get();
    snapshot.pools.push_back({"calls", owner, live, engine.capacity()});
    snapshot.pools.push_back(
        {"prompts", owner, vitals.parked_prompts.get(), engine.prompt_capacity()});
    snapshot.pools.push_back(
        {"oversized_calls", owner, vitals.oversized_calls.get(), engine.capacity()});
    snapshot.live_calls += live;
    snapshot.capacity += engine.capacity();
  }
  for (const CounterView& view : views) snapshot.add(view);
}

bool Core::shut_down(Instant now, Stopping& stopping) {
  if (calls && !calls_done_) end_calls(now, stopping);
  const bool is_closed = io ? close_links(now, stopping) : stopping.closing == 0;
  if (io) io->serve_held(now);
  return is_closed && (!calls || calls->custody.finish(now));
}

void Core::end_calls(Instant now, Stopping& stopping) {
  // Aborts go at the pace of the links, but records must not wait long for a slow peer.
  constexpr Duration patience = 5s;
  patient_until_ = std::min(patient_until_, now + patience);
  if (calls->congested() || (stopping.congested != 0 && now < patient_until_)) return;
  if (calls->custody.is_congested() && now < patient_until_) return;
  if (!calls->custody.end_calls(stopping.parting, now)) return;
  calls->runs_timers = false;
  for (CoreRing* ring : calls->to_io) ring->flush();
  calls_done_ = true;
  --stopping.aborting;
}

bool Core::close_links(Instant now, Stopping& stopping) {
  if (io->signalling.any_congested() != congested_) {
    congested_ = !congested_;
    congested_ ? ++stopping.congested : --stopping.congested;
  }
  if (!sending_done_) {
    if (stopping.aborting != 0 || io->send_answers() != 0) return false;
    io->signalling.transmit(now);
    sending_done_ = true;
    --stopping.sending;
  }
  if (!closed_ && stopping.sending == 0 &&
      (!stopping.passes_messages || io->signalling.withdraw(now)) &&
      io->signalling.shut_down(now)) {
    closed_ = true;
    --stopping.closing;
  }
  // Until then, another core's packets may still arrive on this one's queues.
  return stopping.closing == 0;
}

std::uint64_t live_calls_on(std::span<Core* const> cores) {
  std::uint64_t sum = 0;
  for (const Core* core : cores) sum += core->vitals.live_calls.get();
  return sum;
}

}  // namespace mehari::node
