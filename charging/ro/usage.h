// Reads and moves the usage in a request that is already encoded, as a stored one is.
#pragma once

#include <vector>

#include "charging/base_protocol.h"
#include "charging/credit.h"

namespace mehari::charging {

// The sum of its Used-Service-Units, or for an event the units that it asks for.
Units units_in(Bytes avps);

// Each amount that it reports becomes zero.
std::vector<std::uint8_t> without_usage(Bytes avps);

// `later`, which also reports the usage of `earlier`. Nothing if the sum would hide a change of
// tariff, or if `later` reports no usage to add to.
std::optional<std::vector<std::uint8_t>> with_usage_of(Bytes earlier, Bytes later);

// It reports this time, and nothing else.
std::vector<std::uint8_t> with_seconds(Bytes avps, std::uint32_t seconds);

std::vector<std::uint8_t> with_origin(Bytes avps, std::string_view host, std::string_view realm);
std::vector<std::uint8_t> with_request_number(Bytes avps, std::uint32_t number);
std::vector<std::uint8_t> with_session_id(Bytes avps, std::string_view id);

// The two requests of a new session that reports the usage of an update or a terminate.
std::vector<std::uint8_t> as_initial(Bytes avps);
std::vector<std::uint8_t> as_terminate(Bytes avps);

}  // namespace mehari::charging
