# The node's judges: a simulated switch, its scenarios and loads, and a lab OCS. They share no call
# model or meter with the node. Start at scenario/runner.h, and switch/call/call.h.

sim_needs = [config, inspect, services, sccp, dependency('boost')]
# Scenario files are read once, so their build time matters more than their speed.
scenario_lib = static_library(
  'scenario',
  'ocs/file.cpp',
  'scenario/flow.cpp',
  'scenario/scenario.cpp',
  'scenario/script_keys.cpp',
  dependencies: sim_needs,
  override_options: ['optimization=0'],
)
sim_lib = static_library(
  'sim',
  'load/load.cpp',
  'load/rate_search.cpp',
  'load/recording.cpp',
  'load/replayer.cpp',
  'load/sweep.cpp',
  'load/sweep_page.cpp',
  'load/traffic.cpp',
  'mirror.cpp',
  'recorder.cpp',
  'scenario/report.cpp',
  'scenario/runner.cpp',
  'scenario/verdict.cpp',
  'switch/agenda.cpp',
  'switch/call/bcsm.cpp',
  'switch/call/call.cpp',
  'switch/call/charging.cpp',
  'switch/call/events.cpp',
  'switch/call/legs.cpp',
  'switch/call/party_handling.cpp',
  'switch/call/resource.cpp',
  'switch/call/trigger.cpp',
  'switch/gaps.cpp',
  'switch/gprs.cpp',
  'switch/gprs_orders.cpp',
  'switch/keypad.cpp',
  'switch/line.cpp',
  'switch/session.cpp',
  'switch/session_dialogue.cpp',
  'switch/short_message.cpp',
  'switch/switch.cpp',
  dependencies: sim_needs,
)
ocs_lib = static_library(
  'ocs',
  'ocs/ledger.cpp',
  'ocs/ocs.cpp',
  'ocs/quick.cpp',
  'ocs/ro.cpp',
  'ocs/state.cpp',
  dependencies: [diameter, fmt, dependency('nlohmann_json')],
  override_options: quick_if_sanitized,
)
sim = declare_dependency(
  link_with: [sim_lib, scenario_lib, ocs_lib],
  dependencies: sim_needs + diameter,
)
