// The calls in a log of release 0.1.0, as today's entries.
#include <spdlog/spdlog.h>

#include <map>

#include "charging/old_journal.h"
#include "cluster/formats.h"
#include "cluster/version_1.h"
#include "scf/core/checkpoint_fields.h"
#include "scf/core/stored_forms.h"

namespace mehari::charging {

void fields(auto& io, Units& units) { io(1, units.seconds)(2, units.octets)(3, units.messages); }

void fields(auto& io, Circumstances& at) {
  io(1, at.redirecting)(2, at.routing_number)(3, at.switch_address)(4, at.vlr_number);
  io(5, at.location_number)(6, at.location.cell)(7, at.call_reference)(8, at.bearer_capability);
  io(9, at.basic_service)(10, at.forwarding_pending);
}

void fields(auto& io, CreditRequest& request) {
  io(1, request.session.call_id)(2, request.session.serial)(3, request.number)(4, request.type);
  io(5, request.role)(6, request.at)(7, request.answered_at)(8, request.subscriber);
  io(9, request.imsi)(10, request.calling)(11, request.called)(12, request.used);
  io(13, request.before_change)(14, request.reason)(15, request.cause)(16, request.wants_advice);
  io(17, request.circumstances);
}

}  // namespace mehari::charging

namespace mehari::cluster::version_1 {
namespace {

using checkpoint::Kind;

struct Call {
  friend void fields(auto& io, Call& call) {
    io(1, call.service)(2, call.session_host)(3, call.home.first)(4, call.home.last);
    io(5, call.transaction_id)(6, call.state)(7, call.record)(8, call.requests);
  }

  bool is_sound() const {
    return (!record || records::is_sound(*record)) && service.size() <= UINT8_MAX &&
           session_host.size() <= UINT8_MAX && state.size() <= 2048 &&
           std::ranges::all_of(requests, [](const charging::CreditRequest& request) {
             return request.type >= charging::RequestType::initial &&
                    request.type <= charging::RequestType::terminate;
           });
  }

  std::string service;
  std::string session_host;  // of the node that began the call
  IdRange home;              // and that node's ids
  std::uint32_t transaction_id = 0;
  std::vector<std::uint8_t> state;  // empty once the call is over
  std::optional<records::Record> record;
  std::vector<charging::CreditRequest> requests;  // that no OCS has answered, in order
};
using Calls = std::map<std::uint64_t, Call>;

struct Change {
  friend void fields(auto& io, Change& change) { io(1, change.call_id)(2, change.call); }

  std::uint64_t call_id = 0;
  std::optional<Call> call;  // none once it is done
};

// The changes before a fault are kept.
bool apply_changes(Bytes batch, const Moment& moment, Calls& calls) {
  const auto upgraded = upgrade_batch(batch);
  if (!upgraded) return false;
  Loader loader(Bytes(*upgraded).subspan(1), moment);
  std::vector<Change> changes;
  loader.base(4);
  loader(5, changes);
  if (!loader.ok() && !changes.empty()) changes.pop_back();
  for (auto& [call_id, call] : changes) {
    if (call && !call->is_sound()) return false;
    call ? void(calls.insert_or_assign(call_id, std::move(*call))) : void(calls.erase(call_id));
  }
  return loader.ok();
}

// Of a prepaid call: its checkpoint has the service's part, which has the memory.
std::uint8_t session_serial_in(Bytes state) {
  std::uint8_t serial = 0;
  Loader(state.subspan(1), {}).part(4).part(1)(7, serial);
  return serial;
}

void append_sessions(std::vector<std::uint8_t>& entries, std::uint64_t call_id, const Call& call,
                     const config::Config& config, const Moment& moment) {
  const auto service = std::ranges::find(config.services, call.service, &config::Service::name);
  const auto* profile =
      service != config.services.end() ? service->exported<charging::Profile>() : nullptr;
  std::map<std::uint8_t, std::vector<charging::CreditRequest>> sessions;
  for (const charging::CreditRequest& request : call.requests)
    sessions[request.session.serial].push_back(request);
  // A session with nothing unanswered must still keep its Session-Id.
  if (profile != nullptr && !call.state.empty()) sessions[session_serial_in(call.state)];
  for (const auto& [serial, requests] : sessions) {
    const auto body = charging::session_entry(requests, call.session_host, profile,
                                              config.diameter.value_or(config::Diameter{}), moment);
    checkpoint::append_entry(entries, {{call_id, Kind::session, serial}, {}, 0, body});
  }
}

}  // namespace

std::vector<std::uint8_t> entries_of(std::span<const std::vector<std::uint8_t>> batches,
                                     const config::Config& config, const Moment& moment,
                                     std::vector<IdRange>& ranges) {
  Calls calls;
  for (const auto& batch : batches) {
    if (!apply_changes(batch, moment, calls))
      spdlog::error("cluster: a batch of release 0.1.0 cannot be read, and is left out");
  }
  std::vector<std::uint8_t> entries;
  for (const auto& [call_id, call] : calls) {
    if (std::ranges::count(ranges, call.home) == 0) ranges.push_back(call.home);
    append_sessions(entries, call_id, call, config, moment);
    if (call.record) {
      std::array<std::uint8_t, scf::max_stored_record> room;
      const Bytes body = scf::save_record(room, *call.record, call.service, moment);
      checkpoint::append_entry(entries, {{call_id, Kind::record}, {}, 0, body});
    } else if (!call.state.empty()) {
      const auto body =
          scf::wrap_state(Bytes(call.state).subspan(1), call.service, call.transaction_id);
      checkpoint::append_entry(entries, {{call_id, Kind::call}, {}, 0, body});
    }
  }
  return entries;
}

}  // namespace mehari::cluster::version_1
