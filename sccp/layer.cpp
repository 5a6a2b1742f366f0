#include "sccp/layer.h"

namespace mehari::sccp {

Layer::Layer(const config::Config& config, m3ua::Network& network)
    : variant_(config.node.variant),
      own_path_{.local = config.node.point_code,
                .network_indicator = config.node.network_indicator},
      local_(config.node),
      prohibitions_(config.sccp.status_test_interval, counters_),
      sender_(config, network, prohibitions_, counters_),
      reassembler_(config.sccp, sender_, counters_) {}

std::optional<std::uint32_t> Layer::affinity_of_extended(Bytes bytes) {
  const auto message = parse(bytes);
  if (!message || message->returned() || message->whole()) return std::nullopt;
  return message->segmentation.value_or(Segmentation{}).reference;
}

void Layer::tick(Instant now) {
  reassembler_.tick(now);
  prohibitions_.tick(now, [&](const m3ua::Path& path, std::uint8_t ssn) {
    sender_.send_management(path, {ManagementMessage::Type::sst, ssn, path.remote});
  });
}

// The Layer that takes a bad message counts it.
void Layer::note_heard(const m3ua::Path& path, Bytes data) {
  if (prohibitions_.empty()) return;
  const auto message = parse(data);
  if (!message) return;
  if (const auto calling = AddressView::of(message->calling, variant_)) {
    note_alive(path.remote, *message, path_back(path, *calling), *calling);
  }
}

void Layer::on_transfer(const m3ua::Path& path, Bytes data, Instant now) {
  const Bytes header = KnownHeaders::header_of(data);
  const KnownHeaders::Entry* known = header.empty() ? nullptr : known_.find(header);
  if (known == nullptr || !prohibitions_.empty()) [[unlikely]] {
    return on_any_message(path, data, now);
  }
  Route route = known->back;
  route.path = path;
  if (known->behind_relay != PointCode{}) route.path.remote = known->behind_relay;
  counters_.add(Counter::received);
  user_->on_unitdata(route, KnownHeaders::data_behind(header), now);
}

[[gnu::flatten, gnu::noinline]] void Layer::on_any_message(const m3ua::Path& path, Bytes data,
                                                           Instant now) {
  const auto message = parse(data);
  if (!message) {
    return counters_.add(message.error() == ParseError::malformed ? Counter::drop_malformed
                                                                  : Counter::drop_unsupported_type);
  }
  const auto called = AddressView::of(message->called, variant_);
  const auto calling = AddressView::of(message->calling, variant_);
  if (!called || !calling) return counters_.add(Counter::drop_bad_address);

  const m3ua::Path back = path_back(path, *calling);
  if (!prohibitions_.empty()) note_alive(path.remote, *message, back, *calling);
  if (message->returned()) return on_returned(back, *message, *called, now);
  if (message->data.empty()) return counters_.add(Counter::drop_malformed);
  if (called->ssn() == management_ssn) return on_management(back, message->data, now);
  on_unitdata(back, *message, {*called, *calling, KnownHeaders::header_of(data)}, now);
}

// A caller that routes on its subsystem may lie behind a relay, and then its address, not the
// routing label, says where it is (Q.714 2.7.5).
m3ua::Path Layer::path_back(m3ua::Path path, AddressView calling) const {
  if (!calling.routes_on_ssn() || calling.format() != variant_) return path;
  const PointCode stated = calling.point_code().value_or(PointCode{});
  if (stated != PointCode{}) path.remote = stated;
  return path;
}

// The calling address of a return is the one that could not be reached.
[[gnu::noinline]] void Layer::note_alive(PointCode origin, const Message& message,
                                         const m3ua::Path& back, AddressView calling) {
  prohibitions_.remove(origin, management_ssn);
  if (message.returned()) return;
  prohibitions_.remove(back.remote, management_ssn);
  prohibitions_.remove(back.remote, calling.ssn().value_or(unknown_ssn));
}

void Layer::on_unitdata(const m3ua::Path& path, const Message& message, Parties parties,
                        Instant now) {
  if (message.hop_counter == 0 && !parties.called.routes_on_ssn()) {
    return refuse(path, message, ReturnCause::hop_counter_violation);
  }
  const auto subsystem = local_.find(parties.called);
  if (!subsystem) return refuse(path, message, subsystem.error());
  if (message.whole()) {
    return deliver(path, message, parties, **subsystem, now);
  }
  on_segment(path, message, parties, **subsystem, now);
}

[[gnu::noinline]] void Layer::on_segment(const m3ua::Path& path, const Message& message,
                                         Parties parties,
                                         const LocalAddresses::Subsystem& subsystem, Instant now) {
  const auto whole = reassembler_.add(path, message, parties.calling, now);
  if (whole) deliver(whole->path, whole->message, parties, subsystem, now);
}

void Layer::deliver(const m3ua::Path& path, const Message& message, Parties parties,
                    const LocalAddresses::Subsystem& subsystem, Instant now) {
  Route route{
      .path = path,
      .in_sequence = message.segmentation ? message.segmentation->in_sequence : message.in_sequence,
      .return_on_error = message.return_on_error};
  local_.answer_from(route.local, subsystem, parties.called, parties.calling);
  route.remote.assign(message.calling);
  // The pointers may put an address behind the data.
  if (!parties.header.empty() &&
      std::max(message.called.end(), message.calling.end()) <= parties.header.end())
    known_.add(parties.header, route, path_back({}, parties.calling).remote);
  counters_.add(Counter::received);
  user_->on_unitdata(route, message.data, now);
}

[[gnu::noinline]] void Layer::refuse(const m3ua::Path& path, const Message& message,
                                     ReturnCause cause) {
  if (cause == ReturnCause::hop_counter_violation) {
    counters_.add(Counter::drop_hop_counter);
  } else {
    counters_.add(cause == ReturnCause::unequipped_user ? Counter::drop_unknown_subsystem
                                                        : Counter::drop_unknown_title);
  }
  sender_.send_back(path, message, cause);
}

// Q.714 4.2. A later segment alone would mean nothing to the user.
[[gnu::noinline]] void Layer::on_returned(const m3ua::Path& path, const Message& message,
                                          AddressView called, Instant now) {
  counters_.add(Counter::drop_returned);
  if (!local_.find(called) || !message.starts_data() || message.data.empty()) return;
  Route route{.path = path};
  route.local.assign(message.called);
  route.remote.assign(message.calling);
  user_->on_notice(route, message.data, message.cause, now);
}

[[gnu::noinline]] void Layer::on_management(const m3ua::Path& path, Bytes data, Instant now) {
  const auto content = ManagementMessage::parse(data, variant_);
  if (!content) return counters_.add(Counter::drop_malformed);
  counters_.add(act_on(*content, path, now) ? Counter::management_received
                                            : Counter::drop_management);
}

// Q.714 5.3.2 to 5.3.4. False if the message calls for nothing.
bool Layer::act_on(const ManagementMessage& content, m3ua::Path path, Instant now) {
  using Type = ManagementMessage::Type;
  const bool about_us = content.point_code == path.local || content.point_code == own_path_.local;
  if (content.type == Type::sst) {
    const bool allowed =
        about_us && (content.ssn == management_ssn || local_.find(content.ssn) != nullptr);
    if (allowed) sender_.send_management(path, {Type::ssa, content.ssn, content.point_code});
    return allowed;
  }
  if (about_us || content.ssn == unknown_ssn) return false;
  if (content.type == Type::ssa) {
    prohibitions_.remove(content.point_code, content.ssn);
    prohibitions_.remove(content.point_code, management_ssn);
  } else if (content.type == Type::ssp) {
    path.remote = content.point_code;
    path.link = m3ua::Path::any_link;
    prohibitions_.add(path, content.ssn, Prohibitions::Test::yes, now);
  }
  return content.type == Type::ssa || content.type == Type::ssp;
}

// Q.714 5.2.2 and 5.2.3. Congestion holds nothing back: each message belongs to a live call.
void Layer::on_indication(const m3ua::Indication& indication, Instant now) {
  using Kind = m3ua::Indication::Kind;
  m3ua::Path path = own_path_;
  path.remote = indication.point_code;
  switch (indication.kind) {
    case Kind::pause:
    case Kind::user_unequipped:
      return prohibitions_.add(path, management_ssn, Prohibitions::Test::no, now);
    case Kind::user_unavailable:
    case Kind::user_inaccessible:
      return prohibitions_.add(path, management_ssn, Prohibitions::Test::yes, now);
    case Kind::resume: return prohibitions_.remove_all(indication.point_code);
    case Kind::congested: return;
  }
}

}  // namespace mehari::sccp
