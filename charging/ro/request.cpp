#include <charconv>

#include "charging/ro/edit.h"
#include "charging/ro/ro.h"
#include "charging/ro/session_id.h"

namespace mehari::charging {
namespace {

constexpr std::uint32_t event_request = 4;
constexpr std::uint32_t default_service_identifier = 1;
constexpr std::uint64_t octets_asked_for = 1 << 20;

Bytes octets_of(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

std::uint32_t cc_request_type(RequestType type) {
  return std::min(static_cast<std::uint32_t>(type), event_request);
}

// TS 32.299 7.2.175: these reasons are about one kind of unit, and go in Used-Service-Unit. The
// others are about all, and go beside it.
bool is_about_one_unit(Reason reason) {
  return reason == Reason::threshold || reason == Reason::quota_exhausted;
}

std::string_view text_of(const auto& characters) { return {characters.data(), characters.size()}; }

// Digits holds * and # as A and B.
FixedVector<char, Digits::limit> as_dialled(const Digits& digits) {
  FixedVector<char, Digits::limit> text;
  text.assign(digits.text());
  std::ranges::replace(text, 'A', '*');
  std::ranges::replace(text, 'B', '#');
  return text;
}

// The MCC and then the MNC, from their packed form (TS 24.008 10.5.1.3). Empty if they are no
// digits.
FixedVector<char, 6> mcc_and_mnc(Bytes packed) {
  FixedVector<char, 6> text;
  if (packed.size() != 3) return text;
  const auto add = [&text](int digit) {
    return digit <= 9 && text.push_back(static_cast<char>('0' + digit));
  };
  const int last = packed[1] >> 4;
  if (!add(packed[0] & 0xf) || !add(packed[0] >> 4) || !add(packed[1] & 0xf) ||
      !add(packed[2] & 0xf) || !add(packed[2] >> 4) || (last != 0xf && !add(last))) {
    text.clear();
  }
  return text;
}

}  // namespace

class RequestWriter::Ccr {
 public:
  Ccr(Builder& out, const RequestWriter& writer, const CreditRequest& request, const Ro& ro,
      Duration slice, const Moment& time)
      : out_(out), writer_(writer), request_(request), ro_(ro), slice_(slice), time_(time) {}

  // In the order of TS 32.299 6.4.2.
  void write(std::string_view session_host) {
    write_session_id(out_, session_host.empty() ? writer_.origin_host_ : session_host,
                     name_of(request_.session), is(RequestType::refund));
    out_.encoded(writer_.origin_to_application_);
    out_.text(Code::service_context_id, context());
    out_.u32(Code::cc_request_type, cc_request_type(request_.type));
    out_.u32(Code::cc_request_number, is(RequestType::refund) ? 0 : request_.number);
    out_.encoded(writer_.destination_host_);
    out_.time(Code::event_timestamp, time_.utc_of(request_.at));
    subscription(0, request_.subscriber);                                  // END_USER_E164
    subscription(1, request_.imsi);                                        // END_USER_IMSI
    if (is(RequestType::terminate)) out_.u32(Code::termination_cause, 1);  // LOGOUT
    if (is_event()) out_.u32(Code::requested_action, is(RequestType::refund) ? 1 : 0);
    if (request_.wants_advice) out_.u32(Code::aoc_request_type, 1);  // AoC_FULL
    if (ro_.multiple_services) {
      out_.u32(Code::multiple_services_indicator, 1);
      out_.group(Code::multiple_services_credit_control, [&] { credit(); });
    } else {
      credit();
    }
    service_information();
  }

 private:
  bool is(RequestType type) const { return request_.type == type; }
  bool is_event() const { return is(RequestType::debit) || is(RequestType::refund); }
  const Circumstances& circumstances() const {
    static const Circumstances none;
    return request_.circumstances ? *request_.circumstances : none;
  }

