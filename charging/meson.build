# Credit control: sessions with an OCS, their requests on Ro, and the journal of what is owed. Start
# at credit.h, and client.h.

charging_needs = [checkpoint, diameter]
charging_lib = static_library(
  'charging',
  'charge_list.cpp',
  'client.cpp',
  'client_backlog.cpp',
  'client_charges.cpp',
  'client_receive.cpp',
  'client_routes.cpp',
  'journal/background_journal.cpp',
  'journal/file_journal.cpp',
  'ro/answer.cpp',
  'ro/edit.cpp',
  'ro/known.cpp',
  'ro/request.cpp',
  'ro/session_id.cpp',
  'ro/usage.cpp',
  'session.cpp',
  dependencies: charging_needs,
  override_options: quick_if_sanitized,
)
charging = declare_dependency(link_with: charging_lib, dependencies: charging_needs)
