// [dataplane] and [[port]]
#include <fmt/core.h>

#include <cctype>

#include "config/sections.h"

namespace mehari::config {
namespace {

constexpr unsigned highest_core = 1023;
constexpr std::size_t max_cores = 64;
constexpr std::size_t max_interface_name = 15;  // the kernel's

// Domain, bus, device and function, as `lspci -D` prints them.
bool is_pci_address(std::string_view text) {
  constexpr std::string_view form = "xxxx:xx:xx.x";
  return std::ranges::equal(text, form, [](unsigned char c, unsigned char wanted) {
    return wanted == 'x' ? std::isxdigit(c) != 0 : c == wanted;
  });
}

// A comma would start another of DPDK's device arguments.
bool is_interface_name(std::string_view name) {
  const auto allowed = [](unsigned char c) { return std::isgraph(c) != 0 && c != '/' && c != ','; };
  return !name.empty() && name.size() <= max_interface_name && std::ranges::all_of(name, allowed);
}

void check_addresses(Table& table, const Port& port, const std::vector<Port>& earlier) {
  if (port.gateway && !port.address.on_link(*port.gateway)) {
    table.complain("gateway",
                   fmt::format("{} is not on the port's network, {}/{}", to_string(*port.gateway),
                               to_string(port.address.address), port.address.prefix_length));
  } else if (port.gateway == port.address.address) {
    table.complain("gateway", "it is the port's own address");
  }
  for (const Port& other : earlier) {
    if (other.address.address == port.address.address) table.complain_taken("address", other.name);
  }
}

}  // namespace

Parsed<Device> parse_device(const Value& value, const std::filesystem::path& file) {
  if (is_pci_address(value.text)) return Device{DeviceKind::pci, value.text};
  const std::size_t colon = value.text.find(':');
  if (colon == std::string::npos || std::isdigit(static_cast<unsigned char>(value.text[0])) != 0) {
    return mismatch(value, R"(a PCI address such as "0000:3b:00.0", "af_packet:INTERFACE", )"
                           R"("af_xdp:INTERFACE", "tap:INTERFACE" or "memif:SOCKET")");
  }
  const auto kind = one_of<DeviceKind>({{"af_packet", DeviceKind::af_packet},
                                        {"af_xdp", DeviceKind::af_xdp},
                                        {"tap", DeviceKind::tap},
                                        {"memif", DeviceKind::memif}})(
      {.kind = Value::Kind::text, .text = value.text.substr(0, colon)});
  if (!kind) return failure(kind.error());

  const Value name{.kind = Value::Kind::text, .text = value.text.substr(colon + 1)};
  if (*kind == DeviceKind::memif) {
    const auto socket = parse_path(name, file);
    if (!socket) return mismatch(value, "a socket's path after the colon");
    return Device{*kind, socket->string()};
  }
  if (!is_interface_name(name.text)) {
    return mismatch(value, "an interface's name of 1 to 15 characters after the colon");
  }
  return Device{*kind, name.text};
}

void read_dataplane(Table& table, Config& config) {
  Dataplane& dataplane = config.dataplane;
  const auto cores = list_of(integer(0U, highest_core), max_cores);
  table.read("io_cores", dataplane.io_cores, cores);
  if (dataplane.io_cores.size() > 1) table.complain("io_cores", "a node has only one I/O core");
  table.read("call_cores", dataplane.call_cores, cores);
  table.read("hugepages", dataplane.hugepages,
             one_of<Hugepages>({{"auto", Hugepages::automatic},
                                {"required", Hugepages::required},
                                {"off", Hugepages::off}}));
  table.read("memory_mb", dataplane.memory_mb, integer(1U, 1U << 20));
  table.read("idle_backoff", dataplane.idle_backoff, boolean);
}

void read_port(Table& table, Config& config) {
  Port port;
  const auto device = [&](const Value& value) { return parse_device(value, config.file); };
  table.require_unique("name", port, &Port::name, identifier, config.ports);
  const bool has_device = table.require_unique("device", port, &Port::device, device, config.ports);
  if (!has_device || port.device.kind == DeviceKind::memif) {
    table.read("memif_role", port.memif_role,
               one_of<MemifRole>({{"server", MemifRole::server}, {"client", MemifRole::client}}));
  }
  // A wrong address stays 0.0.0.0/0, which reaches every peer and so raises no second fault.
  const bool has_address = table.require("address", port.address, ipv4_interface);
  table.read("gateway", port.gateway, ipv4_address);
  table.read("vlan", port.vlan, integer<std::uint16_t>(1, 4094));
  table.read("mtu", port.mtu, integer<std::uint16_t>(576, 9000));
  if (has_address) check_addresses(table, port, config.ports);
  config.ports.push_back(port);
}

}  // namespace mehari::config
