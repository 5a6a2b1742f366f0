// The signals that stop or reload are blocked in every thread, and taken by the one that waits for
// them.
#pragma once

#include "base/clock.h"

namespace mehari::cli {

// Before any thread starts. It also ignores SIGPIPE: a closed terminal must not end a node with
// calls unrecorded.
void block_stop_signals();

// SIGINT, SIGTERM or SIGUSR2.
bool wait_for_stop_signal(Duration limit);

enum class Signal : std::uint8_t {
  stop,              // SIGINT or SIGTERM, which count before the others
  reload,            // SIGHUP
  stop_for_restart,  // SIGUSR2: whoever sent it starts the next process
  restart_in_place,
};
Signal wait_for_signal();

// From any thread.
void raise_restart_in_place();

}  // namespace mehari::cli
