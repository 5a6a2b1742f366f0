// A configuration after loading: valid, complete with its defaults, and never changed.
#pragma once

#include <any>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/clock.h"
#include "base/digits.h"
#include "base/enum_set.h"
#include "base/ip_address.h"
#include "base/point_code.h"
#include "config/credit.h"
#include "config/dial_plan.h"
#include "config/document.h"
#include "config/place.h"

namespace mehari::config {

struct Node {
  std::string name = "mehari";
  PointCode point_code{};
  std::uint8_t network_indicator = 2;  // national; for messages that answer nothing
  Digits global_title;                 // empty: reached by subsystem only
  std::vector<std::uint8_t> ssn = {146};
  Digits country_code;
  Variant variant = Variant::itu;
  std::vector<Digits> other_titles;              // the rest, where global_title is a list
  std::optional<std::uint8_t> translation_type;  // of those titles; absent: the variant's usual
};

enum class LongMessages : std::uint8_t { xudt, ludt };

struct Sccp {
  LongMessages long_messages = LongMessages::xudt;
  bool narrowband = false;
  std::uint8_t hop_counter = 15;
  std::uint32_t reassemblies = 256;  // at once, on each I/O core
  Duration reassembly_timeout = 10s;
  Duration status_test_interval = 5s;
};

// Where messages for some global titles go. What is absent matches anything, or stays as it is.
struct Translation {
  Digits prefix;
  std::optional<std::uint8_t> translation_type;
  std::optional<std::uint8_t> numbering_plan;
  std::optional<std::uint8_t> nature_of_address;

  PointCode point_code{};
  std::optional<PointCode> backup_point_code;
  std::optional<std::uint8_t> ssn;
  bool route_on_ssn = false;
  std::optional<Digits> replace_prefix;
};

enum class Hugepages : std::uint8_t { automatic, required, off };

struct Dataplane {
  std::vector<unsigned> io_cores = {0};
  std::vector<unsigned> call_cores = {0};
  Hugepages hugepages = Hugepages::automatic;
  unsigned memory_mb = 128;
  bool idle_backoff = true;
};

enum class DeviceKind : std::uint8_t { pci, af_packet, af_xdp, tap, memif };
enum class MemifRole : std::uint8_t { server, client };

struct Device {
  bool operator==(const Device&) const = default;

