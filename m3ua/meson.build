m3ua_lib = static_library(
  'm3ua',
  'asp.cpp',
  'layer.cpp',
  'message.cpp',
  'peer.cpp',
  dependencies: [base, spdlog],
)
m3ua = declare_dependency(link_with: m3ua_lib, dependencies: [base, spdlog])
