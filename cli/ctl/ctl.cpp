#include "cli/ctl/ctl.h"

#include <cmath>

#include "cli/ctl/follow.h"
#include "cli/ctl/text.h"
#include "cli/option_checks.h"

namespace mehari::cli {
namespace ctl {
namespace {

// A large number table is read in this time.
constexpr std::chrono::minutes reload_patience{10};
constexpr double month = 30 * 86'400;

class Commands {
 public:
  explicit Commands(CLI::App& parent);
  void run() const;

 private:
  using Action = std::function<void(const Client&)>;

  void add_watching();
  void add_links();
  void add_calls();
  void add_charges();
  void add_gaps();
  void add_numbers();
  void add_control();
  void add_tracing();

  CLI::App* add(CLI::App* parent, const char* name, const char* help, Action action);
  // One request. Each {} in the path stands for one of the command's arguments, in turn.
  CLI::App* add(CLI::App* parent, const char* name, const char* help, const char* method,
                const char* path, View view);
  void add_argument(CLI::App* command, const char* name, const char* help, int place = 0);
  void add_pcap_option(CLI::App* command);
  std::string filled(const char* path) const;

  // Options that become a member of the request's body.
  template <typename Value>
  CLI::Option* add_field(CLI::App* command, const char* name, const char* key, const char* help) {
    return command->add_option_function<Value>(
        name, [this, key](const Value& value) { body_[key] = value; }, help);
  }
  void add_time_field(CLI::App* command, const char* name, const char* key, double least,
                      double most, const char* help);

