# libdpdk.pc names some fifty libraries. These few are enough: the EAL loads the drivers itself.
dpdk_headers = dependency('libdpdk', version: ['>=22.11', '<22.12'], include_type: 'system')
dpdk_libraries = [threads]
foreach name : ['eal', 'ring', 'mempool', 'mbuf', 'ethdev', 'bus_vdev']
  dpdk_libraries += cpp.find_library('rte_' + name)
endforeach

dataplane_lib = static_library(
  'dataplane',
  'arp.cpp',
  'channel.cpp',
  'checksum.cpp',
  'cores.cpp',
  'devices.cpp',
  'dpdk_log.cpp',
  'eal.cpp',
  'ethernet.cpp',
  'gate.cpp',
  'host.cpp',
  'ipv4.cpp',
  'memif.cpp',
  'port.cpp',
  'queues.cpp',
  # The C11 rings are the ones that TSan can follow, though it warns of their extra fences.
  cpp_args: ['-DRTE_USE_C11_MEM_MODEL'] + cpp.get_supported_arguments('-Wno-tsan'),
  dependencies: [base, config, dpdk_libraries, dpdk_headers.partial_dependency(compile_args: true, includes: true)],
)
dataplane = declare_dependency(link_with: dataplane_lib, dependencies: [base, config, threads])
