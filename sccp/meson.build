sccp_lib = static_library('sccp', 'address.cpp', 'layer.cpp', 'message.cpp', dependencies: base)
sccp = declare_dependency(link_with: sccp_lib, dependencies: base)
