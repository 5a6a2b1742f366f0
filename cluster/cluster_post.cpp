// Heartbeats, and messages on their way to the node that has their dialogue.
#include <fmt/core.h>

#include "cluster/cluster.h"

namespace mehari::cluster {
namespace {

// The NATS client cannot wake this thread, so it looks for posts: more often for a second after a
// message that was passed on.
constexpr Duration hurried_interval = 2ms;
constexpr Duration calm_interval = 10ms;
constexpr Duration long_pause = 250ms;
constexpr Duration parking_time = 5s;  // beyond the lease
constexpr std::size_t max_parked = 100'000;
constexpr std::size_t post_burst = 1024;
// A heartbeat waits for no more than so many.
constexpr std::size_t route_burst = 4096;

// A repeat of the message then goes the same way.
std::size_t lot_of(const ForwardedMessage& forwarded) {
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char*>(forwarded.message.data()), forwarded.message.size()});
}

}  // namespace

Heartbeat Cluster::heartbeat() const {
  using enum Heartbeat::Stance;
  const auto undrained = log_fault_.empty() ? serving : without_log;
  Heartbeat own{run_,
                origin_,
                config_.node.name,
                draining_ ? draining : undrained,
                range_,
                {adopted_ranges_.begin(), adopted_ranges_.end()},
                sum(&CorePort::Figures::live_calls)};
  for (const auto& [at, run] : taken_runs_) own.taken_over.push_back(run);
  own.has_link = has_active_link_();
  return own;
}

Instant Cluster::post_step() {
  if (nats_.now().instant >= connect_at_) {
    nats_.connect();
    if (!nats_.fault().empty()) connect_at_ = nats_.now().instant + Members::beat_interval / 2;
  }
  std::vector<Broker::Message> posts;
  for (std::optional<Broker::Message> post;
       posts.size() < post_burst && (post = nats_.next_post());)
    posts.push_back(std::move(*post));

  Lock lock(mutex_);
  const Instant now = nats_.now().instant;
  bool more = posts.size() == post_burst;
  if (now - long_pause > std::exchange(looked_at_, now)) behind_until_ = now + long_pause;
  for (const Broker::Message& post : posts) take_post(post, now);
  for (CorePort& port : ports_) {
    more |= port.take_passed([&](ForwardedMessage forwarded, Instant passed_at) {
      forwarded.tried.push_back(origin_);
      park(std::move(forwarded), passed_at, now);
    });
    counters_.add(Counter::drop_unpassed, port.take_dropped());
  }
  const std::vector<Heartbeat> beats = heartbeats_due(now);
  lock.unlock();
  for (const Heartbeat& beat : beats) nats_.post("heartbeat", encode(beat));

  if (!parked_.empty()) {
    hurried_until_ = now + 1s;
    more |= route_forwarded(now);
  }
  for (CorePort& port : ports_) port.flush_forwarded();
  if (more) return now;
  return std::min(beat_at_, now + (now < hurried_until_ ? hurried_interval : calm_interval));
}

std::vector<Heartbeat> Cluster::heartbeats_due(Instant now) {
  std::vector<Heartbeat> beats = std::exchange(farewells_, {});
  for (Heartbeat& farewell : beats) {
    farewell.stance = Heartbeat::Stance::resigned;
    members_.hear(farewell);
  }
  while (!taken_runs_.empty() && taken_runs_.front().first + takeover_notice_life < now)
    taken_runs_.pop_front();
  if (std::exchange(beat_due_, false) || now >= beat_at_) {
    beats.push_back(heartbeat());
    beats.back().is_extra = now < beat_at_;
    if (now >= beat_at_) beat_at_ = now + Members::beat_interval;
  }
  if ((may_take_over() && members_.lapsed(run_)) ||
      (!beats.empty() && resigned_ && members_.knows(*resigned_))) {
    watch_bell_.ring();
  }
  return beats;
}

void Cluster::take_post(const Broker::Message& post, Instant now) {
  if (post.subject == "heartbeat") {
    const auto beat = decode_heartbeat(post.data);
    return beat ? members_.hear(*beat) : counters_.add(Counter::drop_unreadable);
  }
  auto messages = decode_forwarded(post.data, now);
  if (!messages) return counters_.add(Counter::drop_unreadable);
  for (ForwardedMessage& forwarded : *messages) {
    if (now < behind_until_) forwarded.arrived_at = never;
    park(std::move(forwarded), now, now);
  }
}

