#include "app/core.h"

namespace mehari::app {

IoRole::IoRole(const config::Config& config, const Attachments& ports, IoGroup& group,
               unsigned index, const tcap::IdPlan& ids, Instant now)
    : signalling(config, ports, group, index, now),
      dispatcher(ids, signalling.sccp(),
                 [this](config::LinkId link) { return signalling.congested(link); }) {
  signalling.sccp().attach(dispatcher);
}

std::size_t IoRole::send_answers() {
  std::size_t work = 0;
  for (Hop* hop : from_calls) {
    work += hop->receive([this](const Envelope& envelope, Bytes data) {
      signalling.sccp().send(envelope.route, data);
    });
  }
  return work;
}

std::size_t IoRole::poll(Instant now) {
  std::size_t work = send_answers();
  if (std::ranges::none_of(to_calls, &Hop::congested)) work += signalling.receive(now);
  signalling.transmit(now);
  for (Hop* hop : to_calls) hop->flush();
  return work;
}

bool CallRole::congested() { return std::ranges::any_of(to_io, &Hop::congested); }

std::size_t CallRole::poll(Instant now) {
  std::size_t work = 0;
  if (!congested()) {
    for (Hop* hop : from_io) {
      work += hop->receive([&](const Envelope& envelope, Bytes data) {
        if (envelope.kind == Envelope::Kind::notice) {
          engine.input().on_notice(envelope.route, data, envelope.cause, now);
        } else {
          engine.input().on_unitdata(envelope.route, data, now);
        }
      });
    }
    if (!engine.tick(now)) ++work;
  }
  for (Hop* hop : to_io) hop->flush();
  return work;
}

std::size_t Core::poll(Instant now) {
  const std::size_t work = calls ? calls->poll(now) : 0;
  return work + (io ? io->poll(now) : 0);
}

bool Core::shut_down(Instant now, std::atomic<unsigned>& busy_call_cores) {
  if (calls && !calls_done_) {
    if (calls->congested() || !calls->engine.shut_down()) return false;
    for (Hop* hop : calls->to_io) hop->flush();
    calls_done_ = true;
    busy_call_cores.fetch_sub(1, std::memory_order_release);
  }
  if (!io) return true;
  if (busy_call_cores.load(std::memory_order_acquire) != 0) return false;
  return io->send_answers() == 0 && io->signalling.shut_down(now);
}

}  // namespace mehari::app
