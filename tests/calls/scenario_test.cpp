// Plays each scenario against the node. Besides `service`, its notes may have:
//
//   section  what it proves, as docs/conformance.md names it
//   record   the summary of each record that it leaves
//   heard    all that the service hears of after the start
//   prepaid  in place of `service`: the keys of a charging service, whose OCS answers as `ocs` says
//   credit   the summary of each request to that OCS
//   switch   "split_arming", or "ordinary" for one with no quirks
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <set>

#include "base/hex.h"
#include "tests/calls/scripted_ocs.h"
#include "tests/scratch_directory.h"

namespace mehari::test {
namespace {

std::string text_of(const sim::Scenario& scenario, std::string_view key) {
  const config::Value* value = note(scenario.notes, key);
  return value != nullptr ? value->text : "";
}

config::Config config_for(const sim::Scenario& scenario) {
  config::Config node = Lab::usual_config();
  const std::string quirk = text_of(scenario, "switch");
  if (!quirk.empty()) node.switches = {{.split_arming = quirk == "split_arming"}};
  return node;
}

// Gives how often a call was resumed.
std::uint64_t play(const sim::Scenario& original, bool moves_calls) {
  ScriptedOcs ocs(text_of(original, "ocs"));
  Lab lab(config_for(original), {}, &ocs, moves_calls);
  const sim::Scenario scenario = lab.adopt(original);
  lab.start(scenario);
  lab.run_out();

  const auto verdicts = lab.take_verdicts();
  EXPECT_EQ(verdicts.size(), 1U);
  std::vector<std::string> faults = verdicts.at(0).failures;
  std::ranges::copy(lab.log.surprises, std::back_inserter(faults));
  const auto compare = [&](std::string_view key, const std::vector<std::string>& found) {
    const std::string text = fmt::format("{}", fmt::join(found, ", "));
    if (text != text_of(scenario, key)) faults.push_back(fmt::format("{} = \"{}\"", key, text));
  };
  std::vector<std::string> records;
  std::ranges::transform(lab.records, std::back_inserter(records), summary);
  compare("record", records);
  compare("credit", ocs.summaries);
  if (note(scenario.notes, "heard") != nullptr) compare("heard", lab.log.heard);
  if (lab.in_use() != 0) faults.emplace_back("the node still holds something");
  EXPECT_TRUE(faults.empty()) << fmt::format("{}\n{}", fmt::join(faults, "\n"),
                                             verdicts[0].ladder());
  return lab.count(scf::Counter::calls_resumed);
}

class Scenarios : public testing::TestWithParam<std::size_t> {};

TEST_P(Scenarios, GoesAsExpected) { play(all_scenarios()[GetParam()], false); }

// A resumed call is quicker to probe, and takes a refused grant for one that was given already.
TEST(AllScenarios, ThoseWithNoFaultGoTheSameWhenResumedAtEachCheckpoint) {
  std::uint64_t resumed = 0;
  for (const sim::Scenario& scenario : all_scenarios()) {
    if (!scenario.calls[0].plan.script->mishaps.empty()) continue;
    // An SRF's own dialogue stays behind. restart_test.cpp has that.
    const config::Value* prepaid = note(scenario.notes, "prepaid");
    const config::Value* srf = prepaid != nullptr ? note(*prepaid, "srf") : nullptr;
    if (srf != nullptr && srf->text == "assist") continue;
    SCOPED_TRACE(scenario.name);
    resumed += play(scenario, true);
  }
  EXPECT_GT(resumed, 1800U);
}

TEST(Prepaid, TellsTheOcsWhoPaysAndWhereTheyAre) {
  std::vector<std::string> told;
  for (const sim::Scenario& original : all_scenarios()) {
    if (!original.name.ends_with("call is prepaid") || original.phase != cap::Phase::cap3) continue;
    ScriptedOcs ocs("grant 60");
    Lab lab(Lab::usual_config(), {}, &ocs);
    const sim::Scenario scenario = lab.adopt(original);
    lab.start(scenario);
    lab.run_out();
    const charging::CreditRequest& first = ocs.requests.at(0);
    told.push_back(fmt::format("{} {} {} {}", static_cast<int>(first.role), first.subscriber.text(),
                               first.called.text(), to_hex(first.circumstances->location.cell)));
    EXPECT_EQ(lab.records.at(0).subscriber, first.subscriber);
    EXPECT_EQ(lab.records.at(0).call_id, first.session.call_id);
  }
  EXPECT_EQ(told, (std::vector<std::string>{"0 999555020001 999555010001 0000f11000010001",
                                            "2 999555030001 999555010001 ",
                                            "1 999555010001 999555010001 0000f11000010001"}));
}

std::string test_name(const testing::TestParamInfo<std::size_t>& info) {
  const sim::Scenario& scenario = all_scenarios()[info.param];
  std::string name = fmt::format("{}_{}_{}", scenario.file.stem().string(), scenario.name,
                                 to_string(scenario.phase));
  std::ranges::replace_if(
      name, [](unsigned char letter) { return std::isalnum(letter) == 0; }, '_');
  return name;
}

INSTANTIATE_TEST_SUITE_P(Calls, Scenarios, testing::Range<std::size_t>(0, all_scenarios().size()),
                         test_name);

std::vector<std::string> lines_in(const std::filesystem::path& file) {
  std::vector<std::string> lines;
  std::ifstream in(file);
  for (std::string line; std::getline(in, line);) lines.push_back(line);
  return lines;
}

// The frames of the capture that tshark's filter picks.
std::vector<std::string> frames_where(const std::filesystem::path& capture,
                                      const std::string& filter) {
  const std::string command = fmt::format(
      "tshark -n -r '{0}' -Y '{1}' -T fields -e frame.number -e _ws.col.Info -e _ws.expert.message "
      ">'{0}.txt' 2>'{0}.err'",
      capture.string(), filter);
  // NOLINTNEXTLINE(cert-env33-c, concurrency-mt-unsafe)
  EXPECT_EQ(std::system(command.c_str()), 0) << command;
  return lines_in(capture.string() + ".txt");
}

// What tshark says of any such message, however it is encoded: tests/cap/tshark_limits.cpp has the
// reasons.
bool is_false_alarm(const std::string& frame) {
  constexpr std::pair<const char*, const char*> alarms[] = {
      {"returnError",
       "\tBER Error: This field lies beyond the end of the known sequence definition."},
      {"ChargingInformationGPRS", "\tTrying to fetch an unsigned integer"}};
  return std::ranges::any_of(alarms, [&](const auto& alarm) {
    return frame.find(alarm.first) != frame.npos && frame.find(alarm.second) != frame.npos;
  });
}

TEST(AllScenarios, TsharkReadsEveryMessage) {
  // NOLINTNEXTLINE(cert-env33-c, concurrency-mt-unsafe)
  if (std::system("command -v tshark >/dev/null") != 0) GTEST_SKIP() << "no tshark";
  ScriptedOcs ocs("");
  Lab lab(Lab::usual_config(), {}, &ocs);
  const ScratchDirectory folder;
  const auto capture = folder.write("all.pcap", "");
  lab.capture.emplace(std::fopen(capture.c_str(), "wb"));
  for (const sim::Scenario& original : all_scenarios()) {
    ocs = ScriptedOcs(text_of(original, "ocs"));
    const sim::Scenario scenario = lab.adopt(original);
    lab.capture_ssn = is_inap(scenario.phase) ? 241 : 146;
    lab.start(scenario);
    lab.run_out();
    lab.take_verdicts();
  }
  ASSERT_TRUE(lab.capture->flush());

  EXPECT_GT(frames_where(capture, "camel || inap").size(), 2 * all_scenarios().size());
  for (const std::string& frame : frames_where(capture,
                                               "!tcap || (tcap.components && !camel && !inap) || "
                                               "_ws.malformed || _ws.expert.severity >= warning")) {
    EXPECT_TRUE(is_false_alarm(frame)) << frame;
  }
}

TEST(AllScenarios, TheManualMapsEachSectionToItsScenarios) {
  std::map<std::string, std::vector<std::string>> sections;
  for (const sim::Scenario& scenario : all_scenarios()) {
    auto& names = sections[fmt::format("| {} | {} |", text_of(scenario, "section"),
                                       scenario.file.stem().string())];
    if (std::ranges::count(names, scenario.name) == 0) names.push_back(scenario.name);
  }
  const auto manual = lines_in("docs/conformance.md");
  const auto heading = std::ranges::find(manual, "| Section | File | Scenarios |");
  ASSERT_NE(heading, manual.end());
  std::set<std::string> rows(heading + 2, std::find(heading, manual.end(), ""));
  for (const auto& [start, names] : sections) {
    const std::string row = fmt::format("{} {} |", start, fmt::join(names, "; "));
    EXPECT_EQ(rows.erase(row), 1U) << "missing: " << row;
  }
  EXPECT_EQ(rows, std::set<std::string>{});
}

}  // namespace
}  // namespace mehari::test
