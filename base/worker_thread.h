#pragma once

#include <pthread.h>

#include <csignal>
#include <thread>

namespace mehari {

// Runs `body(stop_token)` on a thread with this name, of up to 15 letters. Signals are the main
// thread's business; and SIGXFSZ, which a write beyond the file size limit raises, would end the
// process.
template <typename Body>
std::jthread worker_thread(const char* name, Body body) {
  return std::jthread([name, run = std::move(body)](const std::stop_token& stop) mutable {
    sigset_t signals;
    sigfillset(&signals);
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    pthread_setname_np(pthread_self(), name);
    run(stop);
  });
}

}  // namespace mehari
