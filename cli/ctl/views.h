// How each of the API's answers is shown to people.
#pragma once

#include "cli/ctl/client.h"

namespace mehari::cli::ctl {

using View = void (*)(const Json&);

// With `--json` an answer is one line of ASCII, whatever its view.
struct Printer {
  void operator()(const Json& answer, View view) const;

  bool json = false;
};

void show_status(const Json& status);
void show_state(const Json& status);
void show_reload(const Json& status);
void show_restart(const Json& status);
void show_history(const Json& answer);
void show_alarms(const Json& answer);
void show_links(const Json& answer);
void show_link(const Json& link);
void show_ocs(const Json& answer);
void show_calls(const Json& answer);
void show_call(const Json& call);
void show_released(const Json& call);
void show_placed(const Json& answer);
void show_charges(const Json& answer);
void show_resent(const Json& charge);
void show_written_off(const Json& charge);
void show_gaps(const Json& answer);
void show_gap(const Json& gap);
void show_tables(const Json& answer);
void show_number(const Json& number);
void show_log_level(const Json& answer);
void show_traces(const Json& answer);
void show_trace(const Json& trace);
void show_ladder_heads(const Json& answer);
void show_ladder(const Json& ladder);

}  // namespace mehari::cli::ctl
