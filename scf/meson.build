scf_lib = static_library(
  'scf',
  'call.cpp',
  'engine.cpp',
  'progress.cpp',
  dependencies: [cap, tcap],
)
scf = declare_dependency(link_with: scf_lib, dependencies: [cap, tcap])
