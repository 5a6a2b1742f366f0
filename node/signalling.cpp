#include "node/signalling.h"

namespace mehari::node {
namespace {

constexpr Duration tick_interval = 2ms;
// How long a peer gets for each of the two steps of a shutdown.
constexpr Duration patience = 1s;
// A server's ASPIA-ACK gets no answer, so only time tells that the peer's last DATA has come.
constexpr Duration crossing_time = 300ms;

}  // namespace

Signalling::Signalling(const config::Config& config, const Attachments& ports, IoGroup& group,
                       unsigned core, Instant now)
    : host_(ports, now, group.size() > 1 ? &group.mesh : nullptr, core),
      stack_(host_, config.links, m3ua_, now, core),
      exchange_(group, core, sccp_),
      m3ua_(config, stack_, group.m3ua, core, exchange_),
      sccp_(config, m3ua_),
      links_(static_cast<config::LinkId>(config.links.size())),
      blocked_(links_),
      next_tick_(now) {
  m3ua_.attach(group.size() > 1 ? static_cast<m3ua::User&>(exchange_) : sccp_);
  for (config::LinkId link = 0; link < links_; ++link) {
    if (config.links[link].io_core == core) own_links_.push_back(link);
  }
}

bool Signalling::any_congested() const {
  for (config::LinkId link = 0; link < links_; ++link) {
    if (congested(link)) return true;
  }
  return false;
}

void Signalling::set_blocked(config::LinkId link, bool blocked, Instant now) {
  if (blocked_[link] == blocked) return;
  blocked_[link] = blocked;
  m3ua_.set_blocked(link, blocked, now);
}

void Signalling::transmit(Instant now) {
  if (now >= next_tick_) {
    next_tick_ = now + tick_interval;
    m3ua_.tick(now);
    sccp_.tick(now);
  }
  stack_.tick(now);
  stack_.flush();
  host_.flush();
  exchange_.flush();
}

bool Signalling::withdraw(Instant now) {
  if (withdrawn_at_ == never) {
    if (exchange_.receive(m3ua_, now) != 0) return false;
    withdrawn_at_ = now + crossing_time;
    for (const config::LinkId link : own_links_) set_blocked(link, true, now);
  }
  return now >= withdrawn_at_;
}

bool Signalling::shut_down(Instant now) {
  if (give_up_at_ == never) {
    if (exchange_.receive(m3ua_, now) != 0) return false;
    give_up_at_ = now + patience;
    m3ua_.begin_shutdown(now);
  }
  if (!closing_ && (m3ua_.shutdown_done() || now >= give_up_at_)) {
    closing_ = true;
    give_up_at_ = now + patience;
    stack_.shut_down();
  }
  return closing_ && (stack_.closed() || now >= give_up_at_);
}

void Signalling::list_counters(std::vector<CounterView>& views) const {
  views.insert(views.end(), {host_.counters(), stack_.counters(), m3ua_.counters().view(),
                             sccp_.counters().view()});
}

}  // namespace mehari::node
