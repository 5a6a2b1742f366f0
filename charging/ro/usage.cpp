#include "charging/ro/usage.h"

#include <utility>

namespace mehari::charging {
namespace {

// The AVPs among which the units are.
Avps credit_level(Bytes avps) {
  const auto services = Avps(avps).find(Code::multiple_services_credit_control);
  return services ? services->group() : Avps(avps);
}

template <typename Amount, typename More>
void add_amount(std::optional<Amount>& sum, const std::optional<More>& more) {
  if (more) sum = sum.value_or(0) + static_cast<Amount>(*more);
}

Units plus(Units sum, Avps unit) {
  add_amount(sum.seconds, unit.u32(Code::cc_time));
  add_amount(sum.octets, unit.u64(Code::cc_total_octets));
  add_amount(sum.messages, unit.u64(Code::cc_service_specific_units));
  return sum;
}

void write_amounts(Builder& out, const Units& units) {
  if (units.seconds) out.u32(Code::cc_time, *units.seconds);
  if (units.octets) out.u64(Code::cc_total_octets, *units.octets);
  if (units.messages) out.u64(Code::cc_service_specific_units, *units.messages);
}

// Writes a Used-Service-Unit again, with other amounts.
void write_used(Builder& out, const Avp& used, const Units& units) {
  out.group(used.code, used.mandatory, [&] {
    for (Avps members = used.group(); const auto member = members.next();) {
      if (member->code != Code::cc_time && member->code != Code::cc_total_octets &&
          member->code != Code::cc_service_specific_units) {
        out.copy(*member);
      }
    }
    write_amounts(out, units);
  });
}

// `write` is given each AVP at command level and in Multiple-Services-Credit-Control.
template <typename Write>
std::vector<std::uint8_t> rewritten(Bytes avps, const Write& write) {
  constexpr std::size_t most_growth = 1024;
  std::vector<std::uint8_t> room(avps.size() + most_growth);
  Builder out(room);
  for (Avps outer(avps); const auto avp = outer.next();) {
    if (avp->code != Code::multiple_services_credit_control) {
      write(out, *avp);
      continue;
    }
    out.group(avp->code, avp->mandatory, [&] {
      for (Avps inner = avp->group(); const auto member = inner.next();) write(out, *member);
    });
  }
  const Bytes written = out.finish();
  return {written.begin(), written.end()};
}

}  // namespace

Units units_in(Bytes avps) {
  Units sum;
  for (Avps level = credit_level(avps); const auto avp = level.next();) {
    if (avp->code == Code::used_service_unit) sum = plus(sum, avp->group());
  }
  return sum != Units{} ? sum : plus({}, credit_level(avps).group(Code::requested_service_unit));
}

std::vector<std::uint8_t> without_usage(Bytes avps) {
  return rewritten(avps, [](Builder& out, const Avp& avp) {
    if (avp.code != Code::used_service_unit) return out.copy(avp);
    Units none = plus({}, avp.group());
    if (none.seconds) none.seconds = 0;
    if (none.octets) none.octets = 0;
    if (none.messages) none.messages = 0;
    write_used(out, avp, none);
  });
}

std::optional<std::vector<std::uint8_t>> with_usage_of(Bytes earlier, Bytes later) {
  const auto carried = credit_level(earlier).find(Code::used_service_unit);
  if (!carried || carried->group().find(Code::tariff_change_usage) ||
      !credit_level(later).find(Code::used_service_unit)) {
    return std::nullopt;
  }
  // Of two, the first is for the time before the tariff changed.
  bool added = false;
  return rewritten(later, [&](Builder& out, const Avp& avp) {
    if (avp.code != Code::used_service_unit || std::exchange(added, true)) return out.copy(avp);
    write_used(out, avp, plus(units_in(earlier), avp.group()));
  });
}

std::vector<std::uint8_t> with_seconds(Bytes avps, std::uint32_t seconds) {
  bool written = false;
  return rewritten(avps, [&](Builder& out, const Avp& avp) {
    const bool is_used = avp.code == Code::used_service_unit;
    // A request that reports nothing has the place for it before Service-Identifier.
    if ((is_used || avp.code == Code::service_identifier) && !std::exchange(written, true)) {
      out.group(Code::used_service_unit, [&] { out.u32(Code::cc_time, seconds); });
    }
    if (!is_used) out.copy(avp);
  });
}

std::vector<std::uint8_t> with_origin(Bytes avps, std::string_view host, std::string_view realm) {
  return rewritten(avps, [&](Builder& out, const Avp& avp) {
    if (avp.code == Code::origin_host) return out.text(avp.code, host);
    avp.code == Code::origin_realm ? out.text(avp.code, realm) : out.copy(avp);
  });
}

std::vector<std::uint8_t> with_request_number(Bytes avps, std::uint32_t number) {
  return rewritten(avps, [number](Builder& out, const Avp& avp) {
    avp.code == Code::cc_request_number ? out.u32(avp.code, number) : out.copy(avp);
  });
}

std::vector<std::uint8_t> with_session_id(Bytes avps, std::string_view id) {
  return rewritten(avps, [id](Builder& out, const Avp& avp) {
    avp.code == Code::session_id ? out.text(avp.code, id) : out.copy(avp);
  });
}

std::vector<std::uint8_t> as_initial(Bytes avps) {
  bool asked = false;
  return rewritten(avps, [&](Builder& out, const Avp& avp) {
    switch (avp.code) {
      case Code::cc_request_type:
        return out.u32(avp.code, static_cast<std::uint32_t>(RequestType::initial));
      case Code::cc_request_number: return out.u32(avp.code, 0);
      case Code::used_service_unit:
        if (std::exchange(asked, true)) return;
        return out.group(Code::requested_service_unit, [&] { write_amounts(out, units_in(avps)); });
      case Code::requested_service_unit:
      case Code::reporting_reason:
      case Code::termination_cause: return;
      default: return out.copy(avp);
    }
  });
}

std::vector<std::uint8_t> as_terminate(Bytes avps) {
  return rewritten(avps, [](Builder& out, const Avp& avp) {
    switch (avp.code) {
      case Code::cc_request_type:
        return out.u32(avp.code, static_cast<std::uint32_t>(RequestType::terminate));
      case Code::cc_request_number:
        out.u32(avp.code, 1);
        return out.u32(Code::termination_cause, 1);  // LOGOUT
      case Code::reporting_reason:
        return out.u32(avp.code, static_cast<std::uint32_t>(Reason::final));
      case Code::requested_service_unit:
      case Code::termination_cause: return;
      default: return out.copy(avp);
    }
  });
}

}  // namespace mehari::charging
