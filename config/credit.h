// The settings of Diameter, and of the peers that lead to an OCS.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"
#include "base/ip_address.h"

namespace mehari::config {

struct AvpName {
  std::uint32_t code = 0;
  std::uint32_t vendor = 0;

  bool operator==(const AvpName&) const = default;
};

struct Diameter {
  std::string origin_host;
  std::string origin_realm;
  std::string destination_realm;
  std::optional<std::string> destination_host;
  Duration timeout = 2s;  // Tx, for each peer that is tried
  Duration watchdog = 30s;
  Duration reconnect_interval = 1s;
  std::uint32_t max_pending = 100'000;    // requests that are not in the backlog
  std::uint32_t max_backlog = 1'000'000;  // sessions
  unsigned workers = 1;
  bool shared_origin_host = false;      // among the workers
  std::filesystem::path journal;        // the directory in which 0.1.0 kept what was owed
  std::vector<AvpName> tolerated_avps;  // unknown, and passed over in spite of the M bit
};

struct Tls {
  std::optional<std::filesystem::path> ca;
  std::optional<std::filesystem::path> certificate;
  std::optional<std::filesystem::path> key;
};

enum class OcsTransport : std::uint8_t { tcp, sctp };

// An OCS, or a relay in front of one.
struct OcsPeer {
  std::string name;
  std::string address;  // an IP address or a host name
  std::uint16_t port = 3868;
  std::optional<std::string> host;  // its Origin-Host; absent: any
  unsigned priority = 0;            // the lowest is tried first
  unsigned weight = 1;
  std::optional<Tls> tls;
  OcsTransport transport = OcsTransport::tcp;
  // Only with SCTP.
  std::vector<IpAddress> other_addresses;  // of the same host; `address` is then no name
  std::vector<IpAddress> local_addresses;  // none: all that this host has
};

}  // namespace mehari::config
