# Credit control: each call core's sessions with an OCS, their requests on Ro, and the workers'
# connections. Start at credit.h, and client.h.

charging_needs = [checkpoint, diameter]
charging_lib = static_library(
  'charging',
  'charge_list.cpp',
  'client.cpp',
  'client_charges.cpp',
  'client_custody.cpp',
  'client_log.cpp',
  'client_poll.cpp',
  'client_receive.cpp',
  'client_routes.cpp',
  'connections.cpp',
  'old_journal.cpp',
  'ro/answer.cpp',
  'ro/edit.cpp',
  'ro/known.cpp',
  'ro/request.cpp',
  'ro/session_id.cpp',
  'ro/usage.cpp',
  'session.cpp',
  'uplink.cpp',
  dependencies: charging_needs,
  override_options: quick_if_sanitized,
)
charging = declare_dependency(link_with: charging_lib, dependencies: charging_needs)