  const std::string& context() const {
    if (request_.medium == Medium::voice) return ro_.voice_context;
    return request_.medium == Medium::sms ? ro_.sms_context : ro_.data_context;
  }

  void subscription(std::uint32_t type, const Digits& digits) {
    if (digits.empty()) return;
    out_.group(Code::subscription_id, [&] {
      out_.u32(Code::subscription_id_type, type);
      out_.text(Code::subscription_id_data, digits.text());
    });
  }

  void credit() {
    if (!is(RequestType::terminate)) {
      out_.group(Code::requested_service_unit, [&] { units(requested()); });
    }
    if (!is_event()) {
      const bool changed = request_.before_change.has_value();
      if (changed) used(*request_.before_change, 0);
      if (request_.used) used(*request_.used, changed ? std::optional(1U) : std::nullopt);
    }
    out_.u32(Code::service_identifier, ro_.service_identifier.value_or(default_service_identifier));
    // RFC 8506 has neither of these at command level.
    if (ro_.multiple_services) {
      if (ro_.rating_group) out_.u32(Code::rating_group, *ro_.rating_group);
      if (request_.reason && !is_about_one_unit(*request_.reason)) reason(*request_.reason);
    }
    if (is(RequestType::refund) && !request_.refund.empty()) {
      out_.octets(Code::refund_information, request_.refund);
    }
  }

  Units requested() const {
    if (is_event() && request_.used) return *request_.used;
    if (request_.medium == Medium::sms) return {.messages = 1};
    if (ro_.multiple_services) return {};  // the OCS decides
    if (request_.medium == Medium::data) return {.octets = octets_asked_for};
    return {.seconds = std::chrono::ceil<std::chrono::seconds>(slice_).count()};
  }

  void used(const Units& amount, std::optional<std::uint32_t> tariff_change_usage) {
    out_.group(Code::used_service_unit, [&] {
      if (ro_.multiple_services && request_.reason && is_about_one_unit(*request_.reason)) {
        reason(*request_.reason);
      }
      if (tariff_change_usage) out_.u32(Code::tariff_change_usage, *tariff_change_usage);
      units(amount);
    });
  }

  void reason(Reason why) { out_.u32(Code::reporting_reason, static_cast<std::uint32_t>(why)); }

  void units(const Units& amount) {
    if (amount.seconds) out_.u32(Code::cc_time, *amount.seconds);
    if (amount.octets) out_.u64(Code::cc_total_octets, *amount.octets);
    if (amount.messages) out_.u64(Code::cc_service_specific_units, *amount.messages);
  }

  void service_information() {
    const UserLocation& location = circumstances().location;
    const bool ps = !location.cell.empty() || !location.network.empty() ||
                    !circumstances().access_point.empty();
    const bool ims = request_.medium != Medium::data && ro_.ims_information;
    const bool sms = request_.medium == Medium::sms;
    const bool vcs = request_.medium == Medium::voice && ro_.vcs_information &&
                     (request_.circumstances || request_.answered_at != never || request_.cause);
    if (!ps && !ims && !sms && !vcs) return;
    out_.group(Code::service_information, [&] {
      if (ps) out_.group(Code::ps_information, [&] { ps_information(); });
      if (ims) out_.group(Code::ims_information, [&] { ims_information(); });
      if (sms) out_.group(Code::sms_information, [&] { sms_information(); });
      if (vcs) out_.group(Code::vcs_information, [&] { vcs_information(); });
    });
  }

  void ps_information() {
    const Circumstances& known = circumstances();
    if (!known.access_point.empty()) {
      out_.text(Code::called_station_id, text_of(known.access_point));
    }
    if (const auto network = mcc_and_mnc(known.location.network); !network.empty()) {
      out_.text(Code::sgsn_mcc_mnc, text_of(network));
    }
    if (!known.location.cell.empty()) out_.octets(Code::user_location_info, known.location.cell);
  }

