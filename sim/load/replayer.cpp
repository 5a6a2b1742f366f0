#include "sim/load/replayer.h"

#include <bit>
#include <utility>

namespace mehari::sim {
namespace {

// In the full switch, a tag is the plan's own, or has one of these bits.
constexpr std::uint32_t leader_bit = 1U << 30;
constexpr std::uint32_t follower_bit = 1U << 31;

constexpr std::uint32_t most_misses = 4;
constexpr std::uint32_t link_selections = 16;

Settings with_lower_ids(Settings settings) {
  settings.ids.last = settings.ids.first + (settings.ids.last - settings.ids.first) / 2;
  return settings;
}

std::uint32_t id_at(Bytes data, std::size_t place) { return Reader(data.subspan(place)).u32(); }

Bytes with_id(Bytes data, std::size_t place, std::uint32_t id, std::vector<std::uint8_t>& copy) {
  copy.assign(data.begin(), data.end());
  Writer(MutableBytes(copy).subspan(place)).u32(id);
  return copy;
}

}  // namespace

Replayer::Replayer(const Settings& settings, Repertoire* repertoire, sccp::Network& network,
                   Observer& observer, Instant now)
    : settings_(settings),
      repertoire_(settings.chaos.any() || settings.transcribes ? nullptr : repertoire),
      network_(network),
      observer_(observer),
      msc_(with_lower_ids(settings), *this, *this, now),
      started_(now),
      now_(now),
      first_id_(with_lower_ids(settings).ids.last + 1),
      id_mask_(settings.ids.last - first_id_),
      slot_mask_(std::bit_ceil(settings.capacity) - 1),
      pool_(repertoire_ != nullptr ? settings.capacity : 0),
      followers_(pool_.capacity()),
      timers_(pool_.capacity(), now),
      date_until_(now) {
  for (Slot slot = 0; slot < followers_.size(); ++slot) {
    followers_[slot].id = first_id_ + ((settings.seed * (slot_mask_ + 1) + slot) & id_mask_);
  }
}

bool Replayer::dial(const CallPlan& plan, std::uint32_t tag, Instant due) {
  if (live_calls() >= settings_.capacity) return false;
  if (repertoire_ == nullptr || msc_.may_gap(plan)) return msc_.dial(plan, tag, due);
  Recording* recording = repertoire_->find(tag);
  return recording != nullptr ? follow(*recording, plan, tag, due) : lead(plan, tag, due);
}

bool Replayer::lead(const CallPlan& plan, std::uint32_t tag, Instant due) {
  const Repertoire::Entry recording =
      Recording::suits(*plan.script) ? repertoire_->begin(tag, *plan.script, settings_.real_time)
                                     : nullptr;
  if (!recording) return msc_.dial(plan, tag, due);
  do {
    last_leader_ = (last_leader_ + 1) % leader_bit | leader_bit;
  } while (!leaders_.try_emplace(last_leader_, Leader{recording, tag}).second);
  if (msc_.watch(plan, last_leader_, due)) return true;
  leaders_.erase(last_leader_);
  repertoire_->retire(tag, *recording);
  return false;
}

bool Replayer::follow(Recording& recording, const CallPlan& plan, std::uint32_t tag, Instant due) {
  // Each follower is a live call, so there is a slot.
  const Slot slot = *pool_.acquire();
  Follower& call = followers_[slot];
  call.route = settings_.route;
  call.route.in_sequence = true;
  call.route.path.sls = static_cast<std::uint8_t>(begun_ % link_selections);
  if (const auto& links = settings_.links; !links.empty()) {
    // Each link gets every selection, and so every stream.
    call.route.path.link = links[(begun_ + begun_ / link_selections) % links.size()];
  }
  ++begun_;
  recording.stamp_opening(call_reference(call.id, now_), date());
  if (!network_.send(call.route, recording.message(0, call.id, {}))) {
    pool_.release_unseen(slot);
    return false;
  }
  call.recording = &recording;
  call.plan = &plan;
  call.start = now_;
  call.due = due;
  call.tag = tag;
  call.steps = 0;
  call.state = State::following;
  call.heard = false;
  call.peer_id.clear();
  ++following_;
  take_step(slot, *recording.step(0), 1);
  return true;
}

const PackedDate& Replayer::date() {
  if (now_ >= date_until_) [[unlikely]] {
    const auto passed = std::chrono::floor<std::chrono::seconds>(now_ - started_);
    date_ = pack_date(settings_.date + passed);
    date_until_ = started_ + passed + 1s;
  }
  return date_;
}

std::optional<Slot> Replayer::find(Bytes id) const {
  if (id.size() != tcap::TransactionId::capacity()) return std::nullopt;
  const std::uint32_t number = Reader(id).u32();
  const Slot slot = number & slot_mask_;
  const bool found = slot < followers_.size() && followers_[slot].id == number &&
                     followers_[slot].state != State::vacant;
  return found ? std::optional(slot) : std::nullopt;
}

void Replayer::on_unitdata(const sccp::Route& route, Bytes data, Instant now) {
  now_ = now;
  const auto slot = find(tcap::guess_destination(data));
  if (!slot || !accept(*slot, route, data)) pass_on(route, data);
}

// False, with nothing changed, unless the message is the one that the leader got next.
bool Replayer::accept(Slot slot, const sccp::Route& route, Bytes data) {
  Follower& call = followers_[slot];
  if (call.state != State::following) return false;
  Recording& recording = *call.recording;
  const Recording::Step* step = recording.step(call.steps);
  if (step == nullptr || step->by_timer) return false;
  const Bytes peer_id = call.heard ? Bytes(call.peer_id) : recording.peer_id_in(step->first, data);
  const Duration late = now_ - call.start - step->at;
  if (!equal(recording.message(step->first, call.id, peer_id), data) ||
      std::chrono::abs(late) > step->slack) {
    return false;
  }
  // The route changes as it does in TCAP.
  const std::uint8_t sls = call.heard ? call.route.path.sls : route.path.sls;
  call.route.path = route.path;
  call.route.path.sls = sls;
  if (!call.heard) {
    call.heard = true;
    call.latency = now_ - call.due;
    call.peer_id.assign(peer_id);
    call.route.remote = route.remote;
  }
  if (step->restarts_timer) call.start += late;
  take_step(slot, *step, step->first + 1);
  return true;
}

void Replayer::take_step(Slot slot, const Recording::Step& step, std::uint32_t first_to_send) {
  Follower& call = followers_[slot];
  Recording& recording = *call.recording;
  ++call.steps;
  for (std::uint32_t index = first_to_send; index < step.end; ++index) {
    if (!network_.send(call.route, recording.message(index, call.id, call.peer_id))) {
      return hand_over(slot, index);
    }
  }
  if (!step.is_last) {
    return step.wake == forever ? timers_.cancel(slot) : timers_.arm(slot, call.start + step.wake);
  }
  recording.misses = 0;
  recording.outcome.tag = call.tag;
  recording.outcome.due = call.due;
  recording.outcome.latency = call.heard ? call.latency : Duration::zero();
  observer_.on_result(recording.outcome);
  timers_.cancel(slot);
  --following_;
  vacate(slot);
}

bool Replayer::tick(Instant now) {
  now_ = now;
  // Leaders first, so that their followers find the step recorded.
  msc_.tick(now);
  return timers_.expire(now, [this](Slot slot) { on_timer(slot); });
}

void Replayer::on_timer(Slot slot) {
  const Follower& call = followers_[slot];
  const Recording::Step* step = call.recording->step(call.steps);
  if (step == nullptr || !step->by_timer) return hand_over(slot);
  take_step(slot, *step, step->first);
}

void Replayer::hand_over(Slot slot) {
  const Follower& call = followers_[slot];
  hand_over(slot, call.recording->step(call.steps - 1)->end);
}

void Replayer::hand_over(Slot slot, std::uint32_t sent) {
  Follower& call = followers_[slot];
  const Repertoire::Entry recording = std::move(call.recording);
  if (++recording->misses >= most_misses) repertoire_->retire(call.tag, *recording);
  timers_.cancel(slot);
  call.state = State::handed_over;
  --following_;

  // The full switch has room for every live call, and this first message cannot fail.
  silenced_ = 1;
  const std::uint32_t seat =
      *msc_.redial(*call.plan, slot | follower_bit, call.due, std::min(call.start, now_));
  call.inner_id = silenced_id_;
  outer_ids_[call.inner_id] = call.id;
  for (std::uint32_t index = 1; index < call.steps && call.state == State::handed_over; ++index) {
    const Recording::Step& step = *recording->step(index);
    const Instant at = call.start + step.at;
    silenced_ = std::min(step.end, sent) - step.first - (step.by_timer ? 0 : 1);
    if (step.by_timer) {
      msc_.wake_at(seat, at);
    } else {
      msc_.receive_at(call.route, recording->message(step.first, call.inner_id, call.peer_id), at);
    }
  }
  silenced_ = 0;
}

void Replayer::vacate(Slot slot) {
  Follower& call = followers_[slot];
  call.recording = nullptr;
  call.state = State::vacant;
  call.id = first_id_ + ((call.id + slot_mask_ + 1) & id_mask_);
  pool_.release(slot);
}

void Replayer::abort_calls() {
  constexpr int batch = 16;
  for (int seen = 0; seen < batch && following_ != 0; ++seen) {
    next_to_abort_ = (next_to_abort_ + 1) % pool_.capacity();
    if (followers_[next_to_abort_].state == State::following) hand_over(next_to_abort_);
  }
  msc_.abort_calls();
}

// A follower's message gets the id that the full switch has for that call.
[[gnu::noinline]] void Replayer::pass_on(const sccp::Route& route, Bytes data) {
  if (pool_.in_use() == 0) return msc_.input().on_unitdata(route, data, now_);
  tcap::Message message = tcap::read_message(data);
  if (const auto slot = find(message.destination)) {
    if (followers_[*slot].state == State::following) hand_over(*slot);
    const std::uint32_t id = followers_[*slot].inner_id;
    if (const std::size_t place = IdPlaces(data).destination;
        place != 0 && data[place - 1] == tcap::TransactionId::capacity()) {
      data = with_id(data, place, id, inward_);
    } else if (!message.fault) {
      message.destination = tcap::id_of(id);
      inward_.resize(2 * sccp::max_data);
      Writer out(inward_);
      tcap::write_message(out, message);
      data = out.written();
    }
  }
  msc_.input().on_unitdata(route, data, now_);
}

void Replayer::on_notice(const sccp::Route& route, Bytes data, sccp::ReturnCause cause,
                         Instant now) {
  now_ = now;
  const std::size_t place = IdPlaces(data).origin;
  if (const auto slot = place != 0 ? find(data.subspan(place, data[place - 1])) : std::nullopt) {
    if (followers_[*slot].state == State::following) hand_over(*slot);
    data = with_id(data, place, followers_[*slot].inner_id, inward_);
  }
  msc_.input().on_notice(route, data, cause, now);
}

bool Replayer::send(const sccp::Route& route, Bytes data) {
  const std::size_t place = silenced_ == 0 && outer_ids_.empty() ? 0 : IdPlaces(data).origin;
  if (silenced_ != 0) {
    --silenced_;
    silenced_id_ = id_at(data, place);
    return true;
  }
  if (const auto outer = place != 0 ? outer_ids_.find(id_at(data, place)) : outer_ids_.end();
      outer != outer_ids_.end()) {
    data = with_id(data, place, outer->second, outward_);
  }
  const bool sent = network_.send(route, data);
  send_failed_ |= !sent;
  return sent;
}

void Replayer::on_turn(CallResult& result, const Turn& turn) {
  // A message that did not leave is in no transcript.
  const bool is_whole = !std::exchange(send_failed_, false);
  Leader& leader = leaders_.at(result.tag);
  if (leader.recording && !(is_whole && leader.recording->add(result, turn, date()))) {
    repertoire_->retire(leader.tag, *leader.recording);
    leader.recording = nullptr;
  }
  result.transcript.clear();
}

void Replayer::on_result(CallResult& result) {
  if ((result.tag & follower_bit) != 0) {
    const Slot slot = result.tag & ~follower_bit;
    const Follower& call = followers_[slot];
    result.tag = call.tag;
    if (call.heard) result.latency = call.latency;
    outer_ids_.erase(call.inner_id);
    vacate(slot);
  } else if ((result.tag & leader_bit) != 0) {
    const Leader leader = std::move(leaders_.extract(result.tag).mapped());
    // An interrupted call has had no last turn.
    if (leader.recording && result.status != CallResult::Status::done) {
      repertoire_->retire(leader.tag, *leader.recording);
    }
    result.tag = leader.tag;
  }
  observer_.on_result(result);
}

}  // namespace mehari::sim
