services_lib = static_library(
  'services',
  'csv_reader.cpp',
  'number_table.cpp',
  dependencies: [base, cpp.find_library('csv')],
)
services = declare_dependency(link_with: services_lib, dependencies: base)
