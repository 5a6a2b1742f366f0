# The running node: its cores and worker threads, the rings between them, and what an operator can
# order. Start at node.h, and core.h.

node_needs = [config, dataplane, sctp, m3ua, sccp, charging, records, services, cluster, mgmt, dependency('openssl'), jemalloc]
node_lib = static_library(
  'node',
  'core.cpp',
  'credit_sctp.cpp',
  'credit_sockets.cpp',
  'credit_worker.cpp',
  'custody/custody.cpp',
  'custody/custody_cluster.cpp',
  'custody/custody_inheritance.cpp',
  'custody/held_records.cpp',
  'custody/kept_remainders.cpp',
  'dispatcher.cpp',
  'generations.cpp',
  'http_thread.cpp',
  'id_range.cpp',
  'io_group.cpp',
  'membership.cpp',
  'node.cpp',
  'operator.cpp',
  'operator_calls.cpp',
  'operator_charges.cpp',
  'operator_drain.cpp',
  'operator_reload.cpp',
  'ports.cpp',
  'signalling.cpp',
  'storage.cpp',
  dependencies: [node_needs, dependency('libcurl'), dependency('libsctp')],
  override_options: quick_if_sanitized,
)
node = declare_dependency(link_with: node_lib, dependencies: node_needs)
