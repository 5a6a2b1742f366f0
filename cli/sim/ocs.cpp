#include <fmt/core.h>

#include "base/errors.h"
#include "cli/commands.h"
#include "cli/sim/ocs_server.h"
#include "cli/sim/ocs_state_file.h"
#include "cli/sim/setup.h"
#include "sim/ocs/file.h"

namespace mehari::cli {
namespace {

sim::OcsSettings ocs_settings(const OcsOptions& options) {
  sim::OcsSettings settings;
  if (options.file) settings = sim::read_ocs_file(*options.file, std::chrono::system_clock::now());
  settings.quick = options.quick;
  if (options.balance) settings.default_balance = options.balance;
  if (options.minute_price) {
    for (sim::OcsPrice& price : settings.prices) price.rates.minute = *options.minute_price;
  }
  if (options.grant_seconds) settings.grant = *options.grant_seconds * 1s;
  if (options.delay_seconds) settings.delay = duration_of(*options.delay_seconds);
  if (options.jitter_seconds) settings.jitter = duration_of(*options.jitter_seconds);
  if (options.stall_seconds) settings.stall_time = duration_of(*options.stall_seconds);
  if (options.increment_seconds) settings.increment = *options.increment_seconds * 1s;
  if (options.threshold_seconds) settings.threshold_seconds = *options.threshold_seconds;
  if (options.unknown_session_result)
    settings.unknown_session_result = options.unknown_session_result;
  for (const sim::OcsHabit& habit : sim::ocs_habits) {
    const auto given = options.habits.find(habit.key);
    if (given != options.habits.end() && given->second) settings.*habit.setting = true;
  }
  for (const auto& [fault, percent] : options.faults) {
    if (percent) settings.faults[fault] = *percent / 100;
  }
  double share = 0;
  for (const auto& each : settings.faults) share += each.second;
  if (share > 1.000'001) throw UsageError("the faults add up to more than 100 percent");
  return settings;
}

std::string money_text(sim::Money amount) {
  const sim::Money size = std::abs(amount);
  return fmt::format("{}{}.{:02}", amount < 0 ? "-" : "", size / 100, size % 100);
}

std::string usage_text(const sim::Usage& usage) {
  std::string text;
  const auto add = [&](std::uint64_t count, std::string_view unit) {
    if (count != 0) text += fmt::format("{}{} {}", text.empty() ? "" : " and ", count, unit);
  };
  add(usage.seconds, "s");
  add(usage.octets, "octets");
  add(usage.messages, "SMS");
  return text;
}

std::string charge_text(const sim::OcsCharge& charge) {
  const sim::OcsSession& session = charge.session;
  const sim::OcsAnswer& answer = charge.answer;
  std::string text = fmt::format("{:<9} {}", to_string(charge.type),
                                 session.subscriber.empty() ? session.imsi : session.subscriber);
  if (!session.called.empty()) text += " to " + session.called;
  text += ":";
  if (charge.reported != sim::Usage{}) {
    text += fmt::format(" {} for {},", usage_text(charge.reported), money_text(charge.amount));
  }
  text += session.account.empty() ? " no account" : " balance " + money_text(charge.balance);
  if (answer.result != diameter::result::success) text += fmt::format(", result {}", answer.result);
  if (session.open && answer.granted != sim::Usage{}) {
    text +=
        fmt::format(", grants {}{}", answer.final ? "the last " : "", usage_text(answer.granted));
  }
  if (!answer.redirect.empty()) text += ", redirects to " + answer.redirect;
  return fmt::format("{} ({} #{}{})", text, charge.session_id, charge.number,
                     charge.retransmitted ? ", retransmitted" : "");
}

}  // namespace

int sim_ocs(const OcsOptions& options) {
  sim::Ocs ocs(ocs_settings(options));
  std::optional<OcsStateFile> state;
  if (options.state) state.emplace(*options.state, ocs.ledger());
  // Not fmt::print, which throws: a closed terminal must not end the sessions.
  const auto show = [](const std::string& line) { std::puts(line.c_str()); };
  ocs.on_charge = [&](const sim::OcsCharge& charge) {
    if (state) state->append(charge);
    if (!options.quiet) show(charge_text(charge));
  };
  if (!options.quiet) ocs.on_note = show;
  const Histogram times =
      serve_ocs(ocs, options.listen, options.transport == "sctp", [&](const std::string& address) {
        show(fmt::format("{} is ready on {}", ocs.settings().origin_host, address));
      });
  const sim::Ocs::Counters& counters = ocs.counters();
  for (const auto& [name, count] : {std::pair{"requests", counters.requests},
                                    {"retransmitted", counters.retransmitted},
                                    {"duplicates", counters.duplicates},
                                    {"faults", counters.faults},
                                    {"strays", counters.strays},
                                    {"rejected", counters.rejected},
                                    {"open_sessions", ocs.open_sessions()}}) {
    show(fmt::format("ocs.{} {}", name, count));
  }
  if (!options.quick) return 0;
  const auto& [requests, used_seconds] = counters.quick;
  show(fmt::format("ocs.initial {}\nocs.update {}\nocs.terminate {}\nocs.event {}", requests[0],
                   requests[1], requests[2], requests[3]));
  show(fmt::format("ocs.used_seconds {}\nocs.median_answer_ns {}", used_seconds,
                   times.quantile(0.5) / 1ns));
  return 0;
}

}  // namespace mehari::cli
