#include "cli/signals.h"

#include <unistd.h>

#include <csignal>

namespace mehari::cli {
namespace {

sigset_t set_of(std::initializer_list<int> numbers) {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : numbers) sigaddset(&signals, number);
  return signals;
}

}  // namespace

void block_stop_signals() {
  const sigset_t signals = set_of({SIGINT, SIGTERM, SIGHUP, SIGUSR2, SIGRTMIN});
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
}

bool wait_for_stop_signal(Duration limit) {
  const sigset_t signals = set_of({SIGINT, SIGTERM, SIGUSR2});
  const timespec timeout{.tv_sec = limit / 1s, .tv_nsec = limit % 1s / 1ns};
  return sigtimedwait(&signals, nullptr, &timeout) > 0;
}

Signal wait_for_signal() {
  const sigset_t signals = set_of({SIGINT, SIGTERM, SIGHUP, SIGUSR2, SIGRTMIN});
  siginfo_t info{};
  // Another process cannot order a restart in place, which would skip its checks.
  while (sigwaitinfo(&signals, &info) < 0 ||
         (info.si_signo == SIGRTMIN && info.si_pid != getpid())) {
  }
  if (info.si_signo == SIGHUP) return Signal::reload;
  sigset_t pending;
  sigpending(&pending);
  if (sigismember(&pending, SIGTERM) == 1) return Signal::stop;
  if (info.si_signo == SIGUSR2) return Signal::stop_for_restart;
  return info.si_signo == SIGRTMIN ? Signal::restart_in_place : Signal::stop;
}

void raise_restart_in_place() { kill(getpid(), SIGRTMIN); }

}  // namespace mehari::cli
