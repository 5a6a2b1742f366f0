test(
  'custody',
  executable(
    'custody_test',
    'audit.cpp',
    'cluster_simulation_test.cpp',
    'fiber.cpp',
    'host.cpp',
    'kernel.cpp',
    'lone_simulation_test.cpp',
    'memory_nats.cpp',
    'process.cpp',
    'world.cpp',
    dependencies: [node, sim, gtest],
    # See kernel.cpp.
    link_args: ['-Wl,--wrap=write,--wrap=pwrite64,--wrap=fdatasync,--wrap=fsync'],
    override_options: quick_if_sanitized,
  ),
  timeout: 600,
)
