// What the checks of `mehari doctor` share. Each doctor_*.cpp examines one part of the machine.
#pragma once

#include <span>

#include "cli/doctor/host.h"
#include "config/config.h"

namespace mehari::cli::health {

// What puts a finding right: a command for root's shell, or else something to do by hand.
struct Remedy {
  std::string text;
  bool is_command = true;
};

inline Remedy by_hand(std::string text) { return {std::move(text), false}; }

// Text from the configuration, as one word that the shell takes literally.
std::string shell_word(std::string_view text);

// A command that adds to the kernel's command line, in a file of its own for each `topic`.
Remedy boot_with(std::string_view topic, std::string_view parameters);

// Prints each finding as it is made.
class Examination {
 public:
  Examination(const config::Config& node, const Machine& host, Runner who)
      : config(node), machine(host), runner(std::move(who)) {}

  void ok(std::string_view topic, std::string_view text) const;
  // The node runs, but slower or less safely than it could.
  void advise(std::string_view topic, std::string_view text, const Remedy& remedy);
  // The node cannot run.
  void fault(std::string_view topic, std::string_view text, const Remedy& remedy);

  unsigned advice() const { return advice_; }
  unsigned faults() const { return faults_; }

  const config::Config& config;
  const Machine& machine;
  const Runner runner;

 private:
  unsigned advice_ = 0;
  unsigned faults_ = 0;
};

void examine_cores(Examination& exam);
void examine_hugepages(Examination& exam, const std::filesystem::path& file);
void examine_port(Examination& exam, const config::Port& port);
void examine_nic(Examination& exam, const config::Port& port);
void examine_kernel_sctp(Examination& exam);
void examine_folders(Examination& exam);

// `user` names what needs them, as "af_packet".
void require_capabilities(Examination& exam, const config::Port& port, std::string_view user,
                          std::span<const Capability> needed);

// Where Debian's DPDK 22.11 looks for its drivers.
inline constexpr std::string_view driver_folder = "/usr/lib/x86_64-linux-gnu/dpdk/pmds-23.0";

}  // namespace mehari::cli::health
