#include "sim/ocs/quick.h"

namespace mehari::sim {
namespace {

using diameter::Avp;
using diameter::Avps;
using diameter::Builder;
using diameter::Code;

struct QuickRequest {
  // The command's AVPs, and those of Multiple-Services-Credit-Control.
  void read(Avps avps) {
    while (const auto avp = avps.next()) {
      switch (avp->code) {
        case Code::session_id: session_id = avp->data; break;
        case Code::cc_request_type: type = avp->u32().value_or(0); break;
        case Code::cc_request_number: number = avp->u32(); break;
        case Code::service_identifier: service_identifier = avp->u32(); break;
        case Code::rating_group: rating_group = avp->u32(); break;
        case Code::requested_service_unit: requested = avp->data; break;
        case Code::used_service_unit: read_used(avp->group()); break;
        case Code::multiple_services_credit_control:
          multiple_services = true;
          read(avp->group());
          break;
        default: break;
      }
    }
    well_formed &= avps.ok();
  }

  void read_used(Avps avps) {
    while (const auto avp = avps.next()) {
      if (avp->code != Code::cc_time) continue;
      well_formed &= avp->data.size() == 4;
      used_seconds += avp->u32().value_or(0);
    }
    well_formed &= avps.ok();
  }

  Bytes session_id;
  Bytes requested;
  std::uint32_t type = 0;
  std::optional<std::uint32_t> number;
  std::optional<std::uint32_t> service_identifier;
  std::optional<std::uint32_t> rating_group;
  std::uint64_t used_seconds = 0;
  bool multiple_services = false;
  bool well_formed = true;
};

void write_quick_grant(Builder& out, const QuickRequest& request, const OcsSettings& settings) {
  constexpr std::uint32_t termination_request = 3;
  if (request.type == termination_request) return;
  out.group(Code::granted_service_unit, [&] {
    out.u32(Code::cc_time, static_cast<std::uint32_t>(settings.grant.count()));
    for (Avps wanted(request.requested); const std::optional<Avp> units = wanted.next();) {
      if (units->code != Code::cc_time) out.copy(*units);
    }
  });
}

}  // namespace

Bytes answer_quickly(const diameter::Message& message, const OcsSettings& settings,
                     QuickTotals& totals, MutableBytes buffer) {
  QuickRequest request;
  request.read(message.avps());
  if (!request.well_formed || request.session_id.empty() || !request.number || request.type == 0 ||
      request.type > totals.requests.size()) {
    return {};
  }
  Builder out(buffer, message.header.answer(diameter::result::success));
  out.octets(Code::session_id, request.session_id);
  out.u32(Code::result_code, diameter::result::success);
  out.text(Code::origin_host, settings.origin_host);
  out.text(Code::origin_realm, settings.origin_realm);
  out.u32(Code::auth_application_id, diameter::credit_control_application);
  out.u32(Code::cc_request_type, request.type);
  out.u32(Code::cc_request_number, *request.number);
  if (request.multiple_services) {
    out.group(Code::multiple_services_credit_control, [&] {
      write_quick_grant(out, request, settings);
      if (request.service_identifier)
        out.u32(Code::service_identifier, *request.service_identifier);
      if (request.rating_group) out.u32(Code::rating_group, *request.rating_group);
      out.u32(Code::result_code, diameter::result::success);
    });
  } else {
    write_quick_grant(out, request, settings);
  }
  const Bytes answer = out.finish();
  if (answer.empty()) return {};
  ++totals.requests[request.type - 1];
  totals.used_seconds += request.used_seconds;
  return answer;
}

}  // namespace mehari::sim
