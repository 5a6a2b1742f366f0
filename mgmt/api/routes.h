// The routes of openapi.yaml, in groups with a file each.
#pragma once

#include "mgmt/alarms/monitor.h"
#include "mgmt/api/arguments.h"

namespace mehari::mgmt {

// What a route works with.
struct Asked {
  Controls& node;
  Monitor& monitor;
  const Restart& restart;
  std::vector<std::string> names;  // the path's segments at each `*`
  Arguments arguments;
};

struct Route {
  std::string_view method;
  std::string_view path;
  Response (*answer)(const Asked&);  // it may throw Refusal
  std::vector<std::string_view> takes;
  Audience audience = Audience::operators;
};

using Routes = std::vector<Route>;

Routes page_routes();
Routes node_routes();
Routes call_routes();
Routes charge_routes();
Routes number_routes();
Routes trace_routes();

inline constexpr Duration longest_order = 30 * 24h;

}  // namespace mehari::mgmt
