#include "cli/ctl/views.h"

#include <fmt/core.h>

#include "cli/ctl/text.h"

namespace mehari::cli::ctl {
namespace {

// A shell would end the command at the semicolon, and the node takes a dash for it.
std::string call_id(const Json& call, const char* key = "call_id") {
  std::string id = cell(call, key);
  std::ranges::replace(id, ';', '-');
  return id;
}

std::string percent(const Json& object, const char* key) {
  return fmt::format("{:.0f}%", 100 * object.at(key).get<double>());
}

std::string whole(const Json& object, const char* key) {
  return fmt::format("{:.0f}", object.at(key).get<double>());
}

std::string as_seconds(const Json& object, const char* key) {
  if (object.at(key).is_null()) return "-";
  return fmt::format("{} s", object.at(key).get<double>() / 1000);
}

std::string to_the_second(const Json& object, const char* key) {
  const std::string time = cell(object, key);
  const std::size_t dot = time.find('.');
  return dot == std::string::npos ? time : time.substr(0, dot) + "Z";
}

std::string count(const Json& object, const char* key) {
  return std::to_string(object.at(key).size());
}

std::string units_of(const Json& charge, const char* /*key*/ = nullptr) {
  std::string text;
  for (const auto& [key, unit] :
       {std::pair("seconds", "s"), std::pair("octets", "octets"), std::pair("messages", "SMS")}) {
    if (charge.at(key).is_null()) continue;
    text += fmt::format("{}{} {}", text.empty() ? "" : ", ", cell(charge, key), unit);
  }
  return charge.at("refund").get<bool>() ? "refund of " + text : text;
}

void show_changed_charge(const char* done, const Json& charge) {
  fmt::print("{} {}: {} of {}\n", done, cell(charge, "id"), units_of(charge),
             cell(charge, "subscriber"));
}

Column::Format or_else(const char* word, const Column::Format& format = cell) {
  return [=](const Json& object, const char* key) {
    return object.at(key).is_null() ? word : format(object, key);
  };
}

Column::Format of_call(const Column::Format& format = cell) {
  return [=](const Json& ladder, const char* key) { return format(ladder.at("call"), key); };
}

Json only(const char* list, const Json& row) { return {{list, Json::array({row})}}; }

void show_cores(const Json& status) {
  print_table(
      status.at("cores"),
      {{"CORE", "id"}, {"ROLES", "roles"}, {"LOAD", "load", percent}, {"STALLED", "stalled"}},
      "no cores");
}

void show_ports(const Json& status) {
  print_table(status.at("ports"), {{"PORT", "name"}, {"UP", "up"}}, "no ports");
}

void show_cluster(const Json& cluster) {
  fmt::print("\n");
  print_members(
      {{"cluster", fmt::format("{}: {}", cell(cluster, "name"), or_else("up")(cluster, "fault"))},
       {"checkpoints", fmt::format("{} calls, with a lag of {} ms", cell(cluster, "checkpointed"),
                                   whole(cluster, "lag_ms"))}});
  const auto range = [](const Json& node, const char* key) {
    return fmt::format("{:#010x} to {:#010x}", node.at(key).at(0).get<std::uint32_t>(),
                       node.at(key).at(1).get<std::uint32_t>());
  };
  print_table(cluster.at("nodes"),
              {{"NODE", "name"},
               {"STATE", "state"},
               {"LIVE", "live"},
               {"TRANSACTION IDS", "transaction_ids", range}},
              "no node is heard");
}

void show_services(const Json& status) {
  Json services = Json::array();
  for (const Json& each : status.at("services")) {
    if (!each.at("name").is_null() || !each.at("outcomes").empty()) services.push_back(each);
  }
  print_table(services, {{"SERVICE", "name", or_else("(none)")}, {"ENDED CALLS", "outcomes"}},
              "no services");
}

}  // namespace

void Printer::operator()(const Json& answer, View view) const {
  if (!json) return view(answer);
  fmt::print("{}\n", answer.dump(-1, ' ', true));
}

void show_status(const Json& status) {
  const Json& file = status.at("configuration");
  const Json& calls = status.at("calls");
  print_members(
      {{"node", fmt::format("{}, version {}", cell(status, "node"), cell(status, "version"))},
       {"state", fmt::format("{}, {}", cell(status, "state"),
                             status.at("ready").get<bool>() ? "ready" : "not ready")},
       {"started", to_the_second(status, "started_at")},
       {"file", fmt::format("{}, loaded {}", cell(file, "file"), to_the_second(file, "loaded_at"))},
       {"reloads",
        fmt::format("{}; configurations in use: {}", cell(file, "reloads"), cell(file, "in_use"))},
       {"calls",
        fmt::format("{} live of {}; {} begun, {} failed", cell(calls, "live"),
                    cell(calls, "capacity"), cell(calls, "begun"), cell(calls, "failed"))}});
  const std::pair<const char*, View> parts[] = {
      {"alarms", show_alarms}, {"cores", show_cores}, {"ports", show_ports},
      {"links", show_links},   {"ocs", show_ocs},     {"services", show_services},
      {"gaps", show_gaps}};
  for (const auto& [list, view] : parts) {
    if (status.at(list).empty()) continue;
    fmt::print("\n");
    view(status);
  }
  if (const auto cluster = status.find("cluster"); cluster != status.end() && !cluster->is_null())
    show_cluster(*cluster);
}

void show_state(const Json& status) {
  fmt::print("{} is {}\n", cell(status, "node"), cell(status, "state"));
}

void show_reload(const Json& status) {
  fmt::print("{} has reloaded {}\n", cell(status, "node"),
             cell(status.at("configuration"), "file"));
}

void show_restart(const Json& status) {
  fmt::print("{} has restarted as version {}; live calls: {}\n", cell(status, "node"),
             cell(status, "version"), cell(status.at("calls"), "live"));
}

void show_history(const Json& answer) {
  print_table(answer.at("samples"),
              {{"AT", "at", to_the_second},
               {"CALLS/S", "calls_per_second", whole},
               {"FAILED/S", "failures_per_second", whole},
               {"LIVE", "live"},
               {"LOAD", "load", percent},
               {"P50 MS", "answer_p50_ms"},
               {"P99 MS", "answer_p99_ms"},
               {"OCS P50 MS", "ocs_p50_ms"},
               {"OCS P99 MS", "ocs_p99_ms"}},
              "no samples yet");
}

void show_alarms(const Json& answer) {
  print_table(answer.at("alarms"),
              {{"ALARM", "name"},
               {"SUBJECT", "subject"},
               {"SEVERITY", "severity"},
               {"RAISED", "raised_at", to_the_second},
               {"TEXT", "text"}},
              "no alarms");
}

void show_links(const Json& answer) {
  print_table(answer.at("links"),
              {{"LINK", "name"},
               {"STATE", "state"},
               {"BLOCKED", "blocked"},
               {"RECEIVED", "received"},
               {"SENT", "sent"}},
              "no links");
  Json paths = Json::array();
  for (const Json& link : answer.at("links")) {
    for (Json path : link.value("paths", Json::array())) {
      path["link"] = link.at("name");
      paths.push_back(std::move(path));
    }
  }
  if (paths.empty()) return;
  fmt::print("\n");
  print_table(paths,
              {{"LINK", "link"},
               {"PATH", "address"},
               {"STATE", "state"},
               {"PRIMARY", "primary"},
               {"ROUND TRIP MS", "round_trip_ms"},
               {"WINDOW", "window"},
               {"RETRANSMISSIONS", "retransmissions"}},
              "");
}

void show_link(const Json& link) { show_links(only("links", link)); }

void show_ocs(const Json& answer) {
  print_table(answer.at("ocs"),
              {{"OCS", "name"},
               {"STATE", "state"},
               {"ADDRESS", "address"},
               {"PORT", "port"},
               {"PRIORITY", "priority"},
               {"WEIGHT", "weight"}},
              "no OCS is configured");
}

void show_calls(const Json& answer) {
  print_table(answer.at("calls"),
              {{"CALL", "call_id", call_id},
               {"SERVICE", "service"},
               {"KIND", "kind"},
               {"CALLING", "calling"},
               {"CALLED", "called"},
               {"STARTED", "started_at", to_the_second},
               {"TALK", "duration_ms", as_seconds}},
              "no live calls");
  if (answer.at("more").get<bool>()) fmt::print("and more: raise --limit, or give a number\n");
}

void show_call(const Json& call) { print_members(call); }

void show_released(const Json& call) {
  fmt::print("released {}, from {} to {}\n", call_id(call), cell(call, "calling"),
             cell(call, "called"));
}

void show_placed(const Json& answer) { fmt::print("placed {}\n", call_id(answer)); }

void show_charges(const Json& answer) {
  const Json& charges = answer.at("charges");
  print_table(charges,
              {{"CHARGE", "id"},
               {"CALL", "call_id", call_id},
               {"SUBSCRIBER", "subscriber"},
               {"UNITS", "seconds", units_of},
               {"STATE", "state"},
               {"RESULT", "result"},
               {"REPORTED", "reported_at", to_the_second}},
              "no charges");
  if (answer.at("more").get<bool>() && !charges.empty()) {
    fmt::print("and more: raise --limit, or give --after {}\n", cell(charges.back(), "id"));
  }
}

void show_resent(const Json& charge) { show_changed_charge("resending", charge); }

void show_written_off(const Json& charge) { show_changed_charge("wrote off", charge); }

void show_gaps(const Json& answer) {
  print_table(answer.at("gaps"),
              {{"GAP", "id"},
               {"SERVICE KEY", "service_key", or_else("any")},
               {"CALLED", "called_prefix", or_else("any")},
               {"ONE CALL IN", "interval_ms", or_else("none passes", as_seconds)},
               {"ENDS", "ends_at", or_else("never", to_the_second)}},
              "no gaps");
}

void show_gap(const Json& gap) { show_gaps(only("gaps", gap)); }

void show_tables(const Json& answer) {
  print_table(answer.at("tables"), {{"TABLE", "name"}, {"EDITABLE", "editable"}, {"PATH", "path"}},
              "no number tables");
}

void show_number(const Json& number) {
  fmt::print("{}\n", or_else("none")(number, "routing_number"));
}

void show_log_level(const Json& answer) { fmt::print("{}\n", cell(answer, "level")); }

void show_traces(const Json& answer) {
  print_table(answer.at("traces"),
              {{"TRACE", "id"},
               {"NUMBER", "number"},
               {"ACTIVE", "active"},
               {"FOUND", "ladders", count},
               {"AT MOST", "calls"},
               {"ENDS", "ends_at", to_the_second}},
              "no traces");
}

void show_trace(const Json& trace) {
  show_traces(only("traces", trace));
  if (trace.at("ladders").empty()) return;
  fmt::print("\n");
  show_ladder_heads(trace);
}

void show_ladder_heads(const Json& answer) {
  print_table(answer.at("ladders"),
              {{"LADDER", "id"},
               {"STARTED", "started_at", of_call(to_the_second)},
               {"SERVICE", "service", of_call()},
               {"CALLING", "calling", of_call()},
               {"CALLED", "called", of_call()},
               {"OUTCOME", "outcome", of_call(or_else("live"))}},
              "no call has failed");
}

void show_ladder(const Json& ladder) {
  const Json& call = ladder.at("call");
  fmt::print("call {} at {}: {} to {}, {}, {}{}\n{}\n", call_id(call), cell(call, "started_at"),
             cell(call, "calling"), cell(call, "called"), or_else("no service")(call, "service"),
             or_else("live")(call, "outcome"),
             ladder.at("whole").get<bool>() ? "" : " (messages are missing)",
             printable_lines(ladder.at("text").get<std::string>()));
}

}  // namespace mehari::cli::ctl
