#include "m3ua/layer.h"

namespace mehari::m3ua {
namespace {

// A link may fail while DATA is on its way to it. After this many, a core uses only its own.
constexpr unsigned max_forwards = 2;

}  // namespace

Layer::Layer(const config::Config& config, sctp::Transport& transport)
    : Layer(config, transport, nullptr, std::nullopt, nullptr) {}

Layer::Layer(const config::Config& config, sctp::Transport& transport, Shared& shared,
             unsigned core_index, Forwarder& forwarder)
    : Layer(config, transport, &shared, core_index, &forwarder) {}

Layer::Layer(const config::Config& config, sctp::Transport& transport, Shared* shared,
             std::optional<unsigned> core_index, Forwarder* forwarder)
    : own_shared_(shared == nullptr ? std::make_unique<Shared>(config) : nullptr),
      shared_(shared == nullptr ? *own_shared_ : *shared),
      core_(core_index),
      forwarder_(forwarder),
      by_id_(config.links.size()),
      router_(shared_),
      indications_(shared_, counters_),
      backlog_(shared_) {
  for (std::size_t id = 0; id < by_id_.size(); ++id) {
    if (core_ && config.links[id].io_core != *core_) continue;
    by_id_[id] = std::make_unique<Link>(config, static_cast<config::LinkId>(id), shared_, transport,
                                        counters_);
    links_.push_back(by_id_[id].get());
  }
}

void Layer::tick(Instant now) {
  shared_.run_recovery_timers(now);
  for (Link* link : links_) link->tick(now);
  reconcile(now);
  if (user_ != nullptr) indications_.review(*user_, now);
}

void Layer::reconcile(Instant now) {
  if (reconciled_ == shared_.version()) return;
  reconciled_ = shared_.version();
  for (Link* link : links_) link->reconcile(now);
  release_backlog();
}

void Layer::set_blocked(config::LinkId link, bool blocked, Instant now) {
  by_id_[link]->set_blocked(blocked, now);
  reconcile(now);
}

bool Layer::any_active() const {
  return std::ranges::any_of(shared_.members(),
                             [](const Member& member) { return member.active.load(); });
}

void Layer::begin_shutdown(Instant now) {
  for (Link* link : links_) link->stop(now);
}

bool Layer::shutdown_done() const { return std::ranges::none_of(links_, &Link::stopping); }

void Layer::on_up(config::LinkId link, std::uint16_t outbound_streams, Instant now) {
  by_id_[link]->on_up(outbound_streams, now);
  reconcile(now);
}

void Layer::on_down(config::LinkId link, Instant now) {
  by_id_[link]->on_down(now);
  reconcile(now);
}

void Layer::on_message(config::LinkId link, std::uint16_t stream, Bytes bytes, Instant now) {
  Link& from = *by_id_[link];
  from.on_heard(now);
  if (const auto data = parse_usual_data(bytes)) [[likely]] {
    return on_data(from, *data, now);
  }
  const auto message = parse(bytes);
  if (!message) {
    from.peer().refuse({.whole = bytes}, message.error());
  } else if (message->type == MessageType::data) {
    on_data(from, *message, now);
  } else {
    from.on_management(*message, stream, now);
    reconcile(now);
  }
}

// Takes any stream and any destination: the peer has routed it here, and SCCP checks the address.
void Layer::on_data(Link& link, const Message& message, Instant now) {
  if (message.protocol_data.empty()) [[unlikely]] {
    link.peer().refuse(message, ErrorCode::missing_parameter);
    return;
  }
  const auto data = ProtocolData::read(message.protocol_data);
  Member* member = link.admit_data(message, data, now);
  if (member == nullptr) return;
  if (data.service_indicator != ProtocolData::sccp) {
    counters_.add(Counter::drop_not_sccp);
    return;
  }
  counters_.add(Counter::received);
  shared_.figures(member->link).received.add();
  const Path path{.local = data.destination,
                  .remote = data.origin,
                  .link = member->link,
                  .network_indicator = data.network_indicator,
                  .priority = data.priority,
                  .sls = data.sls,
                  .server = member->server->index};
  if (member->destinations.hear(data.origin)) shared_.note_change();
  indications_.on_data(path, *user_, now);
  user_->on_transfer(path, data.user_data, now);
}

std::optional<MutableBytes> Layer::begin_transfer(const Path& path, std::size_t size) {
  if (!backlog_.empty()) [[unlikely]] {
    release_backlog();
  }
  return route(path, size);
}

void Layer::release_backlog() {
  if (released_ == shared_.version()) return;
  released_ = shared_.version();
  backlog_.drain([&](const Path& path, Bytes data, bool expired) {
    if (expired) {
      counters_.add(Counter::drop_recovery_expired);
    } else if (const auto room = route(path, data.size())) {
      copy_bytes(data, room->data());
      end_transfer();
    }
  });
}

std::optional<MutableBytes> Layer::route(const Path& path, std::size_t size) {
  member_ = router_.choose(path, path.forwards < max_forwards ? std::nullopt : core_);
  if (member_ == nullptr || size > max_user_data) [[unlikely]] {
    counters_.add(member_ == nullptr ? Counter::drop_no_link : Counter::drop_too_long);
    return std::nullopt;
  }
  if (member_->active && member_->link != path.link && path.link != Path::any_link)
    counters_.add(Counter::rerouted);
  link_ = member_->active ? by_id_[member_->link].get() : nullptr;
  if (link_ == nullptr) [[unlikely]] {
    path_ = path;
    return staged_ = MutableBytes(stage_).first(size);
  }
  const Seat& seat = link_->seat_of(*member_);
  const DataFrame frame{seat.config().network_appearance,
                        seat.peer_context,
                        {.origin = path.local,
                         .destination = path.remote,
                         .network_indicator = path.network_indicator,
                         .priority = path.priority,
                         .sls = path.sls},
                        size};
  const MutableBytes message = link_->peer().begin_data(path.sls, frame.size());
  return message.empty() ? std::nullopt : std::optional(frame.write(message));
}

bool Layer::end_transfer() {
  if (link_ == nullptr) [[unlikely]] {
    return member_->active ? forward(*member_, path_, staged_) : hold(*member_, path_, staged_);
  }
  link_->peer().end_data();
  counters_.add(Counter::sent);
  shared_.figures(member_->link).sent.add();
  return true;
}

bool Layer::hold(const Member& member, Path path, Bytes data) {
  path.forwards = 0;  // the AS may recover on any core
  const bool held = backlog_.push(*member.server, path, data);
  counters_.add(held ? Counter::queued : Counter::drop_queue_full);
  return held;
}

bool Layer::forward(const Member& member, Path path, Bytes data) {
  path.link = member.link;
  path.server = member.server->index;
  ++path.forwards;
  const bool forwarded = forwarder_->forward(member.core, path, data);
  counters_.add(forwarded ? Counter::forwarded : Counter::drop_forward_full);
  return forwarded;
}

}  // namespace mehari::m3ua
