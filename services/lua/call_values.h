// The larger arguments of a call's methods.
#pragma once

#include "scf/api/call.h"
#include "services/lua/values.h"

namespace mehari::services::lua {

scf::Event read_event(const Argument& name);
cap::Offer read_offer(const Argument& name);
cap::Treatment read_treatment(const Argument& options);
cap::Connect read_connect(const cap::Number& number, const Argument& options);
scf::Prompt read_prompt(const Argument& given);
cap::Collection read_collection(const Argument& keys);
cap::Bursts read_bursts(const Argument& given);
scf::Grant read_grant(const Argument& given);
cap::CallGap read_gap(const Argument& given);

using Places = decltype(cap::BcsmEvent::places);
// `places` must outlive the watch.
scf::Watch read_watch(const Argument& event, const Argument& options, Places& places);

}  // namespace mehari::services::lua
