#include "services/lua/call_values.h"

#include "cap/offer_names.h"
#include "config/place.h"
#include "services/lua/methods.h"

namespace mehari::services::lua {
namespace {

// In the order of their enumeration.
constexpr std::string_view event_names[] = {
    "digits_collected", "route_failure",   "busy",           "no_answer",  "alerting", "answer",
    "mid_call",         "position_change", "service_change", "disconnect", "abandon"};

template <typename Enum>
Enum read_named(const Argument& name, std::span<const std::string_view> names, const char* wanted) {
  const auto found = std::ranges::find(names, name.text());
  if (found == names.end()) name.refuse(wanted);
  return static_cast<Enum>(found - names.begin());
}

void read_keys(const Argument& given, cap::Keys& keys) {
  if (!given.given()) return;
  for (const char key : given.text(cap::Keys::capacity())) {
    const std::size_t code = std::string_view("0123456789 *#").find(key);
    if (code == std::string_view::npos || key == ' ') given.refuse("one or two of 0 to 9, * and #");
    keys.push_back(static_cast<std::uint8_t>(code));
  }
}

// What a prompt's collection and a mid-call event have in common.
void read_key_rules(const Argument& rules, auto& into) {
  rules["fewest"].read(into.fewest);
  rules["most"].read(into.most);
  rules["between"].read(into.between_digits);
  read_keys(rules["ends_with"], into.end);
  read_keys(rules["starts_with"], into.start);
  read_keys(rules["cancel"], into.cancel);
}

cap::VariablePart read_part(const Argument& given) {
  cap::VariablePart part;
  given.with_only({"integer", "number", "price", "hour", "minute", "year", "month", "day"});
  given["integer"].read(part.integer);
  if (given["number"].given()) given["number"].read(part.number.emplace().signals);
  if (given["price"].given()) part.price = {given["price"].as<std::uint32_t>()};
  if (given["hour"].given())
    part.time = {given["hour"].as<std::uint8_t>(), given["minute"].as<std::uint8_t>()};
  if (given["year"].given()) {
    part.date = {given["year"].as<std::uint16_t>(), given["month"].as<std::uint8_t>(),
                 given["day"].as<std::uint8_t>()};
  }
  return part;
}

cap::PositionCriterion read_place(const Argument& given) {
  const std::string_view text = given.text();
  cap::PositionCriterion criterion{.between_systems = text == "between_systems",
                                   .between_networks = text == "between_networks",
                                   .between_switches = text == "between_switches"};
  if (criterion != cap::PositionCriterion{}) return criterion;
  constexpr std::string_view service_area = "sai:";
  const bool is_service_area = text.starts_with(service_area);
  const auto place = config::parse_place(text.substr(is_service_area ? service_area.size() : 0));
  if (!place || !place->area) given.refuse("a cell, a location area or a kind of handover");
  const cap::LocationAreaId area{{place->mcc, place->mnc, place->three_digit_mnc}, *place->area};
  if (place->cell) {
    (is_service_area ? criterion.service_area : criterion.cell) = {area, *place->cell};
  } else {
    criterion.area = area;
  }
  return criterion;
}

}  // namespace

std::string_view name_of(scf::Event event) { return event_names[static_cast<std::size_t>(event)]; }

scf::Event read_event(const Argument& name) {
  return read_named<scf::Event>(name, event_names, "an event");
}

cap::Offer read_offer(const Argument& name) {
  return read_named<cap::Offer>(name, cap::offer_names, "a function of phase 4");
}

cap::Treatment read_treatment(const Argument& options) {
  cap::Treatment treatment;
  options["category"].read(treatment.calling_category);
  options["alerting_pattern"].read(treatment.alerting_pattern);
  options["suppress_announcements"].read(treatment.suppress_announcements);
  options["suppress_n_csi"].read(treatment.suppress_n_csi);
  options["optimal_routing"].read(treatment.optimal_routing);
  options["user_group"].read(treatment.user_group.interlock);
  options["outgoing_access"].read(treatment.user_group.outgoing_access);
  options["charge_number"].read(treatment.north_american.charge_number);
  options["originating_line"].read(treatment.north_american.originating_line);
  if (options["carrier"].given())
    options["carrier"].read(treatment.north_american.carrier.emplace().id);
  if (options["present"].given())
    treatment.generic_numbers.push_back({options["present"].number()});
  return treatment;
}

cap::Connect read_connect(const cap::Number& number, const Argument& options) {
  cap::Connect connect;
  connect.destination = number;
  options.with_only({"category", "alerting_pattern", "suppress_announcements", "suppress_n_csi",
                     "optimal_routing", "user_group", "outgoing_access", "charge_number",
                     "originating_line", "carrier", "present", "leg", "original_called",
                     "redirecting", "redirection_reason", "o_csi", "calling", "cut_and_paste"});
  connect.treatment = read_treatment(options);
  options["leg"].read(connect.leg);
  options["original_called"].read(connect.original_called);
  options["redirecting"].read(connect.redirecting);
  if (const Argument reason = options["redirection_reason"]; reason.given()) {
    reason.read(connect.redirection.emplace().reason);
  }
  options["o_csi"].read(connect.o_csi_applicable);
  options["calling"].read(connect.calling);
  options["cut_and_paste"].read(connect.cut_and_paste);
  return connect;
}

scf::Prompt read_prompt(const Argument& given) {
  if (!given.is_table()) return scf::Prompt::message(given.as<std::uint32_t>());
  given.with_only({"message", "parts", "text", "tone", "repetitions", "duration", "interval",
                   "language", "srf", "leg"});
  scf::Prompt prompt;
  given["language"].read(prompt.language);
  if (given["tone"].given()) {
    prompt.information.tone = {given["tone"].as<std::uint32_t>()};
    given["duration"].read(prompt.information.tone->duration);
    return prompt;
  }
  cap::Announcement& announcement = prompt.information.announcement.emplace();
  if (const Argument message = given["message"]; message.is_table()) {
    for (std::size_t at = 0; at < message.size(announcement.messages.capacity()); ++at) {
      announcement.messages.push_back(message.item(at).as<std::uint32_t>());
    }
  } else if (!given["text"].given()) {
    announcement.messages.push_back(message.as<std::uint32_t>());
  }
  const Argument parts = given["parts"];
  for (std::size_t at = 0; at < parts.size(announcement.parts.capacity()); ++at) {
    announcement.parts.push_back(read_part(parts.item(at)));
  }
  given["text"].read(announcement.text);
  given["repetitions"].read(announcement.repetitions);
  given["duration"].read(announcement.duration);
  given["interval"].read(announcement.interval);
  return prompt;
}

cap::Collection read_collection(const Argument& keys) {
  keys.with_only({"fewest", "most", "between", "ends_with", "starts_with", "cancel", "first",
                  "interruptible"});
  cap::Collection collection;
  read_key_rules(keys, collection);
  if (!keys["most"].given()) collection.most = collection.end.empty() ? collection.fewest : 16;
  keys["first"].read(collection.first_digit);
  keys["interruptible"].read(collection.interruptible);
  return collection;
}

cap::Bursts read_bursts(const Argument& given) {
  cap::Bursts bursts;
  given.with_only({"count", "between_bursts", "tones", "tone", "between_tones", "before_end"});
  given["count"].read(bursts.count);
  given["between_bursts"].read(bursts.between_bursts);
  given["tones"].read(bursts.tones);
  given["tone"].read(bursts.tone);
  given["between_tones"].read(bursts.between_tones);
  return bursts;
}

scf::Grant read_grant(const Argument& given) {
  if (!given.is_table()) return {given.time<cap::Deciseconds>()};
  given.with_only({"seconds", "last", "warning", "tariff_switch_in"});
  scf::Grant grant{given["seconds"].time<cap::Deciseconds>(), given["last"].flag()};
  if (const Argument warning = given["warning"]; warning.is_table()) {
    grant.warning_bursts = {.bursts = read_bursts(warning)};
    warning["before_end"].read(grant.warning_bursts->before_end);
  } else {
    grant.warning_tone = warning.flag();
  }
  given["tariff_switch_in"].read(grant.tariff_switch_in);
  return grant;
}

cap::CallGap read_gap(const Argument& given) {
  using enum cap::NumberQualifier;
  given.with_only({"service_key", "called_prefix", "calling_prefix", "duration", "interval",
                   "cause", "prompt"});
  cap::CallGap gap{.duration = given["duration"].time<cap::Seconds>(),
                   .interval = cap::CallGap::admit_none,
                   .control = cap::GapControl::manual};
  given["interval"].read(gap.interval);
  given["service_key"].read(gap.criteria.service_key);
  if (given["called_prefix"].given())
    gap.criteria.called = {given["called_prefix"].number(), additional_called};
  if (given["calling_prefix"].given())
    gap.criteria.calling = {given["calling_prefix"].number(), additional_calling};
  if (given["cause"].given()) given["cause"].read(gap.cause.emplace().value);
  if (given["prompt"].given()) gap.information = read_prompt(given["prompt"]).information;
  return gap;
}

scf::Watch read_watch(const Argument& event, const Argument& options, Places& places) {
  options.with_only({"leg", "mode", "rearm", "timeout", "keys", "places"});
  scf::Watch watch{.event = read_event(event), .mode = read_mode(options["mode"])};
  if (watch.event == scf::Event::abandon) watch.leg = cap::Leg::calling;
  options["leg"].read(watch.leg);
  options["rearm"].read(watch.rearm);
  options["timeout"].read(watch.timeout);
  if (const Argument keys = options["keys"]; keys.given()) {
    read_key_rules(
        keys.with_only({"fewest", "most", "between", "ends_with", "starts_with", "cancel"}),
        watch.keys.emplace());
  }
  const Argument listed = options["places"];
  for (std::size_t at = 0; at < listed.size(Places::capacity()); ++at)
    places.push_back(read_place(listed.item(at)));
  watch.places = places;
  return watch;
}

}  // namespace mehari::services::lua
