#include "tests/custody/audit.h"

#include <fmt/core.h>

#include <charconv>
#include <fstream>

#include "base/ring.h"
#include "cap/codec.h"
#include "tests/custody/memory_nats.h"

namespace mehari::test {
namespace {

constexpr std::string_view subscriber_prefix = "9995";
// A message may wait a few turns for its core, and a report is in tenths of a second.
constexpr Duration slack = 100ms;

std::uint64_t whole_seconds(Duration time) {
  return std::chrono::ceil<std::chrono::seconds>(time).count();
}

// 0 for a null.
std::uint64_t number_in(std::string_view text) {
  std::uint64_t number = 0;
  std::from_chars(text.begin(), text.end(), number);
  return number;
}

// A JSON parser would take longer than the simulation. These lines have no escapes.
std::string_view field(std::string_view line, std::string_view key) {
  const std::string start = fmt::format("\"{}\":", key);
  const std::size_t at = line.find(start);
  if (at == line.npos || !line.starts_with(R"({"version":)") || !line.ends_with('}'))
    throw std::runtime_error(fmt::format("a record lacks its {}: {}", key, line));
  line.remove_prefix(at + start.size());
  if (line.starts_with('"')) line.remove_prefix(1);
  return line.substr(0, line.find_first_of("\",}"));
}

}  // namespace

Fingerprint fingerprint_of(Bytes message) {
  return std::hash<std::string_view>()(text_in(message));
}

std::string clock_text(Instant time) {
  return fmt::format("{:.3f}", std::chrono::duration<double>(time.time_since_epoch()).count());
}

const sim::Scenario& Audit::add_call(const sim::Script& script) {
  const Digits number = *Digits::parse(fmt::format("{}{:08}", subscriber_prefix, calls_.size()));
  Call& call = calls_.emplace_back(Call{{.phase = script.phase}});
  call.scenario.calls.push_back({{std::make_shared<sim::Script>(script), number, number}});
  return call.scenario;
}

Audit::Call& Audit::call_of(std::string_view subscriber) {
  return calls_.at(number_in(subscriber.substr(subscriber_prefix.size())));
}

void Audit::note_verdict(const sim::Verdict& verdict) {
  using enum cap::Operation;
  Call& call = call_of(verdict.scenario->calls[0].plan.calling.text());
  const sim::CallResult& truth = verdict.calls[0];
  const cap::Phase phase = call.script().phase;
  call.talk = truth.talk;
  call.octets = truth.octets;
  call.is_delivered = truth.ended_by == sim::Ender::delivered;
  call.messages.reserve(truth.transcript.size());
  for (const sim::Passage& passage : truth.transcript) {
    const tcap::Message tcap = tcap::read_message(passage.bytes);
    Message& message = call.messages.emplace_back(
        Message{passage.at, fingerprint_of(passage.bytes), passage.from_scp});
    message.type = tcap.type;
    for (Reader in(tcap.components); !in.empty();) {
      const tcap::Component invoke = tcap::read_component(in);
      if (invoke.type != tcap::ComponentType::invoke) continue;
      const cap::Operation operation = cap::find_operation(phase, invoke.code)->code;
      message.operations.push_back(operation);
      if (operation == apply_charging_report) {
        const auto report = cap::decode<cap::ApplyChargingReport>(phase, invoke.parameter).value();
        message.reported = report.elapsed;
        // A grant that has crossed the disconnect is reported as unused.
        message.is_final = !report.call_active && report.elapsed > call.talk - slack;
      } else if (operation == apply_charging_report_gprs) {
        const auto report =
            cap::decode<cap::ApplyChargingReportGprs>(phase, invoke.parameter).value();
        if (!report.seconds) continue;
        message.reported = report.seconds->total.value() * 1s;
        message.is_final = !report.active;
      } else if (operation == event_report_sms) {
        message.is_final = true;
      } else if (operation == event_report_bcsm && tcap.type != tcap::MessageType::end) {
        using enum cap::DetectionPoint;
        const auto point = cap::decode<cap::EventReportBcsm>(phase, invoke.parameter).value().point;
        message.waits_at_disconnect = point == o_disconnect || point == t_disconnect;
      }
    }
  }
}

void Audit::note_debit(const sim::OcsCharge& charge, Instant now) {
  call_of(charge.session.subscriber)
      .debits.push_back({now, std::hash<std::string>()(charge.session_id), charge.number,
                         charge.type, charge.reported});
}

void Audit::note_listed(const charging::ListedCharge& charge) {
  call_of(charge.subscriber.text()).listed.push_back(charge);
}

void Audit::collect_records(const std::filesystem::path& directory) {
  std::error_code absent;
  for (const auto& item : std::filesystem::directory_iterator(directory, absent)) {
    if (item.path().stem().extension() == ".open") continue;
    std::ifstream file(item.path());
    for (std::string line; std::getline(file, line);) {
      call_of(field(line, "calling"))
          .records.push_back(
              {std::string(field(line, "id")), std::string(field(line, "node")),
               std::string(field(line, "outcome")), number_in(field(line, "duration_ms")) * 1ms,
               number_in(field(line, "ocs_seconds")), number_in(field(line, "octets")),
               field(line, "duration_estimated") == "true", field(line, "supplement") == "true"});
    }
    remove(item.path());
  }
}

struct Audit::Sums {
  // Of the messages whose commits were written.
  bool is_answered = false;
  bool is_over = false;
  Duration reported{};
  // The time for which no node can know that the call is over: docs/calls.md.
  Duration unknowable{};
  bool has_waited_unseen = false;  // its switch answered probes after the disconnect

