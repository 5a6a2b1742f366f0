# SCTP. usrsctp/ sets associations up, and fast/ then carries them. Start at stack.h, and link.h.

# The wraps, and the layout of a cookie, rely on this release's internals.
usrsctp = dependency('usrsctp', version: '==0.9.5.0')
usrsctp_headers = usrsctp.partial_dependency(compile_args: true, includes: true)
usrsctp_archive = usrsctp.get_variable('libdir') / 'libusrsctp.a'

usrsctp_wraps = static_library(
  'usrsctp_wraps',
  'usrsctp/scopes.cpp',
  'usrsctp/wraps.cpp',
  dependencies: [base, usrsctp_headers],
  # GNU ld, which joins them, damages the section in which clang keeps a profile's calls.
  cpp_args: cpp.get_id() == 'clang' ? '-fno-profile-use' : [],
  override_options: ['b_lto=false', 'unity=off'],
)
wrapped_usrsctp = custom_target(
  'wrapped_usrsctp',
  input: usrsctp_wraps.extract_all_objects(recursive: false),
  output: 'wrapped_usrsctp.o',
  command: [find_program('usrsctp/link-wraps'), '@OUTPUT@', usrsctp_archive, '@INPUT@'],
  depend_files: ['usrsctp/link-wraps', usrsctp_archive],
)

sctp_lib = static_library(
  'sctp',
  'fast/association.cpp',
  'fast/association_input.cpp',
  'fast/inbound.cpp',
  'fast/outbound.cpp',
  'fast/path.cpp',
  'fast/streams.cpp',
  'link.cpp',
  'stack.cpp',
  'usrsctp/endpoint.cpp',
  'usrsctp/library.cpp',
  'usrsctp/paths.cpp',
  wrapped_usrsctp,
  dependencies: [base, config, usrsctp_headers],
)
sctp = declare_dependency(link_with: sctp_lib, dependencies: [base, config, jemalloc, threads])