void Cluster::park(ForwardedMessage forwarded, Instant tried_at, Instant now) {
  if (parked_.size() == max_parked) return counters_.add(Counter::drop_unpassed);
  parked_.push_back({now + config_.cluster->lease + parking_time, tried_at, std::move(forwarded)});
}

// Each message goes to a core, into a parcel for another node, or back into the queue, in order. A
// pass over a long queue takes several steps, and gives true until it is done.
bool Cluster::route_forwarded(Instant now) {
  using enum Members::Destination::Kind;
  std::map<std::uint64_t, std::vector<std::uint8_t>> parcels;
  const bool connected = nats_.fault().empty();
  Lock lock(mutex_);
  const auto is_gone = [&](Parked& parked) {
    ForwardedMessage& forwarded = parked.forwarded;
    // A node that did not have the dialogue may have taken it over since.
    if (forwarded.id && parked.tried_at <= taken_up_at_) forwarded.tried.clear();
    const Members::Destination destination = destination_of(forwarded, connected);
    // A core that does not have the dialogue says so, and the search goes on from there.
    const bool untried =
        std::ranges::count(forwarded.tried, origin_) == 0 && !forwarded.tried.full();
    if (destination.kind == here || (untried && forwarded.id && may_have(*forwarded.id))) {
      if (!ports_[core_for(forwarded)].forward(forwarded, destination.kind == here))
        counters_.add(Counter::drop_unpassed);
      return true;
    }
    if (destination.kind == there && connected &&
        parcels[destination.origin].size() < Broker::max_message) {
      if (untried) forwarded.tried.push_back(origin_);
      append(parcels[destination.origin], forwarded, now);
      counters_.add(Counter::messages_passed);
      return true;
    }
    forwarded.tried = untried ? ForwardedMessage::Tried{} : ForwardedMessage::Tried::of(origin_);
    if (!std::exchange(parked.counted, true)) counters_.add(Counter::messages_parked);
    if (now >= parked.until) counters_.add(Counter::drop_unpassed);
    return now >= parked.until;
  };
  // Once the first can go, those that were passed over may too, and must not be overtaken.
  if (routed_ != 0 && is_gone(parked_.front())) {
    parked_.pop_front();
    routed_ = 0;
  }
  const auto first = parked_.begin() + static_cast<std::ptrdiff_t>(routed_);
  const auto end = first + std::min<std::ptrdiff_t>(route_burst, parked_.end() - first);
  const auto kept = std::remove_if(first, end, is_gone);
  lock.unlock();
  routed_ = end == parked_.end() ? 0 : kept - parked_.begin();
  const bool more = end != parked_.end();
  parked_.erase(kept, end);
  for (const auto& [origin, parcel] : parcels) nats_.post(fmt::format("{:016x}", origin), parcel);
  return more;
}

Members::Destination Cluster::destination_of(const ForwardedMessage& forwarded,
                                             bool connected) const {
  using Kind = Members::Destination::Kind;
  if (!forwarded.id) {
    const bool is_ours = std::ranges::count(forwarded.tried, origin_) != 0;
    return is_ours && connected && log_fault_.empty()
               ? members_.destination_of_new_call(lot_of(forwarded))
               : Members::Destination{};
  }
  // Until the farewell, another node would take it that the call is not here, and so is nowhere.
  const bool is_parting = is_leaving_ || !farewells_.empty();
  if (is_parting && may_have(*forwarded.id)) return {Kind::wait};
  const Members::Destination destination = members_.destination_of(*forwarded.id, forwarded.tried);
  const bool is_arriving = takeover_ && takeover_->stage == Takeover::Stage::given;
  const bool is_unsure = !listed_ || has_unclaimed_ || is_parting || is_arriving ||
                         sum(&CorePort::Figures::homeless_calls) != 0;
  return destination.kind == Kind::here && is_unsure ? Members::Destination{Kind::wait}
                                                     : destination;
}

bool Cluster::may_have(std::uint32_t id) const {
  return range_.has(id) ||
         std::ranges::any_of(adopted_ranges_, [id](IdRange range) { return range.has(id); });
}

// A dialogue that opens with a call's reference goes by the id that is twice that.
unsigned Cluster::core_for(const ForwardedMessage& forwarded) const {
  if (!forwarded.id) return (lot_of(forwarded) >> 32) % ports_.size();
  return ids_.core_for(forwarded.message).value_or(references_.locate(*forwarded.id / 2).core);
}

}  // namespace mehari::cluster
