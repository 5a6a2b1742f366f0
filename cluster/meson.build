# Several nodes as one: checkpoints, takeovers and forwarded messages. Only this room sees NATS.
# Start at cluster.h, and call_log.h.

cluster_needs = [charging, checkpoint, config, dataplane, diameter, numbers, scf, spdlog, threads]
cluster_lib = static_library(
  'cluster',
  'batcher.cpp',
  'call_log.cpp',
  'claimed_calls.cpp',
  'cluster.cpp',
  'cluster_log.cpp',
  'cluster_post.cpp',
  'cluster_takeover.cpp',
  'core_port.cpp',
  'formats.cpp',
  'members.cpp',
  'nats.cpp',
  'number_feed.cpp',
  'record_feed.cpp',
  'totals.cpp',
  'version_1.cpp',
  'version_1_calls.cpp',
  dependencies: [cluster_needs, dependency('libnats')],
  override_options: quick_if_sanitized,
)
cluster = declare_dependency(link_with: cluster_lib, dependencies: cluster_needs)
