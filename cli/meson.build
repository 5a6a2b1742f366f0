# The command line: a file or a folder for each subcommand. Start at main.cpp, and run.cpp.

cli_needs = [node, inspect, sim]
cli_lib = static_library(
  'cli',
  'check.cpp',
  'decode.cpp',
  'demo/demo.cpp',
  'demo/node.cpp',
  'demo/process.cpp',
  'demo/serve.cpp',
  'demo/traffic.cpp',
  'doctor/cores.cpp',
  'doctor/doctor.cpp',
  'doctor/folders.cpp',
  'doctor/host.cpp',
  'doctor/kernel_sctp.cpp',
  'doctor/memory.cpp',
  'doctor/nic.cpp',
  'doctor/ports.cpp',
  'numbers.cpp',
  'program.cpp',
  'run.cpp',
  'service_manager.cpp',
  'signals.cpp',
  'sim/call.cpp',
  'sim/load.cpp',
  'sim/load_report.cpp',
  'sim/ocs.cpp',
  'sim/ocs_server.cpp',
  'sim/ocs_state_file.cpp',
  'sim/offline_run.cpp',
  'sim/run.cpp',
  'sim/setup.cpp',
  'sim/sim_core.cpp',
  'sim/sim_host.cpp',
  dependencies: [cli_needs, dependency('libcurl'), dependency('libsystemd')],
  override_options: quick_if_sanitized,
)

ctl_lib = static_library(
  'ctl',
  'ctl/client.cpp',
  'ctl/ctl.cpp',
  'ctl/follow.cpp',
  'ctl/text.cpp',
  'ctl/views.cpp',
  dependencies: [cli_needs, dependency('libcurl')],
  # It waits for the node most of the time, and CLI11 and the JSON library are slow to optimise.
  override_options: 'optimization=0',
)
cli = declare_dependency(link_with: [cli_lib, ctl_lib], dependencies: cli_needs)
