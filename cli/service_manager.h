// What a node reports to systemd. With no NOTIFY_SOCKET, all of it does nothing.
#pragma once

#include "mgmt/metrics/snapshot.h"

namespace mehari::cli {

class ServiceManager {
 public:
  ServiceManager();

  static void notify_started();
  static void notify_ready();
  static void notify_reloading();
  static void notify_stopping();
  // In place: the next program's notify_started() ends it.
  void notify_restarting() const;
  // Keeps the status line true, and feeds the watchdog while no core is stalled.
  void observe(const mgmt::Snapshot& node);

 private:
  Duration interval_ = 1s;
  bool watched_ = false;
  Instant next_;
};

}  // namespace mehari::cli
