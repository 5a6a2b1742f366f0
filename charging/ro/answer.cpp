#include "charging/ro/ro.h"

namespace mehari::charging {
namespace {

// RFC 8506 8.65 to 8.68.
constexpr Code redirect_server_extension = diameter::make_code(665, 0);
constexpr Code redirect_address_sip_uri = diameter::make_code(668, 0);
constexpr Code qos_final_unit_indication = diameter::make_code(669, 0);

std::uint32_t saturated(std::uint64_t value) {
  return static_cast<std::uint32_t>(std::min<std::uint64_t>(value, UINT32_MAX));
}

// Value-Digits and Exponent.
struct Decimal {
  std::int64_t digits = 0;
  std::int64_t exponent = 0;

  // Times `factor` and ten to the `shift`, to the nearest whole number that fits.
  std::uint32_t scaled(int shift, const Decimal& factor) const {
    if (digits <= 0 || factor.digits <= 0) return 0;
    __uint128_t value = static_cast<__uint128_t>(digits) * static_cast<__uint128_t>(factor.digits);
    std::int64_t power = exponent + factor.exponent + shift;
    for (; power > 0 && value <= UINT32_MAX; --power) value *= 10;
    for (; power < 0 && value != 0; ++power) value = (value + (power == -1 ? 5 : 0)) / 10;
    return value > UINT32_MAX ? UINT32_MAX : static_cast<std::uint32_t>(value);
  }
};

constexpr Decimal decimal_one{1, 0};

std::optional<Decimal> read_decimal(Avps avps) {
  const auto digits = avps.u64(Code::value_digits);
  if (!digits) return std::nullopt;
  return Decimal{static_cast<std::int64_t>(*digits),
                 static_cast<std::int32_t>(avps.u32(Code::exponent).value_or(0))};
}

// The first rate by time, and the sum of the charges for setting up.
std::optional<Tariff> read_tariff(Avps avps) {
  constexpr std::uint32_t unit_time = 0;
  constexpr std::uint32_t unit_money = 1;
  constexpr std::uint32_t setup_charge = 3;
  const Decimal scale = read_decimal(avps.group(Code::scale_factor)).value_or(decimal_one);
  std::optional<Tariff> tariff;
  while (auto avp = avps.next()) {
    if (avp->code != Code::rate_element) continue;
    const Avps rate = avp->group();
    const auto price = read_decimal(rate.group(Code::unit_cost));
    if (!price) continue;
    if (!tariff) tariff.emplace();
    const std::uint64_t cost = price->scaled(2, scale);
    const auto unit = rate.u32(Code::cc_unit_type);
    if (rate.u32(Code::charge_reason_code) == setup_charge || unit == unit_money) {
      tariff->setup_cost = saturated(tariff->setup_cost + cost);
    } else if (unit == unit_time && tariff->each_seconds == 0) {
      tariff->cost = saturated(cost);
      tariff->each_seconds =
          read_decimal(rate.group(Code::unit_value)).value_or(decimal_one).scaled(0, decimal_one);
    }
  }
  return tariff;
}

// "tel:+999123", "sip:999123@host;user=phone", or bare digits.
Digits telephone_number(std::string_view address) {
  for (const std::string_view start : {"tel:", "sip:", "sips:", "+"}) {
    if (address.starts_with(start)) address.remove_prefix(start.size());
  }
  FixedVector<char, Digits::limit> number;
  for (const char each : address.substr(0, address.find_first_of("@;"))) {
    if (each == '-') continue;
    if (each < '0' || each > '9' || !number.push_back(each)) return {};
  }
  return Digits::parse({number.data(), number.size()}).value_or(Digits{});
}

struct AskedService {
  std::optional<std::uint32_t> identifier;
  std::optional<std::uint32_t> rating_group;
};

AskedService service_of(Avps request) {
  const auto credit = request.find(Code::multiple_services_credit_control);
  Avps avps = credit ? credit->group() : request;
  AskedService asked;
  while (auto avp = avps.next()) {
    if (avp->code == Code::service_identifier && !asked.identifier) asked.identifier = avp->u32();
    if (avp->code == Code::rating_group && !asked.rating_group) asked.rating_group = avp->u32();
  }
  return asked;
}

// How surely a Multiple-Services-Credit-Control of an answer is about the one that was `asked`,
// or 0 if it is about another. RFC 8506 8.16: where there is a Service-Identifier, it decides.
// It reads `answered` to its end.
int relevance(Avps& answered, const AskedService& asked) {
  const auto& [our_service, our_group] = asked;
  std::optional<std::uint32_t> group;
  bool has_group = false;
  bool names_ours = false;
  bool names_any = false;
  while (auto avp = answered.next()) {
    if (avp->code == Code::service_identifier) {
      names_any = true;
      names_ours |= our_service && avp->u32() == our_service;
    } else if (avp->code == Code::rating_group && !has_group) {
      has_group = true;
      group = avp->u32();
    }
  }
  if (names_ours) return group == our_group ? 5 : 4;
  if (names_any && our_service) return 0;
  if (group && our_group) return group == our_group ? 3 : 0;
  // A request with no Rating-Group leaves it to the OCS to put the service in one.
  return group || names_any ? 1 : 2;
}

class Cca {
 public:
  Cca(ParsedAnswer& parsed, Utc now, ToleratedAvps tolerated)
      : parsed_(parsed), credit_(parsed.credit), now_(now), tolerated_(tolerated) {}

