#include "cli/doctor/doctor.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "base/count_of.h"
#include "base/errors.h"
#include "cli/commands.h"
#include "services/services.h"

namespace mehari::cli::health {
namespace {

void print_finding(std::string_view verdict, std::string_view topic, std::string_view text) {
  fmt::print("{:<7} {}: {}\n", verdict, topic, text);
}

void print_remedy(const Remedy& remedy) {
  fmt::print("{:<7}   {} {}\n", "", remedy.is_command ? "run:" : "do:", remedy.text);
}

}  // namespace

std::string shell_word(std::string_view text) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '/' || letter == '.' || letter == '_' ||
           letter == '-';
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return std::string(text);
  std::string word = "'";
  for (const char letter : text) word += letter == '\'' ? "'\\''" : std::string(1, letter);
  return word + "'";
}

Remedy boot_with(std::string_view topic, std::string_view parameters) {
  return {
      fmt::format("mkdir -p /etc/default/grub.d && echo 'GRUB_CMDLINE_LINUX=\""
                  "$GRUB_CMDLINE_LINUX {}\"' > /etc/default/grub.d/mehari-{}.cfg && "
                  "update-grub  # then reboot",
                  parameters, topic)};
}

void Examination::ok(std::string_view topic, std::string_view text) const {
  print_finding("ok", topic, text);
}

void Examination::advise(std::string_view topic, std::string_view text, const Remedy& remedy) {
  ++advice_;
  print_finding("advice", topic, text);
  print_remedy(remedy);
}

void Examination::fault(std::string_view topic, std::string_view text, const Remedy& remedy) {
  ++faults_;
  print_finding("FAULT", topic, text);
  print_remedy(remedy);
}

}  // namespace mehari::cli::health

namespace mehari::cli {

int doctor(const std::filesystem::path& file, const DoctorOptions& options) {
  const config::Config config = config::load(file, services::readers());
  const health::Machine machine(options.root);
  if (machine.online_cores().empty() || !machine.has("/proc/self/status")) {
    throw UsageError(
        fmt::format("{} has no machine's sys and proc folders: mount them, or mend --root",
                    options.root.string()));
  }
  const auto service = options.service ? health::Runner::service(machine) : std::nullopt;
  health::Examination exam(config, machine,
                           service ? *service : health::Runner::this_process(machine));
  if (options.service && !service) {
    exam.fault("service", "there is no user mehari, so the rest is judged for this process",
               {"systemd-sysusers"});
  }
  health::examine_cores(exam);
  health::examine_hugepages(exam, file);
  for (const config::Port& port : config.ports) health::examine_port(exam, port);
  health::examine_kernel_sctp(exam);
  health::examine_folders(exam);

  fmt::print("\n{} {} run here: {}, {} of advice\n", config.node.name,
             exam.faults() == 0 ? "can" : "cannot", count_of(exam.faults(), "fault"),
             count_of(exam.advice(), "piece"));
  return exam.faults() == 0 ? 0 : 1;
}

}  // namespace mehari::cli
