# usrsctp_wraps relies on this release's internal symbols.
usrsctp = dependency('usrsctp', version: '==0.9.5.0')
usrsctp_headers = usrsctp.partial_dependency(compile_args: true, includes: true)
usrsctp_archive = usrsctp.get_variable('libdir') / 'libusrsctp.a'

usrsctp_wraps = static_library(
  'usrsctp_wraps',
  'buffers.cpp',
  'deferred_output.cpp',
  'no_locks.cpp',
  'scopes.cpp',
  'wraps.cpp',
  # objcopy cannot make a unique symbol local, and unoptimised code has some.
  cpp_args: cpp.get_supported_arguments('-fno-gnu-unique'),
  dependencies: [base, usrsctp_headers],
  override_options: ['b_lto=false', 'unity=off'],
)
make_copies = find_program('make-copies')
usrsctp_copies = custom_target(
  'usrsctp_copies',
  input: usrsctp_wraps.extract_all_objects(recursive: false),
  output: 'usrsctp_copies.o',
  command: [make_copies, '@OUTPUT@', 'mehari_usrsctp', '8', usrsctp_archive, '@INPUT@'],
  depend_files: ['make-copies', usrsctp_archive],
)

sctp_lib = static_library(
  'sctp',
  'endpoint.cpp',
  'library.cpp',
  'link.cpp',
  'paths.cpp',
  'stack.cpp',
  usrsctp_copies,
  dependencies: [base, config, usrsctp_headers],
)
sctp = declare_dependency(link_with: sctp_lib, dependencies: [base, config, jemalloc])
