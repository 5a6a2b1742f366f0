// Sends a ported number to its routing number, and lets any other call go on: docs/portability.md.
#include "numbers/table.h"
#include "services/declaration.h"

namespace mehari::services {
namespace {

struct Settings {
  enum class Format : std::uint8_t { prefix, prefix_international, replace };

  std::filesystem::path numbers;
  Format format = Format::prefix;
  std::uint8_t nature = 3;  // of what goes out, as Q.763 3.9 codes it: national
  PrefixSet routed_prefixes;
};

// Q.763 3.9
config::Parsed<std::uint8_t> nature_of_address(const config::Value& value) {
  if (value.kind == config::Value::Kind::integer)
    return config::integer<std::uint8_t>(0, 127)(value);
  return config::one_of<std::uint8_t>({{"subscriber", 1},
                                       {"unknown", 2},
                                       {"national", 3},
                                       {"international", 4},
                                       {"routing_national", 6},
                                       {"routing_network_specific", 7},
                                       {"routing_with_called_number", 8}})(value);
}

void read(config::Table& table, const config::Config& config, config::Service& service) {
  using enum Settings::Format;
  auto& settings = service.settings.emplace<Settings>();
  table.require("numbers", settings.numbers, file_beside(config));
  table.read("format", settings.format,
             config::one_of<Settings::Format>({{"prefix", prefix},
                                               {"prefix_international", prefix_international},
                                               {"replace", replace}}));
  if (settings.format == replace) settings.nature = 4;
  table.read("nature", settings.nature, nature_of_address);
  table.read("routed_prefixes", settings.routed_prefixes, config::routing_prefixes);
  // It may name a later service, so config::link_services() finds it.
  std::string then;
  table.read("then", then, config::identifier);
  service.default_handling = config::DefaultHandling::proceed;
  service.traits.tables = {{service.name, settings.numbers}};
}

class Portability final : public scf::Service {
 public:
  Portability(const config::Service& service, const config::Config& config)
      : settings_(settings_of<Settings>(service)),
        country_code_(config.node.country_code),
        next_(service.next),
        table_(numbers::Table::open(settings_.numbers)) {}

  bool is_cheap() const override { return !next_; }
  bool has_large_table() const override { return table_->is_large(); }
  void expect(std::span<const Digits> called, unsigned core) const override {
    table_->prefetch(called, core);
  }

  void on_initial_dp(scf::Call& call, const cap::InitialDp& request) const override {
    const auto& dialled = request.called_party();
    const numbers::Reading called = call.meant();
    if (dialled && !is_own_nature(dialled->nature) && call.is_meaningful_at_home(called)) {
      if (const auto destination = destination_of(called, call.core())) call.reroute(*destination);
    }
    if (!next_) {
      call.proceed();
    } else if (const scf::Service* next = call.hand_over(*next_, call.opening())) {
      next->on_initial_dp(call, request);
    }
  }

  // Nothing unless the number is ported. `reader` is as in numbers::Table.
  std::optional<cap::Number> destination_of(const numbers::Reading& called, unsigned reader) const {
    using enum Settings::Format;
    if (called.routed) return std::nullopt;
    const Digits& international = called.digits;
    // A number of another country has no national form, and goes out whole.
    const bool is_national =
        called.type == NumberType::e164 && international.starts_with(country_code_);
    const Digits national = international.without_first(is_national ? country_code_.size() : 0);
    if (settings_.routed_prefixes.covers(national)) return std::nullopt;
    const auto route = table_->find(international, reader);
    if (!route) return std::nullopt;

    // The table's limits leave room for both parts.
    const Digits digits =
        settings_.format == replace
            ? *route
            : *route->followed_by(settings_.format == prefix ? national : international);
    return cap::Number{.digits = digits, .nature = cap::Nature{settings_.nature}};
  }

 private:
  // Whether it is the private nature of address that this service sends.
  bool is_own_nature(cap::Nature nature) const {
    using enum cap::Nature;
    return nature == cap::Nature{settings_.nature} &&
           (nature < subscriber || nature > international);
  }

  Settings settings_;
  Digits country_code_;
  std::optional<std::uint16_t> next_;
  std::shared_ptr<const numbers::Table> table_;
};

Forecaster forecast(const config::Service& service, const config::Config& config,
                    cap::Nature nature) {
  // What any other number means depends on the node's dial plans.
  if (nature != cap::Nature::international) return nullptr;
  return [portability = Portability(service, config)](const Digits& called) {
    const auto ported = portability.destination_of({.digits = called}, 0);
    return ported ? Forecast{ported->digits} : Forecast{};
  };
}

}  // namespace

extern const Declaration portability_service = {
    .reader = {"portability", read},
    .make = make<Portability>,
    .forecaster = forecast,
};

}  // namespace mehari::services
