#include "m3ua/layer.h"

namespace mehari::m3ua {

Layer::Layer(const config::Config& config, sctp::Transport& transport) {
  asps_.reserve(config.links.size());
  for (const config::Link& link : config.links) {
    asps_.emplace_back(link, static_cast<config::LinkId>(asps_.size()), transport, counters_);
  }
}

void Layer::tick(Instant now) {
  for (Asp& asp : asps_) asp.tick(now);
}

bool Layer::any_active() const { return std::ranges::any_of(asps_, &Asp::active); }

void Layer::begin_shutdown(Instant now) {
  for (Asp& asp : asps_) asp.stop(now);
}

bool Layer::shutdown_done() const {
  return std::ranges::count(asps_, Asp::State::going_down, &Asp::state) == 0;
}

void Layer::on_up(config::LinkId link, std::uint16_t outbound_streams, Instant now) {
  asps_[link].on_up(outbound_streams, now);
}

void Layer::on_down(config::LinkId link, Instant /*now*/) { asps_[link].on_down(); }

void Layer::on_message(config::LinkId link, std::uint16_t stream, Bytes bytes, Instant now) {
  Asp& asp = asps_[link];
  asp.on_heard(now);
  const auto message = parse(bytes);
  if (!message) [[unlikely]] {
    asp.peer().refuse(bytes, message.error());
    return;
  }
  switch (message->type) {
    case MessageType::data: on_data(link, *message, now); break;
    case MessageType::destination_unavailable:
    case MessageType::destination_available:
    case MessageType::destination_audit:
    case MessageType::congestion:
    case MessageType::user_part_unavailable:
    case MessageType::destination_restricted: counters_.add(Counter::drop_destination_state); break;
    default: asp.on_management(*message, stream, now);
  }
}

// Takes any stream and any destination: the peer has routed it here, and SCCP checks the address.
void Layer::on_data(config::LinkId link, const Message& message, Instant now) {
  if (!asps_[link].admit_data(message, now)) return;
  const auto data = ProtocolData::read(message.protocol_data);
  if (data.service_indicator != ProtocolData::sccp) {
    counters_.add(Counter::drop_not_sccp);
    return;
  }
  counters_.add(Counter::received);
  user_->on_transfer({.local = data.destination,
                      .remote = data.origin,
                      .link = link,
                      .network_indicator = data.network_indicator,
                      .priority = data.priority,
                      .sls = data.sls},
                     data.user_data, now);
}

bool Layer::transfer(const Path& path, Bytes data) {
  Asp* asp = route(path);
  if (asp == nullptr) [[unlikely]] {
    counters_.add(Counter::drop_no_link);
    return false;
  }
  const Bytes message =
      data_writer_.write(asp->routing_context(), {.origin = path.local,
                                                  .destination = path.remote,
                                                  .network_indicator = path.network_indicator,
                                                  .priority = path.priority,
                                                  .sls = path.sls,
                                                  .user_data = data});
  if (!asp->peer().send_data(path.sls, message)) return false;
  counters_.add(Counter::sent);
  return true;
}

// The link that asked while it is active; otherwise the SLS shares out the active links, which
// keeps a dialogue's messages in order.
Asp* Layer::route(const Path& path) {
  if (active(path.link)) return &asps_[path.link];
  const auto candidates = std::ranges::count_if(asps_, &Asp::active);
  if (candidates == 0) return nullptr;
  if (path.link != Path::any_link) counters_.add(Counter::rerouted);
  auto to_skip = path.sls % candidates;
  return &*std::ranges::find_if(asps_,
                                [&](const Asp& asp) { return asp.active() && to_skip-- == 0; });
}

}  // namespace mehari::m3ua