  void ims_information() {
    out_.u32(Code::role_of_node, role_of_node());
    out_.u32(Code::node_functionality, 6);  // AS
    telephone_uri(Code::calling_party_address, request_.calling);
    // An OCS may take the direction only together with the other party's address.
    if (request_.calling.empty() && request_.role == Role::terminating) {
      out_.text(Code::calling_party_address, "unknown");
    }
    called_party();
    // The party who forwards is the subscriber, and an OCS would rate this as the destination.
    if (request_.role != Role::forwarded) {
      telephone_uri(Code::requested_party_address, circumstances().redirecting);
    }
    if (const Digits& route = circumstances().routing_number; !route.empty()) {
      out_.octets(Code::number_portability_routing_information, octets_of(route.text()), false);
    }
  }

  std::uint32_t role_of_node() const {
    if (request_.role == Role::originating) return 0;
    return request_.role == Role::terminating ? 1 : 2;
  }

  // RFC 3966 5.1.5: a local number says where it is valid, by a global prefix or else a domain.
  void called_party() {
    if (request_.called_type == NumberType::e164 || request_.called.empty()) {
      return telephone_uri(Code::called_party_address, request_.called);
    }
    char prefix[] = "+65535";
    const char* end = std::to_chars(prefix + 1, std::end(prefix), request_.dial_country).ptr;
    const std::string_view context =
        request_.dial_country != 0 ? std::string_view(prefix, end) : writer_.origin_realm_;
    out_.joined(Code::called_party_address, "tel:", text_of(as_dialled(request_.called)),
                ";phone-context=", context);
  }

  void sms_information() {
    e164_address(Code::originator_sccp_address, circumstances().switch_address);
    e164_address(Code::smsc_address, circumstances().smsc_address);
    // An OCS takes a message that has a recipient for one that the subscriber sends.
    if (request_.role != Role::terminating) {
      out_.u32(Code::sm_message_type, 0);  // SUBMISSION
      if (!request_.called.empty()) {
        out_.group(Code::recipient_info, [&] {
          sms_address(Code::recipient_address, request_.called, request_.called_type);
        });
      }
    }
    if (!request_.calling.empty()) {
      sms_address(Code::originator_received_address, request_.calling, NumberType::e164);
    } else if (!request_.sender_name.empty()) {
      out_.group(Code::originator_received_address, [&] {
        out_.u32(Code::address_type, 5);  // Alphanumeric Shortcode
        std::uint8_t room[max_gsm_text(SenderName::limit)];
        Writer name(room);
        write_gsm_text(name, request_.sender_name.packed());
        out_.octets(Code::address_data, name.written());
      });
    }
  }

  void vcs_information() {
    const Circumstances& known = circumstances();
    if (!known.bearer_capability.empty()) {
      out_.octets(Code::bearer_capability, known.bearer_capability);
    }
    if (!known.call_reference.empty()) {
      out_.octets(Code::network_call_reference_number, known.call_reference);
    }
    address_string(Code::msc_address, known.switch_address);
    if (known.basic_service) {
      const Code kind = known.is_bearer_service ? Code::bearer_service : Code::teleservice;
      out_.group(Code::basic_service_code,
                 [&] { out_.octets(kind, bytes_of(*known.basic_service)); });
    }
    // Q.763 3.30: international, E.164, provided by the network.
    const std::uint8_t nature = known.location_number.odd() ? 0x84 : 0x04;
    packed(Code::isup_location_number, {nature, 0x13}, known.location_number, 0);
    address_string(Code::vlr_number, known.vlr_number);
    if (known.forwarding_pending) out_.u32(Code::forwarding_pending, 1);
    if (request_.cause) {
      out_.group(Code::isup_cause, [&] { out_.u32(Code::isup_cause_value, *request_.cause); });
    }
    if (request_.answered_at != never) {
      out_.time(Code::start_of_charging, time_.utc_of(request_.answered_at));
    }
  }

