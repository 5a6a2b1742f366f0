#include "app/signals.h"

#include <csignal>

namespace mehari::app {
namespace {

sigset_t stop_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  return signals;
}

}  // namespace

void block_stop_signals() {
  const sigset_t signals = stop_signals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGHUP, SIG_IGN);
}

bool wait_for_stop_signal(Duration limit) {
  const sigset_t signals = stop_signals();
  const timespec timeout{.tv_sec = limit / 1s, .tv_nsec = limit % 1s / 1ns};
  return sigtimedwait(&signals, nullptr, &timeout) > 0;
}

}  // namespace mehari::app
