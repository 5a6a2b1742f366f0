// Diameter uses the kernel's SCTP. The links do not.
#include <algorithm>

#include "cli/doctor/doctor.h"

namespace mehari::cli::health {

void examine_kernel_sctp(Examination& exam) {
  const auto& peers = exam.config.ocs_peers;
  const auto peer =
      std::ranges::find(peers, config::OcsTransport::sctp, &config::OcsPeer::transport);
  if (peer == peers.end()) return;
  const Machine& machine = exam.machine;
  if (machine.has("/proc/net/sctp")) return exam.ok(peer->name, "the kernel has SCTP");

  const std::string modules = "/lib/modules/" + machine.text("/proc/sys/kernel/osrelease");
  if (machine.names(modules + "/kernel/net/sctp", "sctp.ko").empty()) {
    return exam.fault(peer->name, "the kernel has no SCTP, so this OCS cannot be reached",
                      by_hand(R"(install the kernel's module sctp, or set transport = "tcp")"));
  }
  exam.advise(peer->name,
              "the kernel's SCTP is not loaded, and may be barred from loading on demand",
              {"modprobe sctp && echo sctp > /etc/modules-load.d/mehari-sctp.conf"});
}

}  // namespace mehari::cli::health
