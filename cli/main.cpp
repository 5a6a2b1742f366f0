#include <CLI/CLI.hpp>
#include <fmt/core.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include "base/errors.h"
#include "base/version.h"
#include "cli/commands.h"
#include "cli/ctl/ctl.h"
#include "cli/option_checks.h"

namespace mehari::cli {
namespace {

constexpr int failed = 1;
constexpr int wrong_usage = 2;
constexpr double day = 86'400;

struct Arguments {
  std::string log_level;
  std::string file;
  DecodeOptions decode;
  DoctorOptions doctor;
  SimOptions sim;
  std::string ending = "answer";
  std::string phase;
  std::optional<double> timeout_seconds;
  ScenarioOptions scenarios;
  LoadOptions load;
  OcsOptions ocs;
  NumbersOptions numbers;
  double demo_seconds = 5;
  bool demo_serves = false;
  std::uint16_t demo_port = 0;
};

const std::map<std::string, sim::Ending> endings = {{"answer", sim::Ending::answer},
                                                    {"busy", sim::Ending::busy},
                                                    {"no_answer", sim::Ending::no_answer},
                                                    {"abandon", sim::Ending::abandon}};

CLI::App* add_sim_command(CLI::App& parent, const char* name, const char* help, Arguments& into) {
  SimOptions& sim = into.sim;
  CLI::App* command = parent.add_subcommand(name, help);
  command->option_defaults()->always_capture_default();
  command->add_option("FILE", into.file, "A switch's configuration, or a node's to mirror")
      ->required();
  command->add_option("--service-key", sim.service_key, "By default, the file's first service")
      ->check(between(0, INT32_MAX));
  command->add_option("--phase", into.phase, "By default cap2, or each that a scenario lists")
      ->check(CLI::IsMember({"cap1", "cap2", "cap3", "cap4", "cs1", "cs2"}));
  command
      ->add_option("--timeout", into.timeout_seconds,
                   "Seconds to wait for each answer: 5, or 10 in a scenario")
      ->transform(seconds_between(0.001, day));
  command->add_option("--device", sim.device, "The switch's end of the wire, as af_packet:msc0");
  command->add_option("--core", sim.core, "By default, one that the node leaves free");
  command->add_option("--pcap", sim.pcap, "Write every message to this file");
  command->add_flag("--json", sim.json, "Print each result as one JSON object");
  return command;
}

void add_offline_options(CLI::App& command, SimOptions& into) {
  command.add_flag("--offline", into.offline, "Run the file's services here, on a virtual clock");
  command.add_option("--at", into.at, "Offline, at this time, as 2030-03-31T09:00");
}

// Returns the options that do not go with scenarios.
std::vector<CLI::Option*> add_call_options(CLI::App& command, Arguments& into) {
  SimOptions& sim = into.sim;
  command.add_option("--talk", sim.talk_seconds, "Seconds")->transform(seconds_between(0, day));
  command.add_flag("--real-time", sim.real_time, "Wait out the ringing and the talk");
  return {command.add_option("--calling", sim.calling, "International number"),
          command.add_option("--called", sim.called, "International number, or as --nature says"),
          command.add_option("--nature", sim.nature, "Of the called number; unknown is as dialled")
              ->check(CLI::IsMember({"international", "national", "unknown"})),
          command.add_option("--vlr", sim.vlr, "Where the subscriber is: the VLR's number"),
          command.add_option("--imsi", sim.imsi, "The subscriber's"),
          command.add_option("--cell", sim.cell, "The caller's, as 001-01-7-12"),
          command.add_option("--keys", sim.keys, "What is keyed at each prompt, as 2,1234#")
              ->delimiter(',')
              ->default_str("")
              ->allow_extra_args(false),
          command.add_flag("--terminating", sim.terminating, "Trigger on the called party's side"),
          command.add_option("--ending", into.ending, "How the ringing ends")
              ->check(CLI::IsMember(endings)),
          command.add_option("--ring", sim.ring_seconds, "Seconds")
              ->transform(seconds_between(0, day))};
}

CLI::Option* add_scenario_options(CLI::App& command, SimOptions& into) {
  CLI::Option* files =
      command.add_option("SCENARIOS", into.scenario_files, "Scenario files")->default_str("");
  command.add_option("--only", into.only, "Only the scenario with this name")
      ->default_str("")
      ->allow_extra_args(false)
      ->needs(files);
  return files;
}

CLI::App* add_sim_run_command(CLI::App& parent, Arguments& into) {
  CLI::App* command =
      add_sim_command(parent, "run", "Play scenario files, and judge the SCP", into);
  add_scenario_options(*command, into.sim)->required();
  add_offline_options(*command, into.sim);
  command->add_flag("--fast", into.scenarios.fast, "Only report the ringing and the talk");
  command->add_flag("--quiet", into.scenarios.quiet, "Draw only the scenarios that fail");
  return command;
}

CLI::App* add_sim_load_command(CLI::App& parent, Arguments& into) {
  CLI::App* command = add_sim_command(parent, "load", "Start calls at a fixed rate", into);
  CLI::Option* files = add_scenario_options(*command, into.sim);
  for (CLI::Option* option : add_call_options(*command, into)) option->excludes(files);
  LoadOptions& load = into.load;
  command->add_option("--rate", load.rate, "Calls a second")->check(between(0.1, 1e8));
  command->add_option("--seconds", load.seconds, "For how long")
      ->transform(seconds_between(0.001, 30 * day));
  command->add_option("--ramp", load.ramp_seconds, "Seconds in which the rate climbs from 0")
      ->transform(seconds_between(0, 30 * day));
  command->add_option("--numbers", load.numbers, "How many numbers, counting up from --called")
      ->check(between(1, 1e7));
  command->add_flag("--find-max", load.find_max,
                    "Search for the highest rate, from --rate, in trials of --seconds");
  command
      ->add_option("--max-p99", load.max_p99_seconds,
                   "Seconds in which a trial needs 99% of its answers")
      ->transform(seconds_between(0.000'001, day));
  command->add_option("--report", load.report,
                      "Find the highest rate and the latency up to it, and write this HTML file");
  command->add_option("--cores", into.sim.cores, "Share the rate among these cores, as 2,3")
      ->delimiter(',')
      ->default_str("")
      ->allow_extra_args(false)
      ->excludes("--core");
  command
      ->add_option("--links", into.sim.links,
                   "Stand in for so many of a node's links; by default, one for each core")
      ->check(between(1, UINT16_MAX));
  command->add_flag("--no-replay", load.no_replay, "Have the full switch play every call");
  command->callback([command, &load] {
    if (command->count("--max-p99") != 0 && !load.find_max && !load.report) {
      throw CLI::RequiresError("--max-p99", "--find-max or --report");
    }
  });
  return command;
}

CLI::App* add_sim_ocs_command(CLI::App& parent, OcsOptions& into) {
  CLI::App* command = parent.add_subcommand("ocs", "Be an OCS until SIGTERM or SIGINT");
  command->add_option("FILE", into.file, "Accounts, prices, delays and faults");
  command->add_option("--listen", into.listen, "Address and port; with SCTP, several with commas")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->default_str(into.listen.front());
  command->add_option("--transport", into.transport, "SCTP is the kernel's")
      ->capture_default_str()
      ->check(CLI::IsMember({"tcp", "sctp"}));
  command->add_option("--state", into.state, "Keep each charge in this file, and start from it");
  command->add_option("--balance", into.balance, "Hundredths that an unlisted subscriber has")
      ->check(between(0, sim::highest_balance));
  command->add_option("--price", into.minute_price, "Hundredths for a minute of any call")
      ->check(between(0, sim::highest_price));
  command->add_option("--grant", into.grant_seconds, "Seconds in a grant")
      ->transform(seconds_between(1, day));
  command->add_option("--delay", into.delay_seconds, "Seconds before each answer")
      ->transform(seconds_between(0, 3600));
  command->add_option("--jitter", into.jitter_seconds, "Up to so many seconds more, at random")
      ->transform(seconds_between(0, 3600));
  command->add_option("--increment", into.increment_seconds, "Seconds in which a call is priced")
      ->transform(seconds_between(1, 3600));
  command->add_option("--threshold", into.threshold_seconds, "Time-Quota-Threshold of each grant")
      ->transform(seconds_between(1, day));
  command
      ->add_option("--unknown-session-result", into.unknown_session_result,
                   "Refuse a report of a session that is not open")
      ->check(between(4000, 5999));
  const auto flag_for = [](std::string key) {
    std::ranges::replace(key, '_', '-');
    return "--" + key;
  };
  for (const sim::OcsHabit& habit : sim::ocs_habits) {
    command->add_flag(flag_for(habit.key), into.habits[habit.key], habit.meaning);
  }
  for (const auto& [key, fault, fate] : sim::ocs_faults) {
    command
        ->add_option(flag_for(key), into.faults[fault],
                     std::string("Percent of requests that ") + fate)
        ->check(between(0, 100));
  }
  command->add_option("--stall-time", into.stall_seconds, "Seconds that a stall lasts")
      ->transform(seconds_between(0.001, 3600));
  command->add_flag("--quiet", into.quiet, "Do not print each charge");
  const std::vector<CLI::Option*> others = command->get_options();
  CLI::Option* quick =
      command->add_flag("--quick", into.quick, "For benchmarks: keep only totals, and grant all");
  const std::set<std::string> kept = {"--help", "--listen", "--transport", "--grant", "--quiet"};
  for (CLI::Option* other : others) {
    if (!kept.contains(other->get_name())) quick->excludes(other);
  }
  return command;
}

CLI::App* add_doctor_command(CLI::App& parent, Arguments& into) {
  CLI::App* command = parent.add_subcommand("doctor", "Check this machine against a configuration");
  command->add_option("FILE", into.file, "The configuration")->required();
  command->add_flag("--service", into.doctor.service, "Judge for mehari.service, not this user");
  command->add_option("--root", into.doctor.root,
                      "Read sys, proc, dev, etc and usr in this folder");
  return command;
}

CLI::App* add_decode_command(CLI::App& parent, DecodeOptions& into) {
  CLI::App* command = parent.add_subcommand("decode", "Show the CAP and INAP in a capture");
  CLI::Option* file = command->add_option("FILE", into.file, "pcap or pcapng; - is standard input");
  CLI::Option* hex = command->add_option("--hex", into.hex, "One TCAP message, in place of a file");
  CLI::Option* ladder = command->add_flag("--ladder", into.ladder, "Draw each call");
  command->add_flag("--json", into.json, "One object a line, for each message")->excludes(ladder);
  command->add_option("--context", into.context, "For dialogues whose own is not seen")
      ->check(CLI::IsMember({"cap1", "cap2", "cap3", "cap4", "cs1", "cs2"}));
  command->add_option("--variant", into.variant, "By default, told from each message")
      ->check(CLI::IsMember({"itu", "ansi"}));
  hex->excludes(file);
  hex->excludes(command->add_option("--number", into.number, "Only dialogues with this number"));
  hex->excludes(command->add_option("--imsi", into.imsi, "Only dialogues with this IMSI"));
  hex->excludes(command->add_option("--tid", into.transaction_id,
                                    "Only dialogues with this transaction id, in hex"));
  command->add_flag("--summary", into.summary, "Count what was read and what was left out");
  return command;
}

using NumbersCommands = std::map<CLI::App*, int (*)(const NumbersOptions&)>;

NumbersCommands add_numbers_commands(CLI::App& parent, NumbersOptions& into) {
  CLI::App* group = parent.add_subcommand("numbers", "Import, edit and read number tables")
                        ->require_subcommand(1);
  NumbersCommands commands;
  const auto add = [&](const char* name, NumbersCommands::mapped_type run, const char* help) {
    CLI::App* command = group->add_subcommand(name, help);
    command->add_option("TABLE", into.table, "The table's directory")->required();
    commands[command] = run;
    return command;
  };
  CLI::App* import = add("import", import_numbers, "Replace a table with a CSV file, or change it");
  import->add_option("CSV", into.file, "With the columns number and routing_number")->required();
  import->add_flag("--delta", into.delta, "Change only the numbers that the file has");
  import->add_flag("--allow-empty", into.allow_empty, "Accept a file that has no number");
  CLI::App* set = add("set", set_number, "Give a number or a range its route");
  for (CLI::App* command : {set, add("delete", delete_number, "Remove a number or a range")}) {
    command->add_option("NUMBER", into.number, "International, or a range as FIRST..LAST")
        ->required();
  }
  set->add_option("ROUTE", into.route, "The routing number, or none")->required();
  add("get", get_number, "Show a number's route")
      ->add_option("NUMBER", into.number, "International")
      ->required();
  add("export", export_numbers, "Print a table as CSV");
  return commands;
}

void start_logging(const std::string& level, bool is_node) {
  spdlog::set_default_logger(spdlog::stderr_color_mt("mehari"));
  spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %^%l%$ %v", spdlog::pattern_time_type::utc);
  const char* usual = is_node ? "info" : "warning";
  spdlog::set_level(spdlog::level::from_str(level.empty() ? usual : level));
}

void add_demo_command(CLI::App& app, Arguments& arguments) {
  CLI::App* demo = app.add_subcommand("demo", "Run a node and a switch, and show their calls");
  CLI::Option* serve = demo->add_flag("--serve", arguments.demo_serves,
                                      "Keep calls coming, and print the status page's address");
  demo->add_option("--port", arguments.demo_port, "Of the status page; by default a free one")
      ->needs(serve);
  demo->add_option("--seconds", arguments.demo_seconds, "Of load")
      ->capture_default_str()
      ->transform(seconds_between(0.1, 60))
      ->excludes(serve);
}

// Where a command is missing or misspelt, it lists those that could stand there.
int explain(const CLI::App& app, const CLI::ParseError& error) {
  const CLI::App* last = &app;
  while (!last->get_subcommands().empty()) last = last->get_subcommands().front();
  if (error.get_exit_code() == 0 || last->get_require_subcommand_min() == 0)
    return app.exit(error) == 0 ? 0 : wrong_usage;
  if (const auto words = app.remaining(true); !words.empty())
    fmt::print(stderr, "\"{}\" is no command.\n\n", words[0]);
  fmt::print(stderr, "{}", app.help());
  return wrong_usage;
}

int dispatch(int argc, char** argv) {
  Arguments arguments;
  CLI::App app("Mehari, a CAMEL service control point", "mehari");
  app.require_subcommand(1)->fallthrough();
  app.set_version_flag("--version", fmt::format("mehari {}", version));
  app.add_option("--log-level", arguments.log_level, "By default info for a node, else warning")
      ->check(CLI::IsMember({"debug", "info", "warning", "error"}));

  CLI::App* run_command = app.add_subcommand("run", "Run a node until SIGTERM or SIGINT");
  CLI::App* check_command = app.add_subcommand("check", "Check a configuration and its data files");
  for (CLI::App* command : {run_command, check_command}) {
    command->add_option("FILE", arguments.file, "The configuration")->required();
  }
  CLI::App* doctor_command = add_doctor_command(app, arguments);
  const auto run_ctl = add_ctl_commands(app);
  CLI::App* decode_command = add_decode_command(app, arguments.decode);
  CLI::App* sim = app.add_subcommand("sim", "Be an SCP's switch or its OCS")->require_subcommand(1);
  CLI::App* call_command = add_sim_command(*sim, "call", "Make one call and draw it", arguments);
  add_call_options(*call_command, arguments);
  add_offline_options(*call_command, arguments.sim);
  CLI::App* play_command = add_sim_run_command(*sim, arguments);
  CLI::App* load_command = add_sim_load_command(*sim, arguments);
  CLI::App* ocs_command = add_sim_ocs_command(*sim, arguments.ocs);
  const NumbersCommands numbers_commands = add_numbers_commands(app, arguments.numbers);
  add_demo_command(app, arguments);

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return explain(app, error);
  }
  arguments.sim.offline = arguments.sim.offline || arguments.sim.at;
  start_logging(arguments.log_level, run_command->parsed() || arguments.sim.offline);
  arguments.sim.file = arguments.file;
  arguments.sim.ending = endings.at(arguments.ending);
  arguments.sim.phase = cap::parse_phase(arguments.phase);
  arguments.sim.timeout_seconds =
      arguments.timeout_seconds.value_or(arguments.sim.scenario_files.empty() ? 5 : 10);
  arguments.load.overrides_talk = load_command->count("--talk") != 0;
  for (const auto& [command, run_it] : numbers_commands) {
    if (*command) return run_it(arguments.numbers);
  }
  if (*run_command) return run(arguments.file, {argv, argv + argc});
  if (*check_command) return check(arguments.file);
  if (*doctor_command) return doctor(arguments.file, arguments.doctor);
  if (app.got_subcommand("ctl")) return run_ctl();
  if (*decode_command) return decode(arguments.decode);
  if (*call_command) return sim_call(arguments.sim);
  if (*play_command) return sim_run(arguments.sim, arguments.scenarios);
  if (*load_command) return sim_load(arguments.sim, arguments.load, {argv, argv + argc});
  if (*ocs_command) return sim_ocs(arguments.ocs);
  // Its two ends see each other's link go down as they stop, which is not worth a line.
  if (arguments.log_level.empty()) spdlog::set_level(spdlog::level::err);
  return arguments.demo_serves ? serve_demo(arguments.demo_port) : demo(arguments.demo_seconds);
}

int report(const char* error, int status) {
  std::fprintf(stderr, "%s\n", error);
  return status;
}

}  // namespace
}  // namespace mehari::cli

int main(int argc, char** argv) {
  using namespace mehari::cli;
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  try {
    return dispatch(argc, argv);
  } catch (const mehari::UsageError& error) {
    return report(error.what(), wrong_usage);
  } catch (const std::bad_alloc&) {
    return report("out of memory: lower [calls] capacity, or give the machine more", failed);
  } catch (const std::exception& error) {
    return report(error.what(), failed);
  }
}
