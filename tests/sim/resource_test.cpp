// The SRF, in each of its arrangements.
#include "base/hex.h"
#include "tests/sim/scripted_scp.h"

namespace mehari::test {
namespace {

using namespace cap;
using enum DetectionPoint;
using enum Phase;

using Srf = Simulated;

TEST_F(Srf, PlaysAnnouncementsInTurnAndCancelsOne) {
  start(cap2, R"(
    srf = "relay"
    expect = { announcements = 3, flow = ["...", "> specializedResourceReport @3s", "> specializedResourceReport @10s",
      "< cancel", "> error code=canceled", "< cancel", "> error code=cancelFailed", "..."] })");
  PlayAnnouncement twice = announcement();
  twice.information.announcement->repetitions = 2;
  twice.information.announcement->interval = 1s;
  send({ConnectToResource{number("9998")}, announcement(), twice,
        PlayAnnouncement{{.tone = Tone{1, 0s}}}});
  wait(100s);
  send({Cancel{4}});
  send({Cancel{4}});
  end({DisconnectForwardConnection{}, Continue{}});
  passes();
}

TEST_F(Srf, CollectsDigitsOrSaysThatItGotNone) {
  start(cap3, R"(
    digits = ["12*345#9", "1", "", "777"]
    expect.flow = ["...", "> result digitsResponse=345# @6500ms", "...", "> error code=improperCallerResponse", "...",
                   "> result digitsResponse=777", "< continue"])");
  PromptAndCollect prompt{{3, 6, Keys::of(std::uint8_t{12}), Keys::of(std::uint8_t{11})},
                          announcement().information};
  send({ConnectToResource{}, prompt});
  wait(20s);
  send({prompt});
  wait(20s);
  prompt.collection.on_error = ErrorTreatment::repeat_prompt;
  prompt.stay_connected = false;
  send({prompt});
  wait(20s);
  end({Continue{}});
  passes();
}

TEST_F(Srf, AsksForInstructionsInEachWayOfAnnexA) {
  GenericDigits id;
  id.signals.assign(std::string_view("0123456789"));
  const EstablishTemporaryConnection apart{{number("9998")}, id};
  const EstablishTemporaryConnection appended{{number("99980123456789")}};
  const EstablishTemporaryConnection delimited{{number("9998B123")}};
  const std::tuple<const char*, EstablishTemporaryConnection, const char*> ways[] = {
      {"parameter", apart, "0604131032547698"},
      {"number", appended, "06041399891032547698"},
      {"digits", appended, "0604131032547698"},
      {"digits", delimited, "0684132103"}};
  for (const Phase phase : {cap2, cap3, cap4, cs1, cs2}) {
    for (const std::string srf : {"assisting", "direct"}) {
      for (const auto& [way, order, hex] : ways) {
        start(phase, "srf = '" + srf + "'\ncorrelation = '" + way + R"('
          expect.flow = ["...", "> assistRequestInstructions", "...", "> specializedResourceReport @3s", "..."])");
        send({order});
        if (srf == "assisting") send_last({ConnectToResource{}});
        send_last({announcement()});
        wait(3s);
        end({DisconnectForwardConnection{}, Continue{}});
        scp.abort(scp.begun.back());
        const sim::CallResult result = passes();
        EXPECT_NE(to_hex(result.transcript.at(2).bytes).find(hex), std::string::npos)
            << way << " " << to_hex(result.transcript.at(2).bytes);
      }
    }
  }
  start(cap2,
        "correlation = 'parameter'\nexpect.flow = ['...', '> error code=eTCFailed', '< continue']");
  send({appended});
  end({Continue{}});
  passes();
}

TEST_F(Srf, AbortsItsDialogueWhenTheCallerLeaves) {
  start(cap2, R"(
    events = { does = "hang_up", after = "playAnnouncement", delay = "1s" }
    expect.flow = ["...", "> applyChargingReport timeIfNoTariffSwitch=10", "> eventReportBCSM eventTypeBCSM=oAbandon",
                   "> END", "> ABORT"])");
  send({arming({{o_abandon, notify}}), ApplyCharging{60s},
        EstablishTemporaryConnection{{number("9998")}}});
  send_last({announcement()});
  passes();
  EXPECT_EQ(scp.tcap.in_use(), 0U);
}

TEST_F(Srf, BeepsToTheCalledPartyInNokiasWay) {
  for (const bool hangs_up : {false, true}) {
    start(cs1, hangs_up ? R"(events = { does = "hang_up", party = "called", at = "3s" }
                             expect.flow = ["...", "< playAnnouncement", "> eventReportBCSM legID=2", "> END"])"
                        : "expect = { announcements = 1, talk = '30s' }");
    send({arming({{o_answer, request}, {o_disconnect, notify, leg(2)}}), Continue{}});
    wait(2s);
    send({ConnectToResource{.extensions = nokia_resource_extensions(2)}, announcement()});
    wait(3s);
    if (!hangs_up) end({DisconnectForwardConnection{}, Continue{}});
    passes();
  }
}

TEST_F(Srf, BeepsToALegThatIsSplitOff) {
  for (const Phase phase : {cap4, cs2}) {
    start(phase, "expect = { announcements = 1, talk = '30s', ended_by = 'caller' }");
    send({arming({{o_answer, request}}), Continue{}});
    wait(2s);
    PlayAnnouncement beep = announcement();
    beep.party.segment = 2;
    send({SplitLeg{leg(2), 2}, ConnectToResource{{}, beep.party}, beep});
    wait(3s);
    send({DisconnectForwardConnectionWithArgument{beep.party},
          phase == cs2 ? Order(MergeCallSegments{2, 1}) : Order(MoveLeg{leg(2)})});
    if (phase == cap4) send({ContinueWithArgument{{leg(2)}}});
    end({ContinueWithArgument{{{}, 1}}});
    passes();
  }
}

}  // namespace
}  // namespace mehari::test
