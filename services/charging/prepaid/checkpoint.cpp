// The prepaid service's part of a checkpoint. scf/core/checkpoint_fields.h has the rules for its
// tags.
#include "scf/core/checkpoint_fields.h"
#include "services/charging/prepaid/call_memory.h"
#include "services/charging/prepaid/packet_memory.h"

namespace mehari::charging {

void fields(auto& io, Tariff& tariff) {
  io(1, tariff.setup_cost)(2, tariff.cost)(3, tariff.each_seconds);
}

}  // namespace mehari::charging

namespace mehari::services {

void fields(auto& io, CreditSession& session) {
  io(1, session.octets_)(2, session.seconds_)(3, session.next_number_)(4, session.called_);
  io(5, session.medium_)(6, session.role_)(7, session.serial_)(8, session.state_);
  io(26, session.called_type_)(27, session.location_.cell)(28, session.location_.network);
}

namespace {

constexpr auto memory_fields = [](auto& io, auto& memory) {
  fields(io, memory.session);
  io(9, memory.quota.valid_until)(11, memory.earlier);
  archive::unless_zero(io, 10, memory.tariff_change_at);
  io(12, memory.quota.end)(13, memory.period_end)(14, memory.quota.grace_end);
  io(15, memory.destination)(16, memory.announcement)(17, memory.tariff)(18, memory.next_tariff);
  io(19, memory.state)(20, memory.then)(21, memory.outcome)(22, memory.cause)(23, memory.cut_off);
  io(24, memory.tariff_changes)(25, memory.quota.kind);
  io(29, memory.quota.free_from)(30, memory.quota.last_grant)(31, memory.reason);
  io(32, memory.release_cause)(33, memory.close_due)(34, memory.has_farewell);
};

constexpr auto message_fields = [](auto& io, auto& memory) {
  fields(io, memory.session);
  io(9, memory.refund)(10, memory.debited)(11, memory.charged);
};

constexpr auto session_fields = [](auto& io, auto& memory) {
  fields(io, memory.credit);
  archive::unless_zero(io, 9, memory.down_since);
  io(10, memory.allowed.seconds)(11, memory.allowed.octets)(12, memory.down)(13, memory.by_time);
  io(14, memory.by_volume)(15, memory.last_units)(16, memory.time_threshold);
  io(17, memory.volume_threshold);
};

}  // namespace

void Prepaid::save(Saver& saver, const scf::CallBase& call) const {
  switch (call.record().kind) {
    case records::Kind::sms: return PrepaidMessage::save(saver, call);
    case records::Kind::data: return PrepaidSession::save(saver, call);
    default: return PrepaidCall::save(saver, call);
  }
}

// A request that is awaited is about to be sent again, so each kind gives it its whole time.
bool Prepaid::resume(Loader& loader, scf::CallBase& call) const {
  if (loader.empty()) return false;  // a service of another kind wrote it
  switch (call.record().kind) {
    case records::Kind::sms: return PrepaidMessage::resume(terms_, loader, call);
    case records::Kind::data: return PrepaidSession::resume(terms_, loader, call);
    default: return PrepaidCall::resume(terms_, loader, call);
  }
}

void PrepaidCall::save(Saver& saver, const scf::CallBase& call) {
  saver(1, call.memory<Memory>(), memory_fields);
}

bool PrepaidCall::resume(const Terms& terms, Loader& loader, scf::CallBase& call) {
  Memory& memory = call.memory<Memory>();
  loader(1, memory, memory_fields);
  if (memory.awaits_answer()) call.wait_anew(terms.policy.patience());
  return static_cast<std::size_t>(memory.outcome) < records::outcome_names.size() &&
         memory.session.is_sound();
}

void PrepaidMessage::save(Saver& saver, const scf::CallBase& message) {
  saver(1, message.memory<Memory>(), message_fields);
}

bool PrepaidMessage::resume(const Terms& terms, Loader& loader, scf::CallBase& message) {
  Memory& memory = message.memory<Memory>();
  loader(1, memory, message_fields);
  if (memory.session.is_pending()) message.wait_anew(terms.policy.patience());
  return memory.session.is_sound();
}

void PrepaidSession::save(Saver& saver, const scf::CallBase& session) {
  saver(1, session.memory<Memory>(), session_fields);
}

bool PrepaidSession::resume(const Terms& terms, Loader& loader, scf::CallBase& session) {
  Memory& memory = session.memory<Memory>();
  loader(1, memory, session_fields);
  if (memory.credit.is_pending()) session.wait_anew(terms.policy.patience());
  return memory.credit.is_sound();
}

}  // namespace mehari::services
