ops_lib = static_library(
  'ops',
  'record_files.cpp',
  'record_format.cpp',
  'record_writer.cpp',
  dependencies: [base, dataplane, spdlog, threads, dependency('nlohmann_json')],
)
ops = declare_dependency(link_with: ops_lib, dependencies: base)