  // Of the records, with each id once.
  unsigned wholes = 0;
  unsigned supplements = 0;
  bool copies_differ = false;
  bool is_estimated = false;
  Duration duration{};
  sim::Usage recorded;

  sim::Usage debited;
  bool has_repeat = false;
  sim::Usage listed;
};

Audit::Sums Audit::sum_up(const Call& call) const {
  Sums sums;
  for (const Message& message : call.messages) {
    const bool is_written = written_.contains(message.fingerprint);
    if (message.waits_at_disconnect && (!is_written || passed_.contains(message.fingerprint))) {
      sums.has_waited_unseen = true;
      sums.unknowable = 2 * call.script().tssf.value_or(0s);
    }
    if (!is_written) continue;
    sums.is_answered |= message.from_node && message.type == tcap::MessageType::continuation;
    sums.is_over |= message.is_final;
    sums.reported = std::max(sums.reported, message.reported.value_or(0s));
  }
  // No node knows how long a post has taken, and a message may need two.
  if (std::ranges::any_of(call.messages, [this](const Message& each) {
        return passed_.contains(each.fingerprint);
      }))
    sums.unknowable += 2 * MemoryNats::longest_latency;
  const auto grant = std::ranges::find_if(call.messages, [](const Message& each) {
    return std::ranges::count(each.operations, cap::Operation::apply_charging_gprs) != 0;
  });
  // A data session fails at the report on a first grant that was never written:
  // docs/checkpoints.md.
  if (grant != call.messages.end() && !written_.contains(grant->fingerprint)) sums.reported = {};
  for (const Record& record : call.records) {
    const Record& first = *std::ranges::find(call.records, record.id, &Record::id);
    sums.copies_differ |= first.duration != record.duration || first.seconds != record.seconds;
    if (&first != &record && terms_.is_cluster) continue;
    ++(record.is_supplement ? sums.supplements : sums.wholes);
    sums.is_estimated |= record.is_estimated;
    sums.duration += record.duration;
    sums.recorded = sums.recorded + sim::Usage{record.seconds, record.octets};
  }
  for (const Debit& debit : call.debits) {
    sums.debited = sums.debited + debit.usage;
    sums.has_repeat |= debit.usage != sim::Usage{} &&
                       std::ranges::count_if(call.debits, [&](const Debit& other) {
                         return other.session == debit.session && other.number == debit.number &&
                                other.usage != sim::Usage{};
                       }) > 1;
  }
  for (const charging::ListedCharge& charge : call.listed) {
    const charging::Units& units = charge.units;
    sums.listed = sums.listed + sim::Usage{units.seconds.value_or(0), units.octets.value_or(0),
                                           units.messages.value_or(0)};
  }
  return sums;
}

std::string_view Audit::excess_in(const Call& call, const Sums& sums) {
  // A data session is reported in whole seconds.
  const Duration most =
      is_gprs(call.script().kind) ? whole_seconds(call.talk + slack) * 1s : call.talk + slack;
  if (sums.wholes > 1) return "it is recorded twice";
  if (sums.has_repeat) return "a request is debited twice";
  if (sums.duration > most + sums.unknowable) return "its record is too long";
  if (!sums.debited.within({whole_seconds(most + sums.unknowable), call.octets, 1}))
    return "it is debited too much";
  return {};
}

std::string_view Audit::records_fault_in(const Call& call, const Sums& sums) const {
  if (sums.copies_differ) return "two records with one id differ";
  if (sums.wholes == 0 && (sums.is_answered || sums.supplements != 0)) return "it has no record";
  if (sums.duration < sums.reported) return "its record lacks time that was reported";
  if (sums.is_over && is_call(call.script().kind)) {
    if (sums.duration != sums.reported) return "its record is not the final report";
    // A node that has lost the call adds nothing to a record of the right length.
    if (sums.is_estimated && !terms_.is_cluster) return "its record is needlessly estimated";
  }
  return {};
}

std::string_view Audit::debit_fault_in(const Call& call, const Sums& sums) const {
  if (call.script().service_key != prepaid_key)
    return call.debits.empty() ? "" : "it is postpaid, and debited";
  if (has_open_session(call)) return "a session of it was never terminated";
  if (terms_.detects_repeats && !call.listed.empty()) return "a charge is needlessly listed";
  // A disconnect that comes late shortens the record, but takes nothing back from the OCS.
  const std::uint64_t seconds = whole_seconds(sums.duration);
  if (sums.recorded.seconds < seconds ||
      (sums.recorded.seconds > seconds && !sums.has_waited_unseen))
    return "its record's seconds are not its duration";
  sim::Usage due = sums.recorded;
  const bool is_sms = !is_call(call.script().kind) && !is_gprs(call.script().kind);
  // One whose report was lost is charged if its Continue may have gone.
  if (is_sms) due.messages = sums.is_over ? call.is_delivered : sums.debited.messages;
  if (!sums.debited.within(due)) return "it is debited more than its records say";
  if (!due.within(sums.debited + sums.listed)) return "a charge is lost";
  return {};
}

// A node that was paused may send an update behind its successor's terminate.
bool Audit::has_open_session(const Call& call) {
  return std::ranges::any_of(call.debits, [&](const Debit& debit) {
    return std::ranges::none_of(call.debits, [&](const Debit& other) {
      return other.session == debit.session && other.type == sim::OcsRequestType::terminate;
    });
  });
}

std::vector<Audit::Complaint> Audit::judge(Tally& tally) const {
  std::vector<Complaint> complaints;
  for (const Call& call : calls_) {
    const Sums sums = sum_up(call);
    std::string_view fault = excess_in(call, sums);
    if (fault.empty() && !terms_.has_power_cuts) fault = records_fault_in(call, sums);
    if (fault.empty() && !terms_.has_power_cuts) fault = debit_fault_in(call, sums);
    if (!fault.empty()) complaints.push_back(complain(fault, call));
    tally.written += sums.is_answered ? 1 : 0;
    tally.exact += sums.is_over ? 1 : 0;
    tally.estimated += sums.is_estimated ? 1 : 0;
    tally.listed += call.listed.empty() ? 0 : 1;
    tally.supplements += sums.supplements;
  }
  return complaints;
}

Audit::Complaint Audit::complain(std::string_view fault, const Call& call) const {
  const sim::Script& script = call.script();
  std::string text = fmt::format("{}: {} ({}, key {}) talked for {} ms\n", fault,
                                 call.scenario.calls[0].plan.calling.text(),
                                 to_string(script.phase), script.service_key, call.talk / 1ms);
  for (const Message& message : call.messages) {
    using enum tcap::MessageType;
    const tcap::MessageType type = message.type;
    text +=
        fmt::format("  {} {} {}", clock_text(message.at), message.from_node ? "node:  " : "switch:",
                    type == begin          ? "BEGIN"
                    : type == continuation ? "CONTINUE"
                    : type == end          ? "END"
                                           : "ABORT");
    for (const cap::Operation operation : message.operations)
      text += fmt::format(
          " {}", cap::find_operation(script.phase, static_cast<tcap::Code>(operation))->name);
    if (message.reported) text += fmt::format(", {} ms", *message.reported / 1ms);
    if (passed_.contains(message.fingerprint)) text += " (passed on)";
    text += written_.contains(message.fingerprint) ? "\n" : " (not written)\n";
  }
  for (const Debit& debit : call.debits) {
    text += fmt::format("  {} OCS:    {} #{} of session {:x}, {} s, {} messages\n",
                        clock_text(debit.at), to_string(debit.type), debit.number,
                        debit.session & 0xffff, debit.usage.seconds, debit.usage.messages);
  }
  for (const Record& record : call.records) {
    text += fmt::format("  {} {} of {}: {}, {} ms{}, {} s\n",
                        record.is_supplement ? "supplement" : "record", record.id, record.node,
                        record.outcome, record.duration / 1ms,
                        record.is_estimated ? " estimated" : "", record.seconds);
  }
  for (const charging::ListedCharge& charge : call.listed)
    text += fmt::format("  {}\n", charging::describe(charge));
  return {text, call.messages.at(0).at, call.messages.back().at};
}

}  // namespace mehari::test
