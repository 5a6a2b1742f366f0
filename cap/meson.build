# CAP and INAP: one model of the operations for every phase, and its codec. Start at operations.h.

# A phase is its modules read in turn, each replacing the types that it defines again.
cap1 = ['common.asn', 'subscriber.asn', 'cap1.asn']
cap2 = cap1 + ['from_inap.asn', 'cap2.asn']
cap3 = cap2 + ['cap3.asn', 'cap3_sms.asn', 'cap3_gprs.asn']
cap4 = cap3 + ['cap4.asn', 'cap4_parties.asn', 'cap4_sms.asn']
cs1 = ['common.asn', 'from_inap.asn', 'cs1.asn']
cs2 = cs1 + ['subscriber.asn', 'cs2.asn']

phases = []
module_files = []
foreach phase, modules : {'cap1': cap1, 'cap2': cap2, 'cap3': cap3, 'cap4': cap4, 'cs1': cs1, 'cs2': cs2}
  phases += phase + '=' + ','.join(modules)
  foreach module : modules
    module_files += files('modules' / module)
  endforeach
endforeach

merged = custom_target(
  output: ['merged.asn', 'phases.h'],
  command: [merge_modules, 'mehari::cap::modules', '@OUTPUT@', meson.current_source_dir() / 'modules', phases],
  depend_files: module_files,
)

# The merged module becomes a reference codec, and through that the header cap/syntax.h.
reference_lib = static_library(
  'merged_reference',
  custom_target(input: merged[0], output: 'merged_reference.c', command: compile_reference),
  c_args: reference_c_args,
  dependencies: asn1_reference,
)
generator = executable(
  'generator',
  cpp_args: '-DMEHARI_REFERENCE=merged_reference',
  link_with: reference_lib,
  dependencies: asn1_generator,
)
syntax_headers = [
  merged[1],
  custom_target(output: 'syntax.h', command: [generator, 'mehari::cap::modules'], capture: true),
]

# The codecs are heavy, and better compiled side by side.
codec_libs = []
foreach name, sources : {
  'decode': ['wire_decode.cpp'],
  'encode': ['wire_encode.cpp'],
  'binding': [
    'binding/charging.cpp',
    'binding/errors.cpp',
    'binding/events.cpp',
    'binding/gprs.cpp',
    'binding/interaction.cpp',
    'binding/others.cpp',
    'binding/parties.cpp',
    'binding/setup.cpp',
    'binding/sms.cpp',
  ],
}
  codec_libs += static_library('cap_' + name, sources, syntax_headers, dependencies: asn1)
endforeach

cap_lib = static_library(
  'cap',
  'catalogue.cpp',
  'cause.cpp',
  'context.cpp',
  'guess.cpp',
  'model/events.cpp',
  'number.cpp',
  'schemas.cpp',
  'user_information.cpp',
  'values/bearer.cpp',
  'values/date_time.cpp',
  'values/extension.cpp',
  'values/generic.cpp',
  'values/imei.cpp',
  'values/location.cpp',
  'values/redirection.cpp',
  syntax_headers,
  link_with: codec_libs,
  dependencies: asn1,
)
cap = declare_dependency(link_with: cap_lib, dependencies: asn1)

# For tests and benchmarks: both codecs, below the model.
cap_reference = declare_dependency(
  sources: syntax_headers,
  link_with: reference_lib,
  dependencies: [cap, asn1_reference],
)
