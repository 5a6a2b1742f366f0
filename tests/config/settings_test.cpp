#include "services/charging/settings.h"

#include <fmt/format.h>

#include <map>
#include <set>

#include "tests/config/files.h"

namespace mehari::config {
namespace {

using Settings = ConfigFile;

const auto& charging_of(const Config& config) {
  return services::settings_of<services::ChargingSettings>(config.services.at(0));
}

TEST_F(Settings, ToleratedAvpsHaveACodeAndAVendor) {
  EXPECT_EQ(loaded(minimal + "[diameter]\ntolerated_avps = ['20300:2011', 9]")
                .diameter.value()
                .tolerated_avps,
            (std::vector<AvpName>{{20300, 2011}, {9, 0}}));
}

TEST_F(Settings, ASwitchsContextsAreKeptAsOnTheWire) {
  const Config config = loaded(minimal + R"(
    [[switch]]
    name = "old"
    global_title = "9991"
    point_code = 7
    ssn = 146
    phase = "cs1"
    contexts = ["none", "1.2.826.0.1249.51"]
  )");
  const Switch& peer = config.switches.at(0);
  EXPECT_EQ(peer.title_prefix, Digits::parse("9991"));
  EXPECT_EQ(peer.point_code, PointCode{7});
  EXPECT_EQ(peer.ssn, 146);
  EXPECT_EQ(peer.protocol, Protocol::cs1);
  EXPECT_EQ(peer.contexts, (std::vector<ContextName>{{}, {0x2a, 0x86, 0x3a, 0, 0x89, 0x61, 51}}));
}

TEST_F(Settings, EveryKeyReachesItsMember) {
  const Config config = loaded(R"(
    node = {name = "a", point_code = 4177, network_indicator = 0, global_title = "0999", ssn = [146, 200], country_code = "999"}
    dataplane = {io_cores = 1, call_cores = [2, 3], hugepages = "off", memory = "512MiB", idle_backoff = false}
    port = [{name = "p", device = "memif:run/s", memif_role = "client", address = "198.18.0.1/24", gateway = "198.18.0.254", vlan = 7, mtu = 9000},
            {name = "q", device = "0000:3b:00.0", address = "198.18.1.1/24"},
            {name = "r", device = "af_xdp:eth1", address = "198.18.2.1/24"}]
    link = [{name = "l", sctp = "connect", m3ua = "client", local_port = 1, peer = ["198.18.9.2", "198.18.1.2"], peer_port = 2, routing_context = 0, reconnect_interval = "500ms", m3ua_heartbeat = "0s"}]
    calls = {capacity = 10, probe_after = "2m", probe_timeout = "3s"}
    records = {directory = "/var/records", max_size = "2MiB", max_age = "5m", sync_interval = "50ms", starts = false}
    management = {listen = "[::1]:80"}
    service = [{name = "s", kind = "charging", service_key = 0, slice = "1500ms", max_duration = "90min"}]
    scp = {point_code = "0-1-2", global_title = "9991", ssn = 152}
  )");
  EXPECT_EQ(config.node.name, "a");
  EXPECT_EQ(to_string(config.node.point_code), "2-10-1");
  EXPECT_EQ(config.node.network_indicator, 0);
  EXPECT_EQ(config.node.global_title.text(), "0999");
  EXPECT_EQ(config.node.ssn, (std::vector<std::uint8_t>{146, 200}));
  EXPECT_EQ(config.node.country_code.text(), "999");

  EXPECT_EQ(config.dataplane.io_cores, std::vector{1U});
  EXPECT_EQ(config.dataplane.call_cores, (std::vector{2U, 3U}));
  EXPECT_EQ(config.dataplane.hugepages, Hugepages::off);
  EXPECT_EQ(config.dataplane.memory_mb, 512U);
  EXPECT_FALSE(config.dataplane.idle_backoff);

  const Port& port = config.ports.at(0);
  EXPECT_EQ(port.device, (Device{DeviceKind::memif, folder.path() / "run/s"}));
  EXPECT_EQ(port.memif_role, MemifRole::client);
  EXPECT_EQ(port.address, InterfaceAddress::parse("198.18.0.1/24"));
  EXPECT_EQ(port.gateway, IpAddress::parse("198.18.0.254"));
  EXPECT_EQ(port.vlan, 7);
  EXPECT_EQ(port.mtu, 9000);
  EXPECT_EQ(config.ports.at(1).device, (Device{DeviceKind::pci, "0000:3b:00.0"}));
  EXPECT_EQ(config.ports.at(2).device, (Device{DeviceKind::af_xdp, "eth1"}));

  const Link& link = config.links.at(0);
  EXPECT_EQ(link.sctp, SctpRole::connect);
  EXPECT_EQ(link.m3ua, M3uaRole::client);
  EXPECT_EQ(link.local_port, 1);
  EXPECT_EQ(to_string(link.peer.at(1)), "198.18.1.2");
  EXPECT_EQ(link.peer_port, 2);
  EXPECT_EQ(link.routing_context, 0U);
  EXPECT_EQ(link.reconnect_interval, 500ms);
  EXPECT_EQ(link.m3ua_heartbeat, 0s);

  EXPECT_EQ(config.calls.capacity, 10U);
  EXPECT_EQ(config.calls.probe_after, 120s);
  EXPECT_EQ(config.calls.probe_timeout, 3s);
  EXPECT_EQ(config.records.directory, "/var/records");
  EXPECT_EQ(config.records.max_size, 2U << 20);
  EXPECT_EQ(config.records.max_age, 5min);
  EXPECT_EQ(config.records.sync_interval, 50ms);
  EXPECT_FALSE(config.records.starts);
  EXPECT_EQ(to_string(config.management.address), "::1");
  EXPECT_EQ(config.management.port, 80);
  EXPECT_EQ(config.services.at(0).service_key, 0U);
  EXPECT_EQ(charging_of(config).slice, 1500ms);
  EXPECT_EQ(charging_of(config).max_duration, 5400s);
  EXPECT_EQ(config.scp.value().point_code, PointCode{10});
  EXPECT_EQ(config.scp.value().global_title.text(), "9991");
  EXPECT_EQ(config.scp.value().ssn, 152);
}

TEST_F(Settings, AcceptsAByteOrderMarkAndCrlf) {
  std::string text = "\xef\xbb\xbf";
  for (const char c : minimal) text += c == '\n' ? "\r\n" : std::string(1, c);
  EXPECT_EQ(loaded(text).links.at(0).name, "msc1");
}

TEST_F(Settings, RecordsGoBesideTheFileUnlessDisabled) {
  EXPECT_EQ(loaded(minimal).records.directory, folder.path() / "records");
  EXPECT_FALSE(loaded(minimal + "[records]\nenabled = false").records.directory);
}

TEST(Examples, TheSwitchCallsTheNode) {
  const Config node = load("examples/node.toml", services::readers());
  const Config msc = load("examples/switch.toml", services::readers());
  EXPECT_EQ(msc.scp.value().point_code, node.node.point_code);
  EXPECT_EQ(msc.scp.value().global_title, node.node.global_title);
  EXPECT_EQ(msc.ports.at(0).device, node.ports.at(0).device);
  EXPECT_EQ(msc.links.at(0).peer.at(0), node.ports.at(0).address.address);
  EXPECT_EQ(node.links.at(0).peer.at(0), msc.ports.at(0).address.address);
  EXPECT_EQ(msc.links.at(0).routing_context, node.links.at(0).routing_context);
  EXPECT_EQ(node.services.at(0).traits.tables.at(0).path,
            std::filesystem::absolute("examples/ported.csv"));
}

TEST(Examples, TheStpPairIsOneApplicationServerWithRoutes) {
  const Config config = load("examples/stp-pair.toml", services::readers());
  const std::vector<LinkId> both{0, 1};
  EXPECT_EQ(config.application_servers.at(0).links, both);
  EXPECT_EQ(config.application_servers.at(0).point_code, config.node.point_code);
  EXPECT_EQ(config.routes.at(1).priority, 1U);
  EXPECT_EQ(config.routes.at(2).links, both);
}

TEST_F(Settings, LinksAreDealtToCoresInTurnAndKeepTheirOwnSctpKeys) {
  const Config config = loaded(minimal + R"(
    [[link]]
    name = "b"
    peer = "198.18.0.3"
    [[link]]
    name = "c"
    peer = "198.18.0.4"
    io_core = 3
    rto_min = "20ms"
    rto_max = "90ms"
    sctp_heartbeat = "2s"
    path_max_retrans = 2
    association_max_retrans = 3
    sack_delay = "0s"
    streams = 33
    dscp = 26
    [dataplane]
    io_cores = [5, 3]
  )");
  EXPECT_EQ(config.links.at(0).io_core, 0U);
  EXPECT_EQ(config.links.at(1).io_core, 1U);
  EXPECT_EQ(config.links.at(2).io_core, 1U);
  const Association& set = config.links.at(2).association;
  EXPECT_EQ(fmt::format("{} {} {} {} {} {} {} {} {}", set.rto_initial / 1ms, set.rto_min / 1ms,
                        set.rto_max / 1ms, set.heartbeat / 1ms, set.path_max_retrans,
                        set.max_retrans, set.sack_delay / 1ms, set.streams, set.dscp),
            "90 20 90 2000 2 3 0 33 26");
}

TEST(Examples, TheContractLoads) {
  const std::filesystem::path file = "../shared/contract/node.toml";
  if (!exists(file)) GTEST_SKIP() << "no corpus: " << file;
  const Config config = load(file, services::readers());
  EXPECT_EQ(config.ports.at(0).device, (Device{DeviceKind::af_packet, "scp0"}));
  EXPECT_EQ(config.services.at(1).service_key, 20U);
}

// The default column of the manual, by section and key.
std::map<std::pair<std::string, std::string>, std::string> manual() {
  std::map<std::pair<std::string, std::string>, std::string> rows;
  std::ifstream in("docs/configuration.md");
  std::string section;
  for (std::string line; std::getline(in, line);) {
    const auto between = [&](std::size_t start, const char* end) {
      return line.substr(start, line.find(end, start) - start);
    };
    if (line.starts_with("## [")) section = between(line.rfind('[') + 1, "]");
    if (line.starts_with("| `")) {
      rows[{section, between(3, "`")}] = between(line.find("` | ") + 4, " |");
    }
  }
  return rows;
}

TEST_F(Settings, SccpKeysReachTheirMembers) {
  const Config config = loaded(R"(
    node = {variant = "ansi", point_code = "250-10-1", global_title = ["9991", "9992"], translation_type = 14}
    sccp = {long_messages = "ludt", narrowband = true, hop_counter = 9, reassemblies = 7, reassembly_timeout = "3s", status_test_interval = "1m"}
    translation = [{prefix = "0999", translation_type = 1, numbering_plan = 2, nature_of_address = 3, point_code = "250-0-4", backup_point_code = 70000, ssn = 8, route_on = "ssn", replace_prefix = ""}]
  )" + minimal.substr(minimal.find("[[port]]")));
  const Sccp& sccp = config.sccp;
  const Translation& rule = config.translations.at(0);
  EXPECT_EQ(config.node.point_code, PointCode{0xfa0a01});
  EXPECT_EQ(config.node.other_titles, std::vector{*Digits::parse("9992")});
  EXPECT_EQ(config.node.translation_type, 14);
  EXPECT_EQ(std::tie(sccp.long_messages, sccp.narrowband, sccp.hop_counter, sccp.reassemblies,
                     sccp.reassembly_timeout, sccp.status_test_interval),
            std::tuple(LongMessages::ludt, true, 9, 7U, 3s, 1min));
  EXPECT_EQ(rule.prefix.text(), "0999");
  EXPECT_EQ(std::tie(rule.translation_type, rule.numbering_plan, rule.nature_of_address),
            std::tuple(1, 2, 3));
  EXPECT_EQ(std::tie(rule.point_code, rule.backup_point_code, rule.ssn, rule.route_on_ssn,
                     rule.replace_prefix),
            std::tuple(PointCode{0xfa0004}, PointCode{70000}, 8, true, Digits{}));
}

TEST(Manual, ListsExactlyTheKeysThatExist) {
  std::set<std::pair<std::string, std::string>> documented;
  std::set<std::pair<std::string, std::string>> known;
  for (const auto& row : manual()) documented.insert(row.first);
  for (const KnownKey& each : known_keys(services::readers()))
    known.emplace(each.section, each.key);
  EXPECT_EQ(documented, known);
}

std::string defaulted_members(const Config& c) {
  const Port& port = c.ports.at(0);
  const Link& link = c.links.at(0);
  const auto& charging = charging_of(c);
  const std::int64_t numbers[] = {c.node.network_indicator,
                                  static_cast<int>(c.dataplane.hugepages),
                                  c.dataplane.memory_mb,
                                  c.dataplane.idle_backoff ? 1 : 0,
                                  static_cast<int>(port.memif_role),
                                  port.mtu,
                                  static_cast<int>(link.sctp),
                                  static_cast<int>(link.m3ua),
                                  link.local_port,
                                  link.reconnect_interval / 1ms,
                                  link.m3ua_heartbeat / 1ms,
                                  static_cast<int>(link.ipsp),
                                  link.ack_timeout / 1ms,
                                  link.audit_interval / 1ms,
                                  static_cast<int>(c.application_servers.at(0).traffic_mode),
                                  c.application_servers.at(0).registers ? 1 : 0,
                                  c.application_servers.at(0).recovery_timeout / 1ms,
                                  c.routes.at(0).priority,
                                  static_cast<int>(c.node.variant),
                                  static_cast<int>(c.sccp.long_messages),
                                  c.sccp.narrowband ? 1 : 0,
                                  c.sccp.hop_counter,
                                  c.sccp.reassemblies,
                                  c.sccp.reassembly_timeout / 1ms,
                                  c.sccp.status_test_interval / 1ms,
                                  c.translations.at(0).route_on_ssn ? 1 : 0,
                                  c.calls.capacity,
                                  c.calls.probe_after / 1ms,
                                  c.calls.probe_timeout / 1ms,
                                  c.calls.session_probe_after / 1ms,
                                  c.calls.reset_timer_after / 1ms,
                                  c.calls.prompt_timeout / 1ms,
                                  c.overload.max_delay / 1ms,
                                  c.overload.max_use,
                                  c.overload.gap ? 1 : 0,
                                  std::ssize(c.overload.emergency_numbers),
                                  c.switches.at(0).split_arming ? 1 : 0,
                                  c.switches.at(0).resource_leg_extensions ? 1 : 0,
                                  static_cast<int>(c.srfs.at(0).correlation),
                                  c.srfs.at(0).timeout / 1ms,
                                  static_cast<std::int64_t>(c.records.max_size),
                                  c.records.max_age / 1ms,
                                  c.records.sync_interval / 1ms,
                                  c.records.starts ? 1 : 0,
                                  c.records.writers,
                                  c.calls.checkpoints ? 1 : 0,
                                  c.management.port,
                                  c.diameter.value().timeout / 1ms,
                                  c.diameter.value().watchdog / 1ms,
                                  c.diameter.value().reconnect_interval / 1ms,
                                  c.diameter.value().max_pending,
                                  c.diameter.value().max_backlog,
                                  c.diameter.value().workers,
                                  c.ocs_peers.at(0).priority,
                                  c.ocs_peers.at(0).weight,
                                  charging.slice / 1ms,
                                  charging.max_duration / 1ms,
                                  c.scp.value().ssn};
  return fmt::format("{} {} {} {} {} {} {}", c.node.name, fmt::join(c.node.ssn, ","),
                     fmt::join(c.dataplane.io_cores, ","), fmt::join(c.dataplane.call_cores, ","),
                     c.records.directory.value().string(), to_string(c.management.address),
                     fmt::join(numbers, " "));
}

TEST_F(Settings, WritingOutTheManualsDefaultsChangesNothing) {
  const std::string bare =
      minimal +
      "[dataplane]\n[calls]\ntransaction_ids = [0, 0xfffffff]\n[overload]\n[[srf]]\nname = "
      "'r'\nconnection = 'assist'\naddress = "
      "'1'\n"
      "[records]\n[management]\n[scp]\npoint_code = 1\n"
      "[sccp]\n[[translation]]\nprefix = ''\npoint_code = 1\n"
      "[[application_server]]\nname = 'a'\nlinks = 'msc1'\n[[route]]\nlinks = 'msc1'\n"
      "[[switch]]\nname = 's'\nphase = 'cs1'\n"
      "[cluster]\nservers = 'nats1'\n"
      "[diameter]\n[[ocs]]\naddress = '127.0.0.1'\n"
      "[[service]]\nname = 's'\nkind = 'charging'\nservice_key = 1\n";
  std::string full = bare;
  for (const auto& [place, value] : manual()) {
    // A cluster cannot have the default ids.
    if (!value.starts_with('`') || place.second == "transaction_ids") continue;
    full.insert(full.find('\n', full.find('[' + place.first + ']')),
                fmt::format("\n{} = {}", place.second, value.substr(1, value.size() - 2)));
  }
  ASSERT_NE(full, bare);
  EXPECT_EQ(defaulted_members(loaded(full)), defaulted_members(loaded(bare)));
}

}  // namespace
}  // namespace mehari::config