  void read(Avps avps, Avps request) {
    std::optional<AskedService> asked;
    std::optional<Avps> services;
    int best = 0;
    each(avps, [&](const Avp& avp) {
      if (avp.code == Code::multiple_services_credit_control) {
        if (!asked) asked = service_of(request);
        Avps members = avp.group();
        const int each_one = relevance(members, *asked);
        if (!members.ok()) parsed_.fault = result::invalid_avp_length;
        if (each_one > best) services = avp.group();
        best = std::max(best, each_one);
      } else {
        command_level(avp);
      }
    });
    credit_.result = parsed_.outer;
    credit_.ends_session = !result::is_success(parsed_.outer);
    if (services) service_level(*services);
    drop_idle_threshold(&Units::seconds);
    drop_idle_threshold(&Units::octets);
    drop_idle_threshold(&Units::messages);
  }

 private:
  void service_level(Avps avps) {
    each(avps, [&](const Avp& avp) {
      if (avp.code != Code::result_code) return either_level(avp);
      const std::uint32_t inner = need(avp.u32());
      if (result::is_success(parsed_.outer) && !result::is_success(inner)) credit_.result = inner;
    });
  }

  // A threshold as large as its grant would have each answer bring the next request at once, and
  // after the final units there are none to ask for.
  template <typename Count>
  void drop_idle_threshold(std::optional<Count> Units::*unit) {
    std::optional<Count>& threshold = credit_.threshold.*unit;
    if (credit_.final_action || threshold == 0U || threshold >= credit_.granted.*unit) {
      threshold.reset();
    }
  }

  template <typename Visit>
  void each(Avps avps, const Visit& visit) {
    while (auto avp = avps.next()) {
      if (avp->mandatory && !is_understood(avp->code, tolerated_) && !parsed_.unknown_avp) {
        parsed_.unknown_avp = avp->code;
        parsed_.fault = result::avp_unsupported;
      }
      visit(*avp);
    }
    if (!avps.ok()) parsed_.fault = result::invalid_avp_length;
  }

  template <typename T>
  T need(std::optional<T> value) {
    if (!value) parsed_.fault = result::invalid_avp_length;
    return value.value_or(T{});
  }

