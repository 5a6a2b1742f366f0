#include "dataplane/port.h"

#include <fmt/core.h>
#include <rte_bus_vdev.h>
#include <rte_ethdev.h>
#include <rte_mbuf.h>

#include "base/errors.h"
#include "dataplane/devices.h"
#include "dataplane/dpdk_log.h"
#include "dataplane/memif.h"
#include "dataplane/queues.h"

namespace mehari::dataplane {
namespace {

using config::DeviceKind;

constexpr std::uint16_t ring_size = 1024;
constexpr unsigned pool_cache_size = 128;

unsigned next_number() {
  static std::atomic<unsigned> count = 0;
  return count++;
}

}  // namespace

// The steps of opening are apart from the constructor, so that the destructor undoes a part too.
struct Port::State {
  explicit State(config::Port port) : config(std::move(port)) {}
  ~State();

  bool is(DeviceKind kind) const { return config.device.kind == kind; }
  void require(int result, std::string_view step) const;
  void find_pci_device();
  void make_virtual_device();
  void make_pool();
  void configure();
  void start();
  void close();

  config::Port config;
  unsigned number = next_number();
  std::optional<MemifSocket> memif_socket;
  std::string virtual_name;
  std::optional<std::uint16_t> id;
  rte_mempool* pool = nullptr;
  std::optional<Queues> queues;
  std::optional<MemifDialer> dialer;
};

void Port::State::require(int result, std::string_view step) const {
  if (result >= 0) return;
  const std::string_view advice =
      is(DeviceKind::af_xdp) ? "check that nothing else has an XDP program on it, or use af_packet"
                             : "check that nothing else uses it, and that it allows this mtu";
  throw std::runtime_error(about(config, fmt::format("cannot {} {}: {}{}", step, config.device.name,
                                                     advice, take_dpdk_log())));
}

void Port::State::find_pci_device() {
  std::uint16_t found = 0;
  if (rte_eth_dev_get_port_by_name(config.device.name.c_str(), &found) != 0) {
    throw std::runtime_error(about(
        config, fmt::format("DPDK did not take PCI device {}: install its driver (a librte-net-* "
                            "package), and check that no other process holds it{}",
                            config.device.name, take_dpdk_log())));
  }
  id = found;
}

void Port::State::make_virtual_device() {
  take_dpdk_log();
  if (is(DeviceKind::memif)) {
    memif_socket.emplace(config);
  } else {
    check_kernel_device(config);
  }
  const VirtualDevice device = virtual_device(config, memif_socket ? memif_socket->alias() : "");
  const std::string name = fmt::format("{}{}", device.driver, number);
  require(rte_vdev_init(name.c_str(), device.arguments.c_str()) == 0 ? 0 : -1, "open");
  virtual_name = name;
  std::uint16_t found = 0;
  require(rte_eth_dev_get_port_by_name(name.c_str(), &found), "find");
  id = found;
}

void Port::State::make_pool() {
  // A NIC and AF_XDP keep buffers in their rings; the other devices copy.
  const unsigned count = is(DeviceKind::pci) || is(DeviceKind::af_xdp) ? 8191 : 2047;
  const unsigned room = buffer_room(config);
  const std::string name = fmt::format("port{}", number);
  for (const int node : {rte_eth_dev_socket_id(*id), SOCKET_ID_ANY}) {
    pool = rte_pktmbuf_pool_create(name.c_str(), count, pool_cache_size, 0,
                                   static_cast<std::uint16_t>(RTE_PKTMBUF_HEADROOM + room), node);
    if (pool != nullptr) return;
  }
  throw UsageError(about(config, fmt::format("too little memory for its buffers: raise memory_mb "
                                             "in [dataplane] by {} or more",
                                             count * (room + 512) / 1'000'000 + 1)));
}

void Port::State::configure() {
  rte_eth_dev_info info{};
  require(rte_eth_dev_info_get(*id, &info), "query");
  rte_eth_conf settings{};
  if (is(DeviceKind::pci)) {
    settings.rxmode.mtu = config.mtu;
    settings.rxmode.offloads = info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCTP_CKSUM;
    settings.txmode.offloads = info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_SCTP_CKSUM;
  }
  require(rte_eth_dev_configure(*id, 1, 1, &settings), "configure");
  if (is(DeviceKind::tap)) require(rte_eth_dev_set_mtu(*id, config.mtu), "set the MTU of");

  std::uint16_t receive_ring = ring_size;
  std::uint16_t transmit_ring = ring_size;
  require(rte_eth_dev_adjust_nb_rx_tx_desc(*id, &receive_ring, &transmit_ring),
          "size the rings of");
  const auto node = static_cast<unsigned>(pool->socket_id);
  require(rte_eth_rx_queue_setup(*id, 0, receive_ring, node, nullptr, pool), "receive on");
  require(rte_eth_tx_queue_setup(*id, 0, transmit_ring, node, nullptr), "transmit on");

  // A tap's own MAC is that of the kernel's end.
  MacAddress mac = made_up_mac(config);
  if (!is(DeviceKind::memif) && !is(DeviceKind::tap)) {
    rte_ether_addr own{};
    require(rte_eth_macaddr_get(*id, &own), "read the MAC of");
    std::ranges::copy(own.addr_bytes, mac.begin());
  }
  queues.emplace(Queues::Setup{.port = *id,
                               .pool = pool,
                               .mac = mac,
                               .verifies_crc32c = settings.rxmode.offloads != 0,
                               .makes_crc32c = settings.txmode.offloads != 0});
}

void Port::State::start() {
  if (is(DeviceKind::memif) && config.memif_role == config::MemifRole::client) {
    on_interrupt_thread([this] { dialer.emplace(*id, queues->gate()); });
    return;
  }
  require(rte_eth_dev_start(*id), "start");
  queues->gate().open();
}

void Port::State::close() {
  dialer.reset();
  if (id) {
    rte_eth_dev_stop(*id);
    rte_eth_dev_close(*id);
  }
  if (!virtual_name.empty()) rte_vdev_uninit(virtual_name.c_str());
}

Port::State::~State() {
  if (is(DeviceKind::memif)) {
    on_interrupt_thread([this] { close(); });
  } else {
    close();
  }
  queues.reset();
  rte_mempool_free(pool);
}

Port::Port(const Eal& /*eal*/, const config::Port& config, unsigned /*io_core_count*/)
    : state_(std::make_unique<State>(config)) {
  if (state_->is(DeviceKind::pci)) {
    state_->find_pci_device();
  } else {
    state_->make_virtual_device();
  }
  state_->make_pool();
  state_->configure();
  state_->start();
}

Port::~Port() = default;

Attachment Port::attachment(unsigned /*core_index*/) { return {state_->config, &*state_->queues}; }

bool Port::link_up() const {
  rte_eth_link link{};
  return rte_eth_link_get_nowait(*state_->id, &link) == 0 && link.link_status == RTE_ETH_LINK_UP;
}

CounterView Port::counters() const { return state_->queues->counters(); }

}  // namespace mehari::dataplane

#ifdef __SANITIZE_ADDRESS__
// DPDK's AF_XDP driver loses 80 bytes of libxdp's when a port closes.
extern "C" const char* __lsan_default_suppressions() { return "leak:xsk_umem__create"; }
#endif
