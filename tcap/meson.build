# TCAP: transactions, dialogues and components. Start at endpoint.h.

tcap_lib = static_library(
  'tcap',
  'component.cpp',
  'dialogue_portion.cpp',
  'endpoint.cpp',
  'endpoint_holding.cpp',
  'endpoint_receive.cpp',
  'id_plan.cpp',
  'invocations.cpp',
  'message.cpp',
  dependencies: [base, asn1],
)
tcap = declare_dependency(link_with: tcap_lib, dependencies: [base, asn1])
