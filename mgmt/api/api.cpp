#include "mgmt/api/api.h"

#include <spdlog/spdlog.h>

#include <sstream>

#include "mgmt/api/access.h"
#include "mgmt/api/routes.h"
#include "mgmt/api/views.h"
#include "mgmt/log.h"

namespace mehari::mgmt {
namespace {

const Routes& all_routes() {
  static const Routes routes = [] {
    Routes all;
    for (const auto group :
         {page_routes, node_routes, call_routes, charge_routes, number_routes, trace_routes}) {
      std::ranges::move(group(), std::back_inserter(all));
    }
    return all;
  }();
  return routes;
}

// The segments at each `*`, if the others are the same.
std::optional<std::vector<std::string>> match(std::string_view pattern,
                                              const std::vector<std::string>& segments) {
  std::vector<std::string> names;
  std::istringstream parts{std::string(pattern.substr(1))};
  std::string part;
  for (const std::string& segment : segments) {
    if (!std::getline(parts, part, '/') || (part != "*" && part != segment)) return std::nullopt;
    if (part == "*") names.push_back(segment);
  }
  if (std::getline(parts, part)) return std::nullopt;
  return names;
}

bool takes_method(const Route& route, const Request& request) {
  return route.method == (request.method == "HEAD" ? "GET" : request.method);
}

// `summary` is for the log.
Response route(const Request& request, const Credentials& credentials, Controls& node,
               Monitor& monitor, const Restart& restart, std::string& summary) {
  refuse_foreign(request, credentials);
  std::vector<std::string_view> methods;
  for (const Route& each : all_routes()) {
    auto names = match(each.path, request.segments);
    if (!names) continue;
    methods.push_back(each.method);
    if (!takes_method(each, request)) continue;
    require_access(request, each.audience, credentials);
    if (request.body_fault) throw Refusal(*request.body_fault);
    Arguments arguments(request, request.body, each.takes);
    summary += arguments.summary();
    return each.answer({node, monitor, restart, std::move(*names), std::move(arguments)});
  }
  if (methods.empty())
    throw Refusal(Refusal::Kind::unknown, "there is no such route; /openapi.yaml lists them");
  const std::string allowed = fmt::format("{}", fmt::join(methods, ", "));
  Response response =
      refusal_response({Refusal::Kind::wrong_method, "this route takes " + allowed});
  response.headers["Allow"] = allowed;
  return response;
}

}  // namespace

Audience audience_of(const Request& request) {
  for (const Route& each : all_routes()) {
    if (takes_method(each, request) && match(each.path, request.segments)) return each.audience;
  }
  return Audience::operators;
}

Response answer_request(const Request& request, const Credentials& credentials, Controls& node,
                        Monitor& monitor, const Restart& restart) {
  const bool changes = request.method != "GET" && request.method != "HEAD";
  std::string summary = fmt::format("{} {}", request.method, request.path.substr(0, 200));
  Response response;
  try {
    response = route(request, credentials, node, monitor, restart, summary);
    if (changes && response.status < 300)
      log_change(fmt::format("{} from {}", summary, request.client));
  } catch (const Refusal& refusal) {
    response = refusal_response(refusal);
    if (changes || refusal.kind() == Refusal::Kind::no_token ||
        refusal.kind() == Refusal::Kind::forbidden) {
      spdlog::warn("management: refused {} from {}: {}", summary, request.client, refusal.what());
    }
  } catch (const std::exception& error) {
    response = json_response({{"error", error.what()}}, 500);
    spdlog::error("management: {} from {} failed: {}", summary, request.client, error.what());
  }
  return response;
}

}  // namespace mehari::mgmt
