// Results as text for people, and as JSON.
#pragma once

#include <string>

#include "sim/load/load.h"
#include "sim/scenario/verdict.h"

namespace mehari::sim {

std::string to_text(const CallResult& result);
// `records` is a JSON list, or empty if the node is another process.
std::string to_json(const CallResult& result, std::string_view records = {});

// One line, and one more for each failure.
std::string to_text(const Verdict& verdict);
std::string to_json(const Verdict& verdict, std::string_view records = {});

// Of the cores of a load, so far.
struct Progress {
  void add(const LoadFigures& figures);

  std::uint64_t completed = 0;
  std::uint64_t lost = 0;
  std::uint64_t wrong = 0;
  Duration p99{};  // the longest of any core
};
// `completed_before` is the count a second ago.
std::string progress_line(const Progress& progress, Duration elapsed,
                          std::uint64_t completed_before);
std::string to_text(const LoadFigures& figures);
std::string to_json(const LoadFigures& figures);

}  // namespace mehari::sim
