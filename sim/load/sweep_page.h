// The report of a sweep: one HTML page that needs no other file, and has no script.
#pragma once

#include <string>

#include "sim/load/sweep.h"

namespace mehari::sim {

// A name and a value. Both are shown as text, whatever they hold.
using SetupRow = std::pair<std::string, std::string>;

std::string to_html(const Sweep& sweep, const std::vector<SetupRow>& setup);

}  // namespace mehari::sim