  CLI::App* ctl_;
  std::map<const CLI::App*, Action> actions_;
  Target target_;
  Printer print_;
  std::array<std::string, 2> arguments_;
  Json body_ = Json::object();
  std::optional<std::string> pcap_;
  std::optional<std::string> number_;
  std::optional<std::string> state_;
  std::optional<std::string> after_;
  unsigned most_rows_ = 100;
  bool no_wait_ = false;
};

Commands::Commands(CLI::App& parent)
    : ctl_(parent.add_subcommand("ctl", "Watch and control a running node")) {
  ctl_->require_subcommand(1);
  ctl_->add_option("--node", target_.node, "Its management address, or a URL")
      ->capture_default_str();
  ctl_->add_option("--token-file", target_.token_file, "Holds the node's token");
  ctl_->add_option("--tls-ca", target_.ca, "Use TLS, and trust the authorities in this PEM file");
  ctl_->add_flag("--json", print_.json, "Print each answer as one JSON object");
  add_watching();
  add_links();
  add_calls();
  add_charges();
  add_gaps();
  add_numbers();
  add_control();
  add_tracing();
}

void Commands::run() const {
  const CLI::App* chosen = ctl_;
  while (!chosen->get_subcommands().empty()) chosen = chosen->get_subcommands().front();
  const Client node(target_);
  try {
    actions_.at(chosen)(node);
  } catch (const Json::exception& error) {
    throw std::runtime_error(fmt::format("{} does not answer as a node does: {}", node.origin(),
                                         printable(error.what())));
  }
}

void Commands::add_watching() {
  add(ctl_, "status", "Show the node at a glance", "GET", "status", show_status);
  add(ctl_, "alarms", "List the raised alarms", "GET", "alarms", show_alarms);
  add(ctl_, "history", "List the last 300 seconds' rates and latencies", "GET", "history",
      show_history);
  add(ctl_, "metrics", "Print the Prometheus metrics",
      [](const Client& node) { fmt::print("{}", printable_lines(node.download("/metrics"))); });
  add(ctl_, "ocs", "List the Diameter peers", "GET", "ocs", show_ocs);
}

void Commands::add_links() {
  CLI::App* links = add(ctl_, "links", "List, block and unblock links", "GET", "links", show_links);
  CLI::App* block =
      add(links, "block", "Take a link out of service", "POST", "links/{}/block", show_link);
  block->add_flag_callback(
      "--force", [this] { body_["force"] = true; }, "Even the last one, while calls are live");
  CLI::App* unblock =
      add(links, "unblock", "Let a link come up again", "POST", "links/{}/unblock", show_link);
  for (CLI::App* command : {block, unblock}) add_argument(command, "LINK", "Its name");
}

void Commands::add_calls() {
  CLI::App* calls = add(ctl_, "calls", "List, release and place calls", [this](const Client& node) {
    print_(node.get(fmt::format("calls?limit={}{}", most_rows_,
                                number_ ? "&number=" + url_encoded(*number_) : "")),
           show_calls);
  });
  CLI::Option* number = calls->add_option("NUMBER", number_, "Only calls with this number or IMSI");
  calls->add_option("--limit", most_rows_, "The most to list")
      ->capture_default_str()
      ->check(between(1, 1000));
  for (CLI::App* command : {add(calls, "show", "Show one live call", "GET", "calls/{}", show_call),
                            add(calls, "release", "End a call, and charge it up to now", "DELETE",
                                "calls/{}", show_released)}) {
    add_argument(command, "CALL", "Its id");
  }
  CLI::App* place = add(calls, "place", "Have a switch ring a number, or ring two and join them",
                        "POST", "calls", show_placed);
  add_field<std::string>(place, "CALLED", "called", "International number")->required();
  add_field<std::string>(place, "--calling", "calling", "Ring this number first; needs cap4");
  add_field<std::string>(place, "--point-code", "point_code", "The switch's, or its STP's")
      ->required();
  add_field<std::string>(place, "--global-title", "global_title", "The switch's");
  add_field<int>(place, "--ssn", "ssn", "The switch's; by default 146")->check(between(2, 254));
  add_field<std::string>(place, "--phase", "phase", "By default cap4")
      ->check(CLI::IsMember({"cap4", "cs1", "cs2"}));
  add_field<std::string>(place, "--service", "service", "A Lua service that conducts the call");
  for (CLI::App* command : calls->get_subcommands({})) command->excludes(number);
}

void Commands::add_charges() {
  const auto list = [this](const Client& node) {
    print_(
        node.get(fmt::format("charges?limit={}{}{}", most_rows_, state_ ? "&state=" + *state_ : "",
                             after_ ? "&after=" + url_encoded(*after_) : "")),
        show_charges);
  };
  CLI::App* charges =
      add(ctl_, "charges", "List, resend and write off charges that no OCS has accepted", list);
  CLI::Option* state = charges->add_option("--state", state_, "Only those in this state")
                           ->check(CLI::IsMember({"owed", "in_doubt", "refused"}));
  charges->add_option("--after", after_, "Only those behind the one with this id");
  charges->add_option("--limit", most_rows_, "The most to list")
      ->capture_default_str()
      ->check(between(1, 1000));
  for (CLI::App* command :
       {add(charges, "resend", "Send one again; if it is in doubt, first see that the OCS lacks it",
            "POST", "charges/{}/resend", show_resent),
        add(charges, "write-off", "Give one up", "DELETE", "charges/{}", show_written_off)}) {
    add_argument(command, "CHARGE", "Its id");
    command->excludes(state);
  }
}

void Commands::add_gaps() {
  CLI::App* gaps = add(ctl_, "gaps", "List, add and remove call gaps", "GET", "gaps", show_gaps);
  CLI::App* gap = add(gaps, "add", "Thin out new calls", "POST", "gaps", show_gap);
  add_field<int>(gap, "--service-key", "service_key", "Of calls with this key")
      ->check(between(0, INT32_MAX));
  add_field<std::string>(gap, "--called-prefix", "called_prefix", "Of calls to this prefix");
  add_time_field(gap, "--interval", "interval_ms", 0.001, 60,
                 "Seconds between the calls that pass; by default none does");
  add_time_field(gap, "--seconds", "duration_ms", 0.001, month,
                 "For how long; by default until it is removed");
  add_argument(add(gaps, "remove", "End a gap", "DELETE", "gaps/{}", show_gap), "GAP", "Its id");
}

void Commands::add_numbers() {
  CLI::App* numbers =
      add(ctl_, "numbers", "List, read and edit number tables", "GET", "numbers", show_tables);
  const auto add_one = [&](const char* name, const char* help, const char* method,
                           const char* number_help) {
    CLI::App* command = add(numbers, name, help, method, "numbers/{}/{}", show_number);
    add_argument(command, "TABLE", "Its name");
    add_argument(command, "NUMBER", number_help, 1);
    return command;
  };
  const char* or_range = "International, or a range as FIRST..LAST";
  add_one("get", "Show a number's route", "GET", "International");
  add_field<std::string>(add_one("set", "Give a number or a range its route", "PUT", or_range),
                         "ROUTE", "routing_number", "The routing number, or none")
      ->required();
  add_one("delete", "Remove a number or a range", "DELETE", or_range);
}

void Commands::add_control() {
  CLI::App* level = add(ctl_, "log-level", "Show or set the log level", [this](const Client& node) {
    print_(body_.empty() ? node.get("log-level") : node.ask("PUT", "log-level", body_),
           show_log_level);
  });
  add_field<std::string>(level, "LEVEL", "level", "Until the node restarts")
      ->check(CLI::IsMember({"debug", "info", "warning", "error"}));

  add(ctl_, "reload", "Read the configuration and its files again", [this](const Client& node) {
    print_(node.ask("POST", "reload", body_, reload_patience), show_reload);
  });

  add(ctl_, "restart", "Run the program again, and keep the calls", [this](const Client& node) {
    print_(wait_until_restarted(node, node.ask("POST", "restart", body_, reload_patience)),
           show_restart);
  });

  CLI::App* drain = add(ctl_, "drain", "Turn new calls away, and wait for the others to end",
                        [this](const Client& node) {
                          const Json status = node.ask("POST", "drain", body_);
                          print_(no_wait_ ? status : wait_until_drained(node, status), show_state);
                        });
  add_time_field(drain, "--release-after", "release_after_ms", 0, month,
                 "Release the calls that are left after so many seconds");
  drain->add_flag_callback(
      "--hand-over", [this] { body_["hand_over"] = true; },
      "Give the answered calls to another node of the cluster");
  drain->add_flag("--no-wait", no_wait_, "Return while the node still drains");
  add(ctl_, "resume", "Take calls again after a drain", "DELETE", "drain", show_state);
}

void Commands::add_tracing() {
  CLI::App* trace = add(ctl_, "trace", "Draw a subscriber's next calls",
                        [this](const Client& node) { follow_trace(node, body_, print_, pcap_); });
  add_field<std::string>(trace, "NUMBER", "number", "Any of a call's numbers, or its IMSI")
      ->required();
  add_field<int>(trace, "--calls", "calls", "End after so many; by default 10")
      ->check(between(1, 100));
  add_time_field(trace, "--seconds", "duration_ms", 0.001, 86'400,
                 "Look for calls for so long; by default 600");
  add_pcap_option(trace);

  const auto add_kept = [this](CLI::App* parent, const char* name, const char* help,
                               const char* path, View view) {
    CLI::App* command = add(parent, name, help, [this, path, view](const Client& node) {
      print_(node.get(filled(path)), view);
      save_pcap(node, filled(path), pcap_);
    });
    add_pcap_option(command);
    return command;
  };
  CLI::App* traces =
      add(ctl_, "traces", "List, show and stop traces", "GET", "traces", show_traces);
  for (CLI::App* command :
       {add_kept(traces, "show", "List the calls that a trace has found", "traces/{}", show_trace),
        add(traces, "stop", "Look for no more calls", "DELETE", "traces/{}", show_trace)}) {
    add_argument(command, "TRACE", "Its id");
  }
  add_kept(ctl_, "failures", "List the last calls that failed", "failures", show_ladder_heads);
  add_argument(add_kept(ctl_, "ladder", "Draw a traced or failed call", "ladders/{}", show_ladder),
               "LADDER", "Its id");
}

CLI::App* Commands::add(CLI::App* parent, const char* name, const char* help, Action action) {
  CLI::App* command = parent->add_subcommand(name, help)->require_subcommand(0, 1);
  actions_[command] = std::move(action);
  return command;
}

CLI::App* Commands::add(CLI::App* parent, const char* name, const char* help, const char* method,
                        const char* path, View view) {
  return add(parent, name, help, [this, method, path, view](const Client& node) {
    const bool has_body = std::string_view(method).starts_with('P');
    print_(node.ask(method, filled(path), has_body ? body_ : Json()), view);
  });
}

void Commands::add_argument(CLI::App* command, const char* name, const char* help, int place) {
  command->add_option(name, arguments_.at(place), help)->required();
}

void Commands::add_pcap_option(CLI::App* command) {
  command->add_option("--pcap", pcap_, "Write the messages to this file, for Wireshark");
}

void Commands::add_time_field(CLI::App* command, const char* name, const char* key, double least,
                              double most, const char* help) {
  const auto keep = [this, key](double seconds) { body_[key] = std::llround(seconds * 1000); };
  command->add_option_function<double>(name, keep, help)->transform(seconds_between(least, most));
}

std::string Commands::filled(const char* path) const {
  return fmt::format(fmt::runtime(path), url_encoded(arguments_[0]), url_encoded(arguments_[1]));
}

}  // namespace
}  // namespace ctl

std::function<int()> add_ctl_commands(CLI::App& parent) {
  return [commands = std::make_shared<ctl::Commands>(parent)] {
    commands->run();
    return 0;
  };
}

}  // namespace mehari::cli
