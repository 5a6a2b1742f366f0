project(
  'mehari',
  'cpp',
  'c',
  version: '0.1.0',
  meson_version: '>=1.0',
  default_options: [
    'cpp_std=c++20',
    'warning_level=2',
    'werror=true',
    'optimization=2',
    'debug=false',
    # tools/package and tools/bench turn the assertions off.
    'b_ndebug=false',
    # -fPIC would keep the compiler from inlining a function into its neighbours.
    'b_staticpic=false',
    # The tools turn unity builds on: see tools/compile-batch.
    'unity_size=64',
  ],
)

fs = import('fs')
cpp = meson.get_compiler('cpp')
add_project_arguments('-march=x86-64-v2', language: ['c', 'cpp'])
add_project_arguments('-fno-plt', language: 'cpp')
# The C library clears and copies a few hundred bytes faster than `rep stos` and `rep movs` do.
add_project_arguments(cpp.get_supported_arguments('-mstringop-strategy=libcall'), language: 'cpp')
# Designated initialisers leave members at their defaults on purpose.
add_project_arguments('-Wno-missing-field-initializers', language: 'cpp')
add_project_arguments(cpp.get_supported_arguments('-Wshadow=local'), language: 'cpp')
# In a batch, g++ takes each source for a header.
add_project_arguments(cpp.get_supported_arguments('-Wno-subobject-linkage'), language: 'cpp')

root = include_directories('.')
sanitized = get_option('b_sanitize') != 'none'
# For code that the long tests spend little time in.
quick_if_sanitized = sanitized ? ['optimization=0'] : []

threads = dependency('threads')
fmt = dependency('fmt')
spdlog = dependency('spdlog')
# The sanitizers bring their own allocator.
jemalloc = sanitized ? declare_dependency() : dependency('jemalloc')

# From the bottom up: a room includes only from rooms before it.
rooms = ['base', 'asn1', 'config', 'numbers', 'dataplane', 'sctp', 'm3ua', 'sccp', 'tcap', 'cap', 'diameter', 'checkpoint', 'charging', 'records', 'inspect', 'scf', 'services', 'cluster', 'mgmt', 'sim', 'node', 'cli']

extras = []
if dependency('gmock', required: get_option('tests')).found()
  extras += 'tests'
endif
if dependency('benchmark', required: get_option('benchmarks')).found()
  extras += 'bench'
endif

foreach room : rooms + extras
  subdir(room)
endforeach

mehari = executable(
  'mehari',
  'cli/main.cpp',
  dependencies: cli,
  # It only reads the command line, and CLI11 is slow to optimise.
  override_options: 'optimization=0',
  # On an older CPU the loader then says what is wrong, in place of an illegal instruction.
  link_args: cpp.get_supported_link_arguments('-Wl,-z,x86-64-v2'),
  install: true,
)

subdir('packaging')
