#include "tests/config/files.h"

namespace mehari::config {
namespace {

TEST_F(Faults, SuggestsTheKeyMeantAndDoesNotCallItMissingToo) {
  EXPECT_EQ(changing("point_code", "pont_code"),
            "node.toml:2: node.pont_code: unknown key; did you mean point_code?");
  EXPECT_EQ(adding("Routing-Context = 1"),
            "node.toml:10: link.Routing-Context: unknown key; did you mean routing_context?");
  EXPECT_EQ(adding("heartbeat = '1s'"),
            "node.toml:10: link.heartbeat: unknown key; did you mean sctp_heartbeat?");
  EXPECT_EQ(adding("[records]\ncolour = 1"),
            "node.toml:11: records.colour: unknown key; expected enabled, directory, max_size, "
            "max_age, sync_interval, starts or writers");
}

TEST_F(Faults, ASwitchsContextsAreIdentifiersAndNeedAPhase) {
  const std::string peer = "[[switch]]\nname = 'a'\n";
  EXPECT_EQ(adding(peer + "contexts = 'none'"),
            "node.toml:12: switch.contexts: say with `phase` what these contexts speak");
  EXPECT_EQ(adding(peer + "ssn = 200"),
            "node.toml:12: switch.ssn: no switch can call it, since node.ssn does not list it");
  for (const std::string name : {"", "1", "3.1", "1.40", "1..2", "1.2.", "1.2.4294967296", "cs1"}) {
    EXPECT_EQ(adding((peer + "phase = 'cs1'\ncontexts = '").append(name) + "'"),
              R"(node.toml:13: switch.contexts: expected "none", or an object identifier such as )"
              R"("1.2.826.0.1249.51.1.1.1.0.1", found ")" +
                  name + '"');
  }
}

TEST_F(Faults, ChecksApplicationServersAndRoutesAgainstTheLinks) {
  const std::string server = "[[application_server]]\nname = 'a'\nlinks = 'msc1'\n";
  EXPECT_EQ(adding("[[route]]\nlinks = 'msc2'"),
            R"(node.toml:11: route.links: expected the name of a [[link]], found "msc2")");
  EXPECT_EQ(adding("[[route]]"),
            "node.toml:10: route.links: missing; a route needs links or an application_server");
  EXPECT_EQ(adding("routing_context = 1\n" + server),
            R"(node.toml:13: application_server.links: link "msc1" has a routing_context of its )"
            "own; give it here instead");
  EXPECT_EQ(adding(server + "register = true"),
            "node.toml:13: application_server.register: on server links it needs point_code and "
            "routing_context");
  EXPECT_EQ(adding(server + replaced(server, "'a'", "'b'")),
            R"(node.toml:13: application_server.routing_context: application_server "a" is on )"
            R"(link "msc1" too; give each its own context, and its own key if it registers)");
}

TEST_F(Faults, AnSrfHasTheKeysOfItsConnection) {
  EXPECT_EQ(adding("[[srf]]\nname = 'a'\nconnection = 'assist'"),
            "node.toml:10: srf.address: missing; it has no default");
  EXPECT_EQ(adding("[[srf]]\nname = 'a'\ntimeout = '1s'"),
            R"(node.toml:12: srf.timeout: only for connection = "assist")");
}

TEST_F(Faults, SaysWhereAStrayKeyBelongs) {
  EXPECT_EQ(adding("vlan = 1"),
            "node.toml:10: link.vlan: unknown key here; it belongs in section port");
  EXPECT_EQ(faults("ssn = 1\n" + minimal),
            "node.toml:1: ssn: outside any section; it belongs in section node, translation, "
            "switch, service or scp");
  EXPECT_EQ(adding(charging + "numbers = 'ported.csv'"),
            "node.toml:14: service.numbers: does not apply to this kind of service");
}

TEST_F(Faults, SuggestsTheSectionMeant) {
  EXPECT_EQ(changing("[[link]]", "[[links]]"),
            "node.toml:7: links: unknown section; did you mean [[link]]?");
  EXPECT_EQ(changing("[[port]]", "[port]"), "node.toml:3: port: write this section as [[port]]");
  EXPECT_EQ(changing("[node]", "[[node]]"), "node.toml:1: node: write this section as [node]");
}

TEST_F(Faults, SuggestsTheValueMeant) {
  EXPECT_EQ(adding("sctp = 'conect'"),
            R"(node.toml:10: link.sctp: expected listen or connect in quotes, found "conect"; )"
            R"(did you mean "connect"?)");
  readers = readers.first(4);  // so that a new kind need not be named here
  EXPECT_EQ(adding(replaced(charging, "charging", "chargign") + "slice = '1s'"),
            "node.toml:12: service.kind: expected portability, charging, toll_free or lua in "
            "quotes, found "
            R"("chargign"; did you mean "charging"?)");
  EXPECT_TRUE(changing("memif:", "af-packet:").ends_with(R"(did you mean "af_packet"?)"));
}

TEST_F(Faults, ReportsAllAtOnceInTheOrderOfTheFile) {
  EXPECT_EQ(faults("[calls]\ncapacity = 0\n[node]\nssn = [146, 146]\n"),
            "node.toml:1: port: missing; add at least one [[port]]\n"
            "node.toml:1: link: missing; add at least one [[link]]\n"
            "node.toml:2: calls.capacity: expected a whole number from 1 to 10000000, found 0\n"
            "node.toml:3: node.point_code: missing; it has no default\n"
            "node.toml:4: node.ssn: 146 is listed twice");
}

TEST_F(Faults, AWrongValueIsOneFaultThatNamesItsLineAndKey) {
  const std::pair<std::string, std::vector<std::string>> wrong_values[] = {
      {"node.point_code", {"'8-0-0'", "16384", "-1", "1.5", "true"}},
      {"node.global_title", {"999", "'+999'", "'99A'", "''", "'1234567890123456'"}},
      {"node.name", {"''", "'../x'", "1"}},
      {"node.ssn", {"[]", "[1]", "[256]", "['146']", "[[146]]"}},
      {"dataplane.io_cores", {"[]"}},
      {"dataplane.call_cores", {"[1, 1]", "[-1]", "[1024]"}},
      {"dataplane.idle_backoff", {"'true'", "1"}},
      {"calls.probe_after", {"30", "'30'", "'s'", "'-1s'", "'1.5s'", "'25h'", "'9999999999999h'"}},
      {"records.directory", {"''", R"("a\u0000b")"}},
      {"records.max_size", {"1023", "-1", "'1MB'", "'65GiB'", "'MiB'", "'99999999999KiB'", "true"}},
      {"records.max_age", {"'999ms'", "60"}},
      {"records.sync_interval", {"'0s'", "'2m'"}},
      {"management.listen", {"'8146'", "'localhost:1'", "'::1:80'", "'127.0.0.1:65536'"}},
  };
  const std::string rest = minimal.substr(minimal.find("[[port]]"));
  for (const auto& [key, values] : wrong_values) {
    for (const std::string& value : values) {
      std::string text = key;
      text.append(" = ").append(value).append("\n");
      if (key != "node.point_code") text += "node.point_code = 1\n";
      const std::string report = faults(text + rest);
      EXPECT_TRUE(report.starts_with("node.toml:1: " + key + ": ")) << value << ": " << report;
      EXPECT_EQ(report.find('\n'), std::string::npos) << report;
    }
  }
}

TEST_F(Faults, RefusesDevicesThatCannotExist) {
  for (const char* device :
       {"eth0", "3b:00.0", "tap:", "tap:a,b", "tap:0123456789abcdef", "memif:"}) {
    EXPECT_TRUE(changing("memif:sig0.sock", device).starts_with("node.toml:5: port.device: "))
        << device;
  }
}

TEST_F(Faults, RefusesDuplicates) {
  EXPECT_EQ(adding(charging + charging),
            "node.toml:15: service.name: already used by service \"a\"\n"
            "node.toml:17: service.service_key: already used by service \"a\"");
  EXPECT_EQ(adding("[[port]]\nname = 'b'\ndevice = 'memif:sig0.sock'\naddress = '198.18.0.1/16'"),
            "node.toml:12: port.device: already used by port \"sig0\"\n"
            "node.toml:13: port.address: already used by port \"sig0\"");
  const std::string twin = "[[link]]\nname = 'b'\npeer = '198.18.0.2'\n";
  EXPECT_EQ(adding(twin),
            "node.toml:12: link.peer: link \"msc1\" has the same peer and ports; give each its own "
            "local_port or peer_port");
  EXPECT_EQ(adding(twin + "local_port = 2906"), "none");
  EXPECT_EQ(adding("peer_port = 1\n" + twin + "peer_port = 2"), "none");
}

TEST_F(Faults, EveryPeerMustBeReachable) {
  EXPECT_EQ(changing("0.2", "9.2"),
            "node.toml:9: link.peer: no port can reach 198.18.9.2: it is on no port's network, and "
            "no port has a gateway to it");
  EXPECT_EQ(changing("0.2", "0.1"),
            "node.toml:9: link.peer: 198.18.0.1 is this node's own address");
  EXPECT_EQ(changing("[[link]]", "gateway = '198.18.1.1'\n[[link]]"),
            "node.toml:7: port.gateway: 198.18.1.1 is not on the port's network, 198.18.0.1/24");
  EXPECT_EQ(changing("/24", "").find("link.peer"), std::string::npos);
}

TEST_F(Faults, AGatewayReachesOnlyItsRoutesAndItsIpVersion) {
  const auto with = [&](const std::string& keys, const std::string& peer) {
    return adding("[[port]]\nname = 'b'\ndevice = 'tap:b'\n" + keys +
                  "\n[[link]]\nname = 'b'\npeer = '" + peer + "'");
  };
  const std::string v4 = "address = '198.18.1.1/24'\ngateway = '198.18.1.9'\n";
  const std::string v6 = "address = '2001:db8::1/64'\n";
  EXPECT_EQ(with(v4 + "routes = ['198.19.0.0/23']", "198.19.1.2"), "none");
  EXPECT_EQ(with(v6 + "gateway = 'fe80::1'", "2001:db8:1::2"), "none");
  const std::pair<std::string, std::string> cases[] = {
      {with(v4 + "routes = ['198.19.0.0/24']", "198.19.1.2"), "no port can reach"},
      {with(v4, "2001:db8::2"), "no port can reach"},
      {with(v4 + "routes = ['198.19.1.0/23']", "198.18.1.2"), "no bit set beyond"},
      {with(v4 + "routes = ['::/0']", "198.18.1.2"), "same IP version"},
      {with(v6 + "routes = ['::/0']", "2001:db8::2"), "has no gateway"},
      {with(v6 + "mtu = 1279", "2001:db8::2"), "at least 1280"},
  };
  for (const auto& [report, cause] : cases) {
    EXPECT_NE(report.find(cause), std::string::npos) << report;
  }
}

TEST_F(Faults, ALinksTimeoutsMustBeInOrderAndItsCoreListed) {
  EXPECT_EQ(adding("rto_max = '100ms'"),
            "node.toml:10: link.rto_max: rto_min (250ms) is above rto_max (100ms)");
  EXPECT_EQ(adding("rto_initial = '3s'"),
            "node.toml:10: link.rto_initial: must be from rto_min (250ms) to rto_max (1s)");
  EXPECT_EQ(adding("io_core = 1"),
            "node.toml:10: link.io_core: core 1 is not among dataplane.io_cores");
}

TEST_F(Faults, BadSyntaxShowsItsLine) {
  EXPECT_TRUE(adding("sctp = listen").starts_with("node.toml:10: sctp = listen: not valid TOML: "));
  EXPECT_TRUE(adding("name = 'b'").starts_with("node.toml:10: name = 'b': not valid TOML: "));
  EXPECT_NE(adding("\xff\xfe").find("not valid TOML"), std::string::npos);
}

TEST_F(Faults, ControlCharactersAreEscaped) {
  EXPECT_EQ(adding(R"("\u001b" = "\u001b")"
                   "\n"
                   R"(sctp = "\u001b")")
                .find('\x1b'),
            std::string::npos);
}

TEST_F(Faults, ATranslationThatCouldNeverApply) {
  const std::string rule = "[[translation]]\nprefix = '999'\npoint_code = 5\n";
  EXPECT_EQ(adding(rule + rule),
            "node.toml:14: translation.prefix: an earlier translation matches exactly the same "
            "titles");
  EXPECT_EQ(adding(rule + "backup_point_code = '0-0-5'"),
            "node.toml:13: translation.backup_point_code: the same as point_code");
}

TEST_F(Faults, ATranslationToAPointCodeThatNoRouteReaches) {
  const std::string rule = "[[translation]]\nprefix = ''\npoint_code = 5\nbackup_point_code = 6\n";
  const std::string route = "[[route]]\nlinks = 'msc1'\n";
  const std::string to_primary = rule + route + "destination = 5\n";
  const std::string cause = "no [[route]] leads there; add one with this destination, or with none";
  EXPECT_EQ(adding(rule + route + "destination = 6"),
            "node.toml:12: translation.point_code: " + cause);
  EXPECT_EQ(adding(to_primary), "node.toml:13: translation.backup_point_code: " + cause);
  EXPECT_EQ(adding(rule), "none");
  EXPECT_EQ(adding(rule + route + "destination = [5, 6]"), "none");
  EXPECT_EQ(adding(to_primary + route), "none");

  const std::string server = "[[application_server]]\nname = 'a'\nlinks = 'msc1'\npoint_code = 6";
  EXPECT_EQ(adding(to_primary + server), "none");
  EXPECT_EQ(adding("m3ua = 'client'\n" + to_primary + server),
            "node.toml:14: translation.backup_point_code: " + cause);
}

TEST_F(Faults, TheOcsMustAnswerWhileTheSwitchStillWaits) {
  EXPECT_EQ(adding("[diameter]\ntimeout = '9499ms'"), "none");
  EXPECT_NE(adding("[diameter]\ntimeout = '9500ms'"), "none");
  EXPECT_EQ(adding("[diameter]\ntimeout = '12s'"),
            "node.toml:11: diameter.timeout: a call would wait up to 25s for credit (twice this, "
            "and 1s), but a switch gives up on it after at most 20s (Tccd); keep it below 9500ms");
}

TEST_F(Faults, EachDiameterWorkerNeedsACallCore) {
  EXPECT_EQ(adding("[diameter]\nworkers = 1"), "none");
  EXPECT_TRUE(adding("[diameter]\nworkers = 2").starts_with("node.toml:11: diameter.workers: "));
}

TEST_F(Faults, OnlySctpIsMultihomedAndOnlyTcpHasTls) {
  const std::string two = "[[ocs]]\naddress = ['127.0.0.1', '::1']\n";
  const std::string sctp = "transport = 'sctp'\n";
  const OcsPeer peer = loaded(minimal + two + sctp + "local_address = '::1'").ocs_peers.at(0);
  EXPECT_EQ(peer.address, "127.0.0.1");
  EXPECT_EQ(peer.other_addresses, std::vector{IpAddress::parse("::1").value()});
  EXPECT_EQ(peer.local_addresses, peer.other_addresses);
  EXPECT_EQ(adding(two), "node.toml:11: ocs.address: several only with transport = \"sctp\"");
  EXPECT_EQ(adding("[[ocs]]\naddress = '::1'\nlocal_address = '::1'"),
            "node.toml:12: ocs.local_address: only with transport = \"sctp\"");
  EXPECT_EQ(adding("[[ocs]]\naddress = ['::1', 'ocs.invalid']\n" + sctp),
            "node.toml:11: ocs.address: a list takes IP addresses, and no host name");
  EXPECT_EQ(
      adding(two + sctp + "tls = true"),
      "node.toml:13: ocs.tls: only over TCP; the node has no DTLS, so protect SCTP with IPsec");
}

TEST_F(Faults, AFileThatCannotBeRead) {
  EXPECT_EQ(faults_of_file(folder.path() / "no"), "no: cannot read it: No such file or directory");
  create_directory(folder.path() / "dir");
  EXPECT_EQ(faults_of_file(folder.path() / "dir"), "dir: cannot read it: Is a directory");
}

TEST_F(Faults, SizeAndNestingAreBounded) {
  EXPECT_EQ(adding(std::string(1 << 20, ' ')), "node.toml: larger than the limit of 1 MiB");
  EXPECT_NE(adding("a = " + std::string(1000, '[')).find("not valid TOML"), std::string::npos);
  std::string deep;
  for (int i = 0; i < 9900; ++i) deep += "a.";
  EXPECT_TRUE(adding(deep + "a = 1").starts_with("node.toml:10: link.a: unknown key"));
  EXPECT_EQ(adding(deep + deep + "a = 1"), "node.toml: more than the limit of 10000 dots");
}

}  // namespace
}  // namespace mehari::config
