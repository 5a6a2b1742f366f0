#include "scf/core/steering.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/crc32c.h"
#include "cap/codec.h"
#include "cap/user_information.h"
#include "scf/core/overload.h"
#include "scf/core/switches.h"
#include "tcap/component.h"
#include "tcap/dialogue_portion.h"

namespace mehari::scf {
namespace {

// With one core, only the BEGINs of the poll at hand matter. Both are powers of two.
constexpr std::size_t few_sightings = 256;
constexpr std::size_t many_sightings = 4096;

tcap::Component first_component(const tcap::Message& message) {
  Reader in(message.components);
  return in.empty() ? tcap::Component{} : tcap::read_component(in);
}

bool invokes(const tcap::Component& component, cap::Operation operation) {
  return component.type == tcap::ComponentType::invoke &&
         component.code == static_cast<tcap::Code>(operation);
}

}  // namespace

Steering::Steering(const config::Config& config, const tcap::IdPlan& ids)
    : config_(&config),
      references_(ids, config),
      sightings_(ids.cores() == 1 ? few_sightings : many_sightings) {}

Steering::Sighting& Steering::sighting_of(const sccp::Route& route, Bytes begin) {
  const std::uint64_t print =
      XXH3_64bits(begin.data(), begin.size()) ^
      crc32c(route.remote, static_cast<std::uint32_t>(route.path.remote)) * 0x1'0000'0001U;
  Sighting& sighting = sightings_[print & (sightings_.size() - 1)];
  const auto rest = static_cast<std::uint32_t>(print >> 32);
  if (sighting.print != rest) sighting = {rest};
  return sighting;
}

std::optional<unsigned> Steering::home_of(Bytes begin) const {
  const tcap::Message message = tcap::read_message(begin);
  const tcap::Component first = first_component(message);
  if (invokes(first, cap::Operation::initial_dp)) return std::nullopt;

  std::optional<std::uint32_t> reference;
  if (invokes(first, cap::Operation::assist_request_instructions)) {
    // Every phase has the correlation id in the same place.
    const auto request =
        cap::decode<cap::AssistRequestInstructions>(cap::Phase::cap4, first.parameter);
    if (request) reference = read_correlation(request->correlation_id);
  } else if (const auto portion = tcap::read_dialogue_portion(message.dialogue_portion)) {
    const auto references = cap::find_gprs_reference(portion->user_information);
    if (references) reference = references->destination;
  }
  return reference ? std::optional(references_.locate(*reference).core) : std::nullopt;
}

bool Steering::is_emergency(const sccp::Route& route, Bytes begin) const {
  const tcap::Message message = tcap::read_message(begin);
  const tcap::Component first = first_component(message);
  if (!invokes(first, cap::Operation::initial_dp)) return false;
  const auto portion = tcap::read_dialogue_portion(message.dialogue_portion);
  const Bytes name = portion ? portion->context : Bytes{};
  const auto context = cap::find_context(name);
  const auto phase = context ? context->phase : configured_phase(*config_, route, name);
  if (!phase) return false;
  const auto request = cap::decode<cap::InitialDp>(*phase, first.parameter);
  return request && request->called_party() &&
         scf::is_emergency(config_->overload, request->called_party()->digits);
}

}  // namespace mehari::scf
