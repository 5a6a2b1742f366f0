#include "sim/scenario/report.h"

#include <fmt/format.h>

#include "base/json_writer.h"

namespace mehari::sim {
namespace {

double microseconds(Duration time) {
  return std::chrono::duration<double, std::micro>(time).count();
}

double seconds(Duration time) { return std::chrono::duration<double>(time).count(); }

std::string error_name(tcap::Code code) {
  const cap::ErrorInfo* error = cap::find_error(code);
  return error != nullptr ? std::string(error->name) : std::to_string(code);
}

std::string to_text(const Answer& answer) {
  switch (answer.kind) {
    case Answer::Kind::proceed: return "continued";
    case Answer::Kind::connect: return fmt::format("connected to {}", answer.destination.text());
    case Answer::Kind::release: return "released";
    case Answer::Kind::error: return fmt::format("refused with {}", error_name(answer.error));
    default: return "not instructed";
  }
}

using Json = JsonWriter<>;

void write_tenths(Json& json, double value) { json.literal(fmt::format("{:.1f}", value)); }

void write_objections(Json& json, const CallResult& result, bool excused) {
  json.array(result.objections, [&](const Objection& objection) {
    if ((objection.excuse != Objection::Excuse::none) == excused) json.string(to_string(objection));
  });
}

void write_members(Json& json, const CallResult& result) {
  constexpr std::string_view statuses[] = {"done", "lost", "aborted", "wrong", "gapped"};
  constexpr std::string_view answers[] = {"none", "continue", "connect", "release", "error"};
  const Answer& answer = result.answer;
  json.key("status").string(statuses[static_cast<int>(result.status)]);
  json.key("fault").string(result.fault);
  json.key("answer").string(answers[static_cast<int>(answer.kind)]);
  json.key("destination").string(answer.destination.text());
  json.key("error").string(answer.kind == Answer::Kind::error ? error_name(answer.error) : "");
  json.key("charged").boolean(answer.charged);
  json.key("reported_ms").number(answer.charged ? result.reported / 1ms : 0);
  write_tenths(json.key("latency_us"), microseconds(result.latency));
  json.key("answered").boolean(result.answered);
  json.key("talk_ms").number(result.talk / 1ms);
  json.key("ended_by").string(to_string(result.ended_by));
  json.key("cause").number(result.cause);
  write_objections(json.key("objections"), result, false);
  write_objections(json.key("excused"), result, true);
}

void write_members(Json& json, const Verdict& verdict) {
  json.key("name").string(verdict.scenario->name);
  json.key("phase").string(to_string(verdict.scenario->phase));
  json.key("passed").boolean(verdict.passed());
  json.key("failures").array(verdict.failures, [&](const std::string& text) { json.string(text); });
  json.key("calls").array(verdict.calls, [&](const CallResult& call) {
    json.object([&] { write_members(json, call); });
  });
}

void write_members(Json& json, const LoadFigures& figures) {
  json.key("started").number(figures.started);
  json.key("completed").number(figures.completed);
  json.key("lost").number(figures.lost);
  json.key("wrong").number(figures.wrong);
  write_tenths(json.key("rate"), figures.rate());
  for (const auto& [key, share] :
       {std::pair{"p50_us", 0.5}, {"p99_us", 0.99}, {"p999_us", 0.999}, {"max_us", 1}}) {
    write_tenths(json.key(key), microseconds(figures.latency.quantile(share)));
  }
  json.key("first_fault").string(figures.first_fault);
  json.key("gapped").number(figures.gapped);
  json.key("turned_away").number(figures.turned_away);
  json.key("dropped").number(figures.dropped);
  json.key("objections").number(figures.objections);
  json.key("excused").number(figures.excused);
  json.key("replayed").number(figures.replayed);
  write_tenths(json.key("generator_lag_us"), microseconds(figures.lag));
}

std::string json_of(const auto& result, std::string_view records) {
  std::string text;
  Json json(text);
  json.object([&] {
    write_members(json, result);
    if (!records.empty()) json.key("records").literal(records);
  });
  return text;
}

}  // namespace

std::string to_text(const CallResult& result) {
  if (result.status != CallResult::Status::done) {
    const Objection* first = std::ranges::find(result.objections, result.fault, &Objection::text);
    return fmt::format("The call failed: {}.", first != result.objections.end()
                                                   ? to_string(*first)
                                                   : std::string(result.fault));
  }
  std::string text = "The call was " + to_text(result.answer);
  if (result.attempts > 1)
    text += fmt::format(", and in attempt {} to {}", result.attempts, result.destination.text());
  if (result.answer.charged)
    text += fmt::format(", and charged {:.1f} s", seconds(result.reported));
  return text + ".";
}

std::string to_json(const CallResult& result, std::string_view records) {
  return json_of(result, records);
}

std::string to_text(const Verdict& verdict) {
  std::string text = fmt::format("{}  {} ({})", verdict.passed() ? "passed" : "FAILED",
                                 verdict.scenario->name, to_string(verdict.scenario->phase));
  for (const std::string& failure : verdict.failures) text += "\n  " + failure;
  return text;
}

std::string to_json(const Verdict& verdict, std::string_view records) {
  return json_of(verdict, records);
}

void Progress::add(const LoadFigures& figures) {
  completed += figures.completed;
  lost += figures.lost;
  wrong += figures.wrong;
  p99 = std::max(p99, figures.latency.quantile(0.99));
}

std::string progress_line(const Progress& progress, Duration elapsed,
                          std::uint64_t completed_before) {
  return fmt::format("{:4.0f} s {:>11} calls {:>9} calls/s   lost {}   wrong {}   p99 {:.0f} µs",
                     seconds(elapsed), progress.completed, progress.completed - completed_before,
                     progress.lost, progress.wrong, microseconds(progress.p99));
}

std::string to_text(const LoadFigures& figures) {
  std::string text = fmt::format(
      "rate     {:.0f} calls/s\n"
      "calls    {} started, {} completed, {} lost, {} wrong\n"
      "latency  p50 {:.0f} µs, p99 {:.0f} µs, p99.9 {:.0f} µs",
      figures.rate(), figures.started, figures.completed, figures.lost, figures.wrong,
      microseconds(figures.latency.quantile(0.5)), microseconds(figures.latency.quantile(0.99)),
      microseconds(figures.latency.quantile(0.999)));
  if (figures.gapped + figures.turned_away + figures.dropped != 0) {
    text += fmt::format("\nshed     {} gapped, {} turned away, {} dropped in progress",
                        figures.gapped, figures.turned_away, figures.dropped);
  }
  if (figures.objections + figures.excused != 0) {
    text +=
        fmt::format("\nrules    {} objections, {} excused", figures.objections, figures.excused);
  }
  // Less than this is a matter of the host's scheduler.
  if (constexpr Duration notable = 10ms; figures.lag >= notable) {
    text += fmt::format("\nlag      the generator itself fell up to {} ms behind its schedule",
                        figures.lag / 1ms);
  }
  if (!figures.first_fault.empty()) text += fmt::format("\nfault    {}", figures.first_fault);
  return text;
}

std::string to_json(const LoadFigures& figures) { return json_of(figures, {}); }

}  // namespace mehari::sim