  void command_level(const Avp& avp) {
    switch (avp.code) {
      case Code::session_id: parsed_.session_id = avp.text(); break;
      case Code::origin_host: parsed_.origin_host = avp.text(); break;
      case Code::result_code: parsed_.outer = need(avp.u32()); break;
      case Code::cc_session_failover: parsed_.session_failover = need(avp.u32()) != 0; break;
      case Code::redirect_host: parsed_.redirect_hosts.push_back(avp.text()); break;
      case Code::experimental_result:
        parsed_.outer = need(avp.group().u32(Code::experimental_result_code));
        break;
      case Code::cost_information:
        if (const auto cost = read_decimal(avp.group().group(Code::unit_value))) {
          credit_.cost = cost->scaled(2, decimal_one);
        }
        break;
      case Code::service_information: advice(avp.group().group(Code::aoc_information)); break;
      default: either_level(avp);
    }
  }

  void either_level(const Avp& avp) {
    switch (avp.code) {
      case Code::granted_service_unit: grant(avp.group()); break;
      case Code::validity_time:
        if (const auto seconds = need(avp.u32())) credit_.validity = std::chrono::seconds(seconds);
        break;
      case Code::final_unit_indication: final_units(avp.group()); break;
      case Code::time_quota_threshold: credit_.threshold.seconds = need(avp.u32()); break;
      case Code::volume_quota_threshold: credit_.threshold.octets = need(avp.u32()); break;
      case Code::unit_quota_threshold: credit_.threshold.messages = need(avp.u32()); break;
      case Code::aoc_information: advice(avp.group()); break;
      case Code::refund_information: credit_.refund.assign(avp.data); break;
      default:
        if (avp.code == qos_final_unit_indication) final_units(avp.group());
    }
  }

  void grant(Avps avps) {
    Units& granted = credit_.granted;
    std::optional<std::uint64_t> both_ways;
    each(avps, [&](const Avp& avp) {
      switch (avp.code) {
        case Code::cc_time: granted.seconds = need(avp.u32()); break;
        case Code::cc_total_octets: granted.octets = need(avp.u64()); break;
        case Code::cc_input_octets:
        case Code::cc_output_octets:
          both_ways = both_ways.value_or(0) + saturated(need(avp.u64()));
          break;
        case Code::cc_service_specific_units: granted.messages = saturated(need(avp.u64())); break;
        case Code::tariff_time_change: tariff_change(need(avp.time())); break;
        default: break;
      }
    });
    if (!granted.octets) granted.octets = both_ways;
  }

  void tariff_change(Utc at) { credit_.tariff_change_in = std::max<Duration>(at - now_, 0s); }

  [[gnu::noinline]] void final_units(Avps avps) {
    credit_.final_action = CreditAnswer::FinalAction::terminate;
    each(avps, [&](const Avp& avp) {
      if (avp.code == Code::final_unit_action) {
        const std::uint32_t action = need(avp.u32());
        if (action <= 2) credit_.final_action = static_cast<CreditAnswer::FinalAction>(action);
      } else if (avp.code == Code::redirect_server) {
        credit_.redirect = telephone_number(avp.group().text(Code::redirect_server_address));
      } else if (avp.code == redirect_server_extension && credit_.redirect.empty()) {
        credit_.redirect = telephone_number(avp.group().text(redirect_address_sip_uri));
      }
    });
  }

  [[gnu::noinline]] void advice(Avps avps) {
    const Avps tariffs = avps.group(Code::tariff_information);
    if (const auto tariff = read_tariff(tariffs.group(Code::current_tariff))) {
      credit_.tariff = tariff;
      credit_.next_tariff = read_tariff(tariffs.group(Code::next_tariff));
    }
    const auto change = tariffs.find(Code::tariff_time_change);
    if (change && !credit_.tariff_change_in) tariff_change(need(change->time()));
  }

  ParsedAnswer& parsed_;
  CreditAnswer& credit_;
  Utc now_;
  ToleratedAvps tolerated_;
};

}  // namespace

[[gnu::flatten]] ParsedAnswer parse_answer(Avps avps, Utc now, Bytes request,
                                           ToleratedAvps tolerated) {
  ParsedAnswer parsed;
  Cca(parsed, now, tolerated).read(avps, Avps(request));
  return parsed;
}

}  // namespace mehari::charging