  DeviceKind kind = DeviceKind::memif;
  std::string name;  // PCI address, interface name, or the absolute path of memif's socket
};

struct Port {
  std::string name;
  Device device;
  MemifRole memif_role = MemifRole::server;
  InterfaceAddress address;
  std::optional<IpAddress> gateway;
  std::optional<std::uint16_t> vlan;
  std::uint16_t mtu = 1500;
  std::vector<InterfaceAddress> routes;  // the networks behind the gateway; empty: all
};

enum class SctpRole : std::uint8_t { listen, connect };
enum class M3uaRole : std::uint8_t { server, client };
enum class Ipsp : std::uint8_t { no, single_exchange, double_exchange };

// RFC 9260 16, with values that suit signalling.
struct Association {
  Duration rto_initial = 500ms;
  Duration rto_min = 250ms;  // a peer may hold back its SACK for 200 ms
  Duration rto_max = 1s;
  Duration heartbeat = 1s;
  std::uint16_t path_max_retrans = 4;
  std::uint16_t max_retrans = 8;
  Duration sack_delay = 20ms;  // zero: acknowledge each packet
  std::uint16_t streams = 17;  // outbound: stream 0, and one for each SLS of ITU
  bool fast_path = true;       // false: usrsctp carries it after its handshake too
  std::uint8_t dscp = 40;      // CS5, the signalling class of RFC 4594
};

inline constexpr std::uint16_t m3ua_port = 2905;

struct Link {
  std::string name;
  SctpRole sctp = SctpRole::listen;
  M3uaRole m3ua = M3uaRole::server;
  std::uint16_t local_port = m3ua_port;
  std::vector<IpAddress> peer;
  std::optional<std::uint16_t> peer_port;  // absent: listen for any port, connect to 2905
  std::optional<std::uint32_t> routing_context;
  unsigned io_core = 0;  // its place in Dataplane::io_cores
  Association association;
  Duration reconnect_interval = 1s;
  Duration m3ua_heartbeat = 30s;  // zero: send no BEAT
  Ipsp ipsp = Ipsp::no;
  std::optional<std::uint32_t> asp_identifier;
  Duration ack_timeout = 2s;
  Duration audit_interval = 30s;
};

// A link's place in Config::links.
using LinkId = std::uint16_t;

enum class TrafficMode : std::uint8_t { override = 1, loadshare = 2 };  // RFC 4666 3.7.1

// This node where its links are clients, and the peer where they are servers.
struct ApplicationServer {
  std::string name;
  std::vector<LinkId> links;
  std::optional<std::uint32_t> routing_context;
  std::optional<std::uint32_t> peer_routing_context;  // double exchange; absent: the same
  std::optional<std::uint32_t> network_appearance;
  TrafficMode traffic_mode = TrafficMode::loadshare;
  std::optional<PointCode> point_code;  // the routing key
  bool registers = false;
  Duration recovery_timeout = 2s;
};

struct SignallingRoute {
  std::vector<PointCode> destinations;  // empty: any
  std::vector<LinkId> links;
  std::optional<std::size_t> application_server;  // its place in Config::application_servers
  unsigned priority = 0;                          // the lowest is tried first
};

enum class Protocol : std::uint8_t { cap1, cap2, cap3, cap4, cs1, cs2 };

// The content of an object identifier; empty for a dialogue that names no context.
using ContextName = std::vector<std::uint8_t>;

// Some switches, and how they differ from the rest. What is absent matches any.
struct Switch {
  std::string name;
  Digits title_prefix;
  std::optional<PointCode> point_code;
  std::optional<std::uint8_t> ssn;  // the node's, that they call

  std::optional<Protocol> protocol;  // what they speak under `contexts`
  std::vector<ContextName> contexts = {ContextName{}};
  bool split_arming = false;             // it takes the events of one leg in each operation
  bool resource_leg_extensions = false;  // Nokia's, in CS1's ConnectToResource
};

enum class SrfConnection : std::uint8_t { integrated, relay, assist };
enum class Correlation : std::uint8_t { parameter, address };

// A resource that plays announcements and collects digits.
struct Srf {
  std::string name;
  SrfConnection connection = SrfConnection::integrated;
  Digits address;
  Correlation correlation = Correlation::parameter;  // where its id travels, in an assist
  std::vector<std::uint8_t> scf_id;
  std::optional<std::int32_t> language_extension;
  Duration timeout = 5s;  // for AssistRequestInstructions
};

struct Overload {
  Duration max_delay = 100ms;
  unsigned max_use = 90;  // per cent of Calls::capacity
  std::optional<std::uint32_t> max_rate;
  bool gap = true;
  std::vector<Digits> emergency_numbers = {*Digits::parse("112"), *Digits::parse("911")};
};

struct Calls {
  std::uint32_t capacity = 100'000;  // live calls, over all call cores
  Duration probe_after = 30s;        // silence beyond the time when a message was due
  Duration probe_timeout = 5s;
  Duration session_probe_after = 15min;
  Duration reset_timer_after = 2s;
  Duration prompt_timeout = 5min;
  bool checkpoints = true;  // on the node's disk
  std::uint32_t first_transaction_id = 0;
  std::uint32_t last_transaction_id = UINT32_MAX;
};

struct Records {
  std::optional<std::filesystem::path> directory;  // `records` beside the file, unless disabled
  std::uint64_t max_size = 256 << 20;
  Duration max_age = 1h;
  Duration sync_interval = 1s;
  bool starts = true;  // calls that are not charged are checkpointed too
  unsigned writers = 1;
};

struct Management {
  IpAddress address = *IpAddress::parse("127.0.0.1");
  std::uint16_t port = 8146;  // zero: any that is free
  std::optional<std::filesystem::path> token_file;
  std::optional<std::filesystem::path> certificate;
  std::optional<std::filesystem::path> key;
  std::uint64_t message_history = 16 << 20;  // bytes, for each call core and for Diameter
};

struct Cluster {
  std::string name = "mehari";
  std::vector<std::string> servers;  // of NATS
  unsigned replicas = 3;
  Duration lease = 1500ms;
  bool stream_records = false;
  std::string user;
  std::optional<std::filesystem::path> password_file;
  std::optional<std::filesystem::path> token_file;
  std::optional<std::filesystem::path> credentials_file;
  std::optional<Tls> tls;
};

enum class DefaultHandling : std::uint8_t { proceed, release };

enum class CallCase : std::uint8_t {
  originating,
  forwarded,
  terminating,
  visited,
  trunk,
  sms_originating,
  sms_terminating,
  gprs,
};

struct VisitedNetworks {
  bool empty() const { return codes.empty() && switch_numbers.empty(); }
  bool operator==(const VisitedNetworks&) const = default;

