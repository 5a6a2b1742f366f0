#pragma once

#include "mgmt/alarms/monitor.h"
#include "mgmt/api/credentials.h"
#include "mgmt/api/http.h"

namespace mehari::mgmt {

// That of the request's route. One that has no route is for operators.
Audience audience_of(const Request& request);

// Checks a request, gives it to its route, and logs it if it would change something.
Response answer_request(const Request& request, const Credentials& credentials, Controls& node,
                        Monitor& monitor, const Restart& restart);

}  // namespace mehari::mgmt
