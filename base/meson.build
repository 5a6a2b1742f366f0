# What every room uses: byte cursors, pools, the timer wheel, rings and counters. Start at bytes.h.

configure_file(
  input: 'version.h.in',
  output: 'version.h',
  configuration: {'VERSION': meson.project_version()},
)

base_lib = static_library(
  'base',
  'crc32c.cpp',
  'difference.cpp',
  'digits.cpp',
  'gsm_text.cpp',
  'hex.cpp',
  'histogram.cpp',
  'ip_address.cpp',
  'point_code.cpp',
  'printable.cpp',
  'small_file.cpp',
  'timer_wheel.cpp',
  include_directories: root,
  dependencies: [fmt, dependency('icu-uc').partial_dependency(includes: true)],
)
base = declare_dependency(link_with: base_lib, include_directories: root, dependencies: fmt)
