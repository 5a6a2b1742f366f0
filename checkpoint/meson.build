# The checkpoint log: what a call core must not forget, on its way to a disk, and back after a
# crash. Start at log.h, and disk.h.

checkpoint_needs = [base, spdlog, threads]
checkpoint_lib = static_library(
  'checkpoint',
  'contents.cpp',
  'disk.cpp',
  'folder.cpp',
  'frame.cpp',
  'log.cpp',
  'recovery.cpp',
  'segments.cpp',
  dependencies: checkpoint_needs,
)
checkpoint = declare_dependency(link_with: checkpoint_lib, dependencies: checkpoint_needs)