  void telephone_uri(Code code, const Digits& digits) {
    if (!digits.empty()) out_.joined(code, "tel:+", digits.text());
  }

  void sms_address(Code code, const Digits& digits, NumberType type) {
    constexpr std::uint32_t msisdn = 1;
    constexpr std::uint32_t numeric_short_code = 4;
    constexpr std::uint32_t other = 6;
    const std::uint32_t local = type == NumberType::short_code ? numeric_short_code : other;
    out_.group(code, [&] {
      out_.u32(Code::address_type, type == NumberType::e164 ? msisdn : local);
      out_.text(Code::address_data, text_of(as_dialled(digits)));
    });
  }

  // With no M bit, since some stacks know only the IP families.
  void e164_address(Code code, const Digits& digits) {
    if (digits.empty()) return;
    std::uint8_t room[2 + Digits::limit];
    Writer value(room);
    value.u16(8);
    value.put(octets_of(digits.text()));
    out_.octets(code, value.written(), false);
  }

  // TS 29.002's AddressString: international, E.164.
  void address_string(Code code, const Digits& digits) { packed(code, {0x91}, digits, 0xf); }

  void packed(Code code, std::initializer_list<std::uint8_t> head, const Digits& digits,
              std::uint8_t filler) {
    if (digits.empty()) return;
    std::uint8_t room[Digits::limit];
    Writer value(room);
    value.put(head);
    digits.pack(value, filler);
    out_.octets(code, value.written());
  }

  Builder& out_;
  const RequestWriter& writer_;
  const CreditRequest& request_;
  const Ro& ro_;
  Duration slice_;
  const Moment& time_;
};

RequestWriter::RequestWriter(const config::Diameter& settings)
    : origin_host_(settings.origin_host), origin_realm_(settings.origin_realm) {
  const auto encoded = [this](const auto& fill) {
    Builder out(buffer_);
    fill(out);
    const Bytes avps = out.finish();
    return std::vector(avps.begin(), avps.end());
  };
  origin_to_application_ = encoded([&](Builder& out) {
    out.text(Code::origin_host, settings.origin_host);
    out.text(Code::origin_realm, settings.origin_realm);
    if (!settings.destination_realm.empty()) {
      out.text(Code::destination_realm, settings.destination_realm);
    }
    out.u32(Code::auth_application_id, diameter::credit_control_application);
  });
  destination_host_ = encoded([&](Builder& out) {
    if (settings.destination_host) out.text(Code::destination_host, *settings.destination_host);
  });
}

// Inlined, each AVP's header is a constant.
[[gnu::flatten]] Bytes RequestWriter::write(const CreditRequest& request, const Ro& ro,
                                            Duration slice, const Moment& time,
                                            std::string_view session_host) {
  Builder out(buffer_);
  Ccr(out, *this, request, ro, slice, time).write(session_host);
  Bytes avps = out.finish();
  for (const AvpEdit& edit : ro.avps) {
    const auto& types = edit.request_types;
    if (!types.empty() && std::ranges::count(types, cc_request_type(request.type)) == 0) continue;
    Builder edited(spare_);
    apply_edit(edit, avps, edited);
    avps = edited.finish();
    buffer_.swap(spare_);
  }
  return avps;
}

std::vector<std::uint8_t> with_refund_information(Bytes avps, Bytes information) {
  AvpEdit edit{.value = std::vector(information.begin(), information.end())};
  if (Avps(avps).find(Code::multiple_services_credit_control)) {
    edit.path.push_back({number_of(Code::multiple_services_credit_control)});
  }
  edit.path.push_back({number_of(Code::refund_information), diameter::vendor_3gpp});
  std::vector<std::uint8_t> room(diameter::max_message_size);
  Builder out(room);
  apply_edit(edit, avps, out);
  const Bytes edited = out.finish();
  return {edited.begin(), edited.end()};
}

}  // namespace mehari::charging