  std::vector<Place> codes;  // MCC and MNC
  PrefixSet switch_numbers;
};

// What a call must have, beside its service key, to get a service. What is empty matches any.
struct Conditions {
  NumberList called;
  PrefixSet calling;
  PrefixSet imsi;
  std::optional<bool> roaming;
  PrefixSet visited_countries;  // prefixes of the number of the switch that serves the subscriber
  VisitedNetworks visited_networks;
  std::vector<std::size_t> switches;  // places in Config::switches
  std::vector<std::uint8_t> ssn;
  EnumSet<CallCase> cases;

  bool operator==(const Conditions&) const = default;
};

inline constexpr int max_hand_overs = 8;

struct TableFile {
  std::string name;  // in the API
  std::filesystem::path path;
};

// What a service needs of the node, and what it can do for it.
struct Traits {
  std::vector<TableFile> tables;
  bool asks_http = false;
  bool picks_successor = false;  // it may hand a call over to any other service
  bool places_calls = false;     // it can conduct a call that an operator places
  std::string time_zone;         // of its clock, if it has one
};

struct Service {
  // What the service gives to a lower room, as that room's own type; null if it gives none.
  template <typename Export>
  const Export* exported() const {
    for (const std::any& each : exports) {
      if (const auto* found = std::any_cast<Export>(&each)) return found;
    }
    return nullptr;
  }

  std::string name;
  std::optional<std::uint32_t> service_key;  // absent: only other services hand calls over to it
  std::string_view kind;
  DefaultHandling default_handling = DefaultHandling::release;
  Conditions conditions;
  std::optional<std::uint16_t> next;  // the place of the service that `then` names

  // Its kind's ServiceReader fills in the rest.
  std::any settings;  // only the kind's own folder in services/ knows their type
  Traits traits;
  std::vector<std::any> exports;
};

// The SCP that a simulated switch calls. Only a switch's file has this section.
struct Scp {
  PointCode point_code{};
  Digits global_title;
  std::uint8_t ssn = 146;
};

// Tells apart the configurations that a node has in use, as reloads follow one another.
using GenerationId = std::uint8_t;
inline constexpr std::size_t max_generations = 256;

struct Config {
  std::filesystem::path file;
  Node node;
  Dataplane dataplane;
  std::vector<Port> ports;
  std::vector<Link> links;
  std::vector<ApplicationServer> application_servers;
  std::vector<SignallingRoute> routes;
  Calls calls;
  Records records;
  Management management;
  std::vector<Service> services;
  std::optional<Scp> scp;
  Sccp sccp;
  std::vector<Translation> translations;
  std::vector<Switch> switches;
  std::vector<Srf> srfs;
  Overload overload;
  std::optional<Diameter> diameter;
  std::vector<OcsPeer> ocs_peers;
  std::optional<Cluster> cluster;
  std::vector<DialPlan> dial_plans;
  Value document;  // as it was written
};

}  // namespace mehari::config
