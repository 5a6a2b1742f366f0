#include "cli/sim/sim_core.h"

#include <bit>

namespace mehari::cli {

SimCore::SimCore(const config::Config& config, node::Ports& ports, node::IoGroup& group,
                 Rings& rings, unsigned index)
    : index_(index),
      cores_(group.size()),
      id_bits_(32 - std::bit_width(cores_ - 1)),
      idle_backoff_(config.dataplane.idle_backoff),
      rings_(rings),
      signalling_(config, ports.attachments(index), group, index, Clock::now()) {
  for (std::size_t link = 0; link < config.links.size(); ++link) {
    if (config.links[link].io_core == index) links_.push_back(static_cast<config::LinkId>(link));
  }
  detach();
}

tcap::IdPlan::Range SimCore::ids() const {
  const std::uint64_t count = std::uint64_t{1} << id_bits_;
  return {static_cast<std::uint32_t>(index_ * count),
          static_cast<std::uint32_t>((index_ + 1) * count - 1)};
}

bool SimCore::congested() const {
  return std::ranges::any_of(links_, [&](auto link) { return signalling_.congested(link); });
}

void SimCore::attach(sccp::User& user) {
  user_ = &user;
  signalling_.sccp().attach(cores_ > 1 ? *this : user);
}

unsigned SimCore::owner_of(Bytes id) const {
  if (id.size() != tcap::TransactionId::capacity()) return index_;
  const unsigned owner = Reader(id).u32() >> id_bits_;
  return owner < cores_ ? owner : index_;
}

void SimCore::on_unitdata(const sccp::Route& route, Bytes data, Instant now) {
  const Bytes usual = tcap::guess_destination(data);
  const unsigned owner =
      usual.empty() ? owner_of(tcap::read_message(data).destination) : owner_of(usual);
  if (owner == index_) return user_->on_unitdata(route, data, now);
  // If the ring is full, the call is lost when its timer runs out.
  rings_.between(index_, owner).push({route}, data);
}

void SimCore::on_notice(const sccp::Route& route, Bytes data, sccp::ReturnCause cause,
                        Instant now) {
  const unsigned owner = owner_of(tcap::read_message(data).origin);
  if (owner == index_) return user_->on_notice(route, data, cause, now);
  rings_.between(index_, owner).push({route, node::Envelope::Kind::notice, cause}, data);
}

std::size_t SimCore::cross(Instant now) {
  std::size_t taken = 0;
  for (unsigned other = 0; other < cores_; ++other) {
    if (other == index_) continue;
    rings_.between(index_, other).flush();
    taken += rings_.between(other, index_).receive([&](const node::Envelope& envelope, Bytes data) {
      if (envelope.kind == node::Envelope::Kind::notice) {
        user_->on_notice(envelope.route, data, envelope.cause, now);
      } else {
        user_->on_unitdata(envelope.route, data, now);
      }
    });
  }
  return taken;
}

}  // namespace mehari::cli
