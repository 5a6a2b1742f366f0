google_benchmark = dependency('benchmark')

executable(
  'codec_bench',
  'codec_bench.cpp',
  # Nothing here calls jemalloc by name, so the linker must be told to keep it.
  link_args: '-Wl,--no-as-needed',
  dependencies: [cap_reference, google_benchmark, jemalloc],
)

lab = static_library('lab', 'lab.cpp', dependencies: app)
foreach name : ['allocation_bench', 'wire_bench']
  executable(name, name + '.cpp', link_with: lab, dependencies: [app, google_benchmark])
endforeach
