// What scripts and scenario files call each function that a phase 4 switch can offer.
#pragma once

#include <array>
#include <string_view>

#include "cap/model/common.h"

namespace mehari::cap {

// In the order of Offer.
inline constexpr auto offer_names = std::to_array<std::string_view>({"initiate_call_attempt",
                                                                     "split_leg",
                                                                     "move_leg",
                                                                     "disconnect_leg",
                                                                     "entity_released",
                                                                     "dfc_with_argument",
                                                                     "play_tone",
                                                                     "dtmf_mid_call",
                                                                     "charging_indicator",
                                                                     "alerting",
                                                                     "location_at_alerting",
                                                                     "change_of_position",
                                                                     "optimal_routing",
                                                                     "warning_tone_enhancements",
                                                                     "forwarding_enhancements",
                                                                     "subscribed_dialled_services",
                                                                     "network_dialled_services",
                                                                     "change_of_position_criteria",
                                                                     "service_change",
                                                                     "collect_information"});
static_assert(offer_names.size() == static_cast<std::size_t>(Offer::collect_information) + 1);

}  // namespace mehari::cap
