// [diameter], [[ocs]], and the keys of [[service]] that say how its requests are written
#include <fmt/core.h>

#include <charconv>

#include "base/hex.h"
#include "config/sections.h"

namespace mehari::config {
namespace {

constexpr std::size_t max_ocs_peers = 32;
constexpr std::size_t max_avp_edits = 32;
constexpr std::size_t max_avp_depth = 6;
constexpr std::size_t max_avp_text = 255;

Parsed<std::string> diameter_identity(const Value& value) {
  const auto allowed = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.';
  };
  if (value.text.empty() || value.text.size() > 255 || !std::ranges::all_of(value.text, allowed)) {
    return mismatch(value, R"(a domain name such as "ocs.example.net")");
  }
  return value.text;
}

Parsed<std::string> ocs_address(const Value& value) {
  if (ip_address(value) || diameter_identity(value)) return value.text;
  return mismatch(value, "an IP address or a host name, with no port");
}

Parsed<std::string> avp_text(const Value& value) {
  if (value.kind != Value::Kind::text || value.text.empty() || value.text.size() > max_avp_text) {
    return mismatch(value, "a string of 1 to 255 bytes");
  }
  return value.text;
}

// "873:10415/876:10415/829:10415", or a bare code
Parsed<std::vector<AvpEdit::Name>> avp_path(const Value& value) {
  const std::string text =
      value.kind == Value::Kind::integer ? std::to_string(value.integer) : value.text;
  const char* const end = text.data() + text.size();
  std::vector<AvpEdit::Name> path;
  for (const char* at = text.data(); path.size() < max_avp_depth;) {
    AvpEdit::Name& name = path.emplace_back();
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

Parsed<std::vector<std::uint8_t>> avp_value(const Value& value) {
  if (value.key == "text") {
    return avp_text(value).map([](const std::string& text) {
      return std::vector<std::uint8_t>(text.begin(), text.end());
    });
  }
  if (value.key == "hex") {
    const auto octets = value.kind == Value::Kind::text ? from_hex(value.text) : std::nullopt;
    if (!octets || octets->size() > max_avp_text) return mismatch(value, "up to 255 octets in hex");
    return *octets;
  }
  const bool wide = value.key == "integer64";
  return parse_integer(value, wide ? INT64_MIN : INT32_MIN, wide ? INT64_MAX : UINT32_MAX)
      .map([&](std::int64_t number) {
        std::vector<std::uint8_t> octets;
        for (int shift = wide ? 56 : 24; shift >= 0; shift -= 8) {
          octets.push_back(static_cast<std::uint8_t>(number >> shift));
        }
        return octets;
      });
}

Parsed<AvpEdit> avp_edit(const Value& value) {
  if (value.kind != Value::Kind::table) {
    return mismatch(value, R"(a table such as { avp = "30", text = "internet" })");
  }
  AvpEdit edit;
  int actions = 0;
  for (const Value& member : value.children) {
    std::string fault;
    const auto take = [&](auto& setting, const auto& parsed) {
      if (parsed) {
        setting = *parsed;
      } else {
        fault = parsed.error();
      }
    };
    const std::string& key = member.key;
    if (key == "avp") {
      take(edit.path, avp_path(member));
    } else if (key == "mandatory") {
      take(edit.mandatory, boolean(member));
    } else if (key == "remove") {
      bool remove = false;
      take(remove, boolean(member));
      actions += remove ? 1 : 0;
    } else if (key == "text" || key == "hex" || key == "integer" || key == "integer64") {
      take(edit.value, avp_value(member));
      ++actions;
    } else {
      fault = "unknown key; expected avp, text, integer, integer64, hex, remove or mandatory";
    }
    if (!fault.empty()) return failure(fmt::format("{}: {}", format_key(key), fault));
  }
  if (edit.path.empty() || actions != 1) {
    return failure<std::string>("needs avp, and one of text, integer, integer64, hex and remove");
  }
  // Answers and duplicates are matched by these: Session-Id, CC-Request-Number and -Type.
  const AvpEdit::Name top = edit.path.front();
  if (top.vendor == 0 && (top.code == 263 || top.code == 415 || top.code == 416)) {
    return failure(fmt::format("AVP {} identifies the request, and cannot be changed", top.code));
  }
  return edit;
}

Parsed<std::vector<AvpEdit>> avp_edits(const Value& value) {
  if (value.kind != Value::Kind::list || value.children.size() > max_avp_edits) {
    return mismatch(value, "a list of up to 32 tables");
  }
  std::vector<AvpEdit> edits;
  for (const Value& each : value.children) {
    const auto edit = avp_edit(each);
    if (!edit) return failure(fmt::format("entry {}: {}", edits.size() + 1, edit.error()));
    edits.push_back(*edit);
  }
  return edits;
}

Diameter default_diameter(const Config& config) {
  const std::string realm = "mehari.invalid";
  return {.origin_host = config.node.name + "." + realm,
          .origin_realm = realm,
          .journal = *parse_path({.text = "journal"}, config.file)};
}

}  // namespace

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
  table.read("timeout", diameter.timeout, duration(10ms, 60s));
  table.read("watchdog", diameter.watchdog, duration(100ms, 10min));
  table.read("reconnect_interval", diameter.reconnect_interval, duration(10ms, 10min));
  table.read("max_pending", diameter.max_pending, integer<std::uint32_t>(16, 10'000'000));
  table.read("journal", diameter.journal, path_beside(config.file));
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
  table.require("address", peer.address, ocs_address);
  table.read("host", peer.host, diameter_identity);
  table.read("priority", peer.priority, integer(0U, 255U));
  table.read("weight", peer.weight, integer(1U, 1000U));

  peer.tls = read_tls(table, config);
  if (peer.tls) peer.port = 5868;  // RFC 6733 2.1, with its erratum 3997
  table.read("port", peer.port, integer<std::uint16_t>(1, 65535));
  if (config.ocs_peers.size() == max_ocs_peers) {
    table.complain("address", "more than the limit of 32 peers");
  }
  config.ocs_peers.push_back(peer);
}

void read_ro(Table& table, Ro& ro) {
  bool cgrates = false;
  table.read("profile", cgrates, one_of<bool>({{"sigscale", false}, {"cgrates", true}}));
  if (cgrates) {
    ro.multiple_services = false;
    ro.voice_context = "voice";
    ro.sms_context = "sms";
    ro.data_context = "data";
  }
  table.read("units", ro.multiple_services,
             one_of<bool>({{"multiple_services", true}, {"command", false}}));
  table.read("voice_context", ro.voice_context, avp_text);
  table.read("sms_context", ro.sms_context, avp_text);
  table.read("data_context", ro.data_context, avp_text);
  table.read("ims_information", ro.ims_information, boolean);
  table.read("vcs_information", ro.vcs_information, boolean);
  table.read("service_identifier", ro.service_identifier, integer<std::uint32_t>(0, UINT32_MAX));
  table.read("rating_group", ro.rating_group, integer<std::uint32_t>(0, UINT32_MAX));
  table.read("avps", ro.avps, avp_edits);
}

}  // namespace mehari::config
