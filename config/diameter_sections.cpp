// [diameter] and [[ocs]]
#include <fmt/core.h>

#include <charconv>

#include "config/sections.h"

namespace mehari::config {
namespace {

constexpr std::size_t max_ocs_peers = 32;
constexpr std::size_t max_sctp_addresses = 8;
constexpr std::size_t max_avp_depth = 6;
constexpr std::size_t max_tolerated_avps = 64;

Parsed<std::string> diameter_identity(const Value& value) {
  if (is_word(value.text, "-_.", 255)) return value.text;
  return mismatch(value, R"(a domain name such as "ocs.example.net")");
}

Parsed<std::string> ocs_address(const Value& value) {
  if (ip_address(value) || diameter_identity(value)) return value.text;
  return mismatch(value, "an IP address or a host name, with no port");
}

// A call waits for two peers and one second more (services/charging/prepaid/policy.h). After its
// report, a switch waits for the next grant only for Tccd, which ResetTimer does not lengthen.
Parsed<Duration> answer_timeout(const Value& value) {
  constexpr Duration longest_tccd = 20s;
  constexpr Duration too_long = (longest_tccd - 1s) / 2;
  const auto any = parse_duration(value, 0s, 24h);
  if (any && *any >= too_long) {
    return failure(fmt::format(
        "a call would wait up to {} for credit (twice this, and 1s), but a switch gives up on it "
        "after at most {} (Tccd); keep it below {}",
        format_duration(2 * *any + 1s), format_duration(longest_tccd), format_duration(too_long)));
  }
  return parse_duration(value, 10ms, too_long - 1ms);
}

Parsed<AvpName> avp_name(const Value& value) {
  const auto path = avp_path(value);
  if (!path || path->size() != 1)
    return mismatch(value, R"(CODE or CODE:VENDOR, such as "20300:2011")");
  return path->front();
}

void read_transport(Table& table, OcsPeer& peer) {
  using enum OcsTransport;
  const bool known =
      table.read("transport", peer.transport, one_of<OcsTransport>({{"tcp", tcp}, {"sctp", sctp}}));
  const bool is_tcp = known && peer.transport == tcp;
  table.read("local_address", peer.local_addresses, list_of(ip_address, max_sctp_addresses));
  if (is_tcp && table.has("local_address")) {
    table.complain("local_address", R"(only with transport = "sctp")");
  }

  std::vector<std::string> addresses;
  if (!table.require("address", addresses, list_of(ocs_address, max_sctp_addresses))) return;
  peer.address = addresses.front();
  if (addresses.size() == 1) return;
  if (is_tcp) return table.complain("address", R"(several only with transport = "sctp")");
  for (const std::string& text : addresses) {
    const auto address = IpAddress::parse(text);
    if (!address) return table.complain("address", "a list takes IP addresses, and no host name");
    if (text != peer.address) peer.other_addresses.push_back(*address);
  }
}

Diameter default_diameter(const Config& config) {
  const std::string realm = "mehari.invalid";
  return {.origin_host = config.node.name + "." + realm,
          .origin_realm = realm,
          .journal = *parse_path({.text = "journal"}, config.file)};
}

}  // namespace

Parsed<std::vector<AvpName>> avp_path(const Value& value) {
  const std::string text =
      value.kind == Value::Kind::integer ? std::to_string(value.integer) : value.text;
  const char* const end = text.data() + text.size();
  std::vector<AvpName> path;
  for (const char* at = text.data(); path.size() < max_avp_depth;) {
    AvpName& name = path.emplace_back();
    auto read = std::from_chars(at, end, name.code);
    if (read.ec == std::errc{} && *read.ptr == ':') {
      read = std::from_chars(read.ptr + 1, end, name.vendor);
    }
    if (read.ec != std::errc{}) break;
    if (read.ptr == end) return path;
    if (*read.ptr != '/') break;
    at = read.ptr + 1;
  }
  return mismatch(value, R"(up to 6 of CODE or CODE:VENDOR, such as "873:10415/874:10415/30")");
}

void read_diameter(Table& table, Config& config) {
  Diameter diameter = default_diameter(config);
  table.read("origin_realm", diameter.origin_realm, diameter_identity);
  diameter.origin_host = config.node.name + "." + diameter.origin_realm;
  table.read("origin_host", diameter.origin_host, diameter_identity);
  const std::size_t dot = diameter.origin_host.find('.');
  if (!table.has("origin_realm") && dot < diameter.origin_host.size() - 1) {
    diameter.origin_realm = diameter.origin_host.substr(dot + 1);
  }
  table.read("destination_realm", diameter.destination_realm, diameter_identity);
  table.read("destination_host", diameter.destination_host, diameter_identity);
  table.read("timeout", diameter.timeout, answer_timeout);
  table.read("watchdog", diameter.watchdog, duration(100ms, 10min));
  table.read("reconnect_interval", diameter.reconnect_interval, duration(10ms, 10min));
  table.read("max_pending", diameter.max_pending, integer<std::uint32_t>(16, 10'000'000));
  table.read("max_backlog", diameter.max_backlog, integer<std::uint32_t>(16, 100'000'000));
  const auto cores = static_cast<unsigned>(config.dataplane.call_cores.size());
  table.read("workers", diameter.workers, integer(1U, cores));
  table.read("shared_origin_host", diameter.shared_origin_host, boolean);
  table.read("journal", diameter.journal, path_beside(config.file));
  table.read("tolerated_avps", diameter.tolerated_avps, list_of(avp_name, max_tolerated_avps));
  config.diameter = diameter;
}

std::optional<Tls> read_tls(Table& table, const Config& config) {
  bool secure = false;
  Tls tls;
  const bool known = table.read("tls", secure, boolean);
  table.read("tls_ca", tls.ca, path_beside(config.file));
  table.read("tls_certificate", tls.certificate, path_beside(config.file));
  table.read("tls_key", tls.key, path_beside(config.file));
  for (const std::string_view key : {"tls_ca", "tls_certificate", "tls_key"}) {
    if (known && !secure && table.has(key)) table.complain(key, "only with tls = true");
  }
  if (secure && table.has("tls_certificate") != table.has("tls_key")) {
    table.complain(table.has("tls_key") ? "tls_key" : "tls_certificate",
                   "tls_certificate and tls_key go together");
  }
  return secure ? std::optional(tls) : std::nullopt;
}

void read_ocs(Table& table, Config& config) {
  if (!config.diameter) config.diameter = default_diameter(config);
  OcsPeer peer{.name = fmt::format("ocs{}", config.ocs_peers.size() + 1)};
  table.read("name", peer.name, identifier);
  if (std::ranges::count(config.ocs_peers, peer.name, &OcsPeer::name) != 0) {
    table.complain_taken("name", peer.name);
  }
  read_transport(table, peer);
  table.read("host", peer.host, diameter_identity);
  table.read("priority", peer.priority, integer(0U, 255U));
  table.read("weight", peer.weight, integer(1U, 1000U));

  peer.tls = read_tls(table, config);
  if (peer.tls && peer.transport == OcsTransport::sctp) {
    table.complain("tls", "only over TCP; the node has no DTLS, so protect SCTP with IPsec");
  }
  if (peer.tls) peer.port = 5868;  // RFC 6733 2.1, with its erratum 3997
  table.read("port", peer.port, integer<std::uint16_t>(1, 65535));
  if (config.ocs_peers.size() == max_ocs_peers) {
    table.complain("address", "more than the limit of 32 peers");
  }
  config.ocs_peers.push_back(peer);
}

}  // namespace mehari::config
