#include "cap/context.h"

#include <array>

namespace mehari::cap {
namespace {

struct NamedContext {
  Context context;
  std::array<std::uint8_t, 7> oid;
};

// Every name starts 0.4.0.0.1: itu-t, identified-organization, etsi, mobileDomain, gsm-Network.
constexpr NamedContext named(Phase phase, Interface interface, std::array<std::uint8_t, 3> arcs) {
  return {{phase, interface}, {4, 0, 0, 1, arcs[0], arcs[1], arcs[2]}};
}

constexpr NamedContext contexts[] = {
    named(Phase::cap2, Interface::ssf_to_scf, {0, 50, 1}),
    named(Phase::cap2, Interface::assist, {0, 51, 1}),
    named(Phase::cap2, Interface::srf_to_scf, {0, 52, 1}),
    named(Phase::cap1, Interface::ssf_to_scf, {0, 50, 0}),
    named(Phase::cap3, Interface::ssf_to_scf, {21, 3, 4}),
    named(Phase::cap3, Interface::assist, {21, 3, 6}),
    named(Phase::cap3, Interface::srf_to_scf, {20, 3, 14}),
    named(Phase::cap3, Interface::sms, {21, 3, 61}),
    named(Phase::cap3, Interface::gprs_ssf_to_scf, {21, 3, 50}),
    named(Phase::cap3, Interface::scf_to_gprs_ssf, {21, 3, 51}),
    named(Phase::cap4, Interface::ssf_to_scf, {23, 3, 4}),
    named(Phase::cap4, Interface::assist, {23, 3, 6}),
    named(Phase::cap4, Interface::srf_to_scf, {22, 3, 14}),
    named(Phase::cap4, Interface::scf_to_ssf, {23, 3, 8}),
    named(Phase::cap4, Interface::sms, {23, 3, 61}),
};

}  // namespace

std::optional<Context> find_context(Bytes oid) {
  for (const NamedContext& known : contexts) {
    if (equal(known.oid, oid)) return known.context;
  }
  return std::nullopt;
}

Bytes oid_of(Context context) {
  for (const NamedContext& known : contexts) {
    if (known.context == context) return known.oid;
  }
  return {};
}

std::string_view to_string(Phase phase) {
  constexpr std::string_view names[] = {"cap1", "cap2", "cap3", "cap4"};
  return names[static_cast<std::size_t>(phase)];
}

}  // namespace mehari::cap
