// Short messages and data sessions, with a switch that errs or whose messages cross the node's.
#include "cap/user_information.h"
#include "scf/api/session.h"
#include "scf/core/steering.h"
#include "tests/scf/fixture.h"

namespace mehari::test {
namespace {

// Gives each context of a session volume. When it wakes, it releases the first.
class ByVolume final : public scf::Service {
 public:
  bool serves(records::Kind kind) const override { return kind == records::Kind::data; }
  void on_initial_dp(scf::Call& call, const cap::InitialDp& /*request*/) const override {
    call.fail();
  }
  void on_session(scf::Session& session, const cap::InitialDpGprs& /*request*/) const override {
    const cap::GprsEvent event{cap::GprsPoint::establishment, cap::MonitorMode::interrupted};
    session.monitor(24h);
    session.arm({&event, 1});
    session.proceed();
    session.wait(60s);
  }
  void on_session_event(scf::Session& session, const cap::EventReportGprs& event) const override {
    if (event.point != cap::GprsPoint::establishment) return;
    on_quota_used(session, event.context, scf::Unit::octets);
    session.proceed(event.context);
  }
  void on_quota_used(scf::Session& session, cap::PdpId context, scf::Unit /*unit*/) const override {
    session.grant({.max_octets = 100, .context = context});
  }
  void on_session_wake(scf::Session& session) const override { session.release(36, 1); }
};

class PacketTest : public ScfTest {
 protected:
  static constexpr int volume_key = 21;
  static constexpr int task_refused = 12;
  static constexpr int unknown_pdp_id = 50;

  PacketTest() { services.push_back({volume_key, std::make_unique<ByVolume>()}); }

  template <typename Argument>
  std::string operation(const Argument& argument) {
    std::array<std::uint8_t, 256> buffer;
    Writer out(buffer);
    EXPECT_TRUE(cap::encode(cap::Phase::cap3, argument, out));
    return invoke(++serial_, static_cast<int>(Argument::operation), to_hex(out.written()));
  }
  std::string attach() {
    cap::InitialDpGprs argument{volume_key,
                                cap::GprsPoint::attach,
                                {*Digits::parse("999555020001")},
                                *Digits::parse("001010000000001")};
    argument.details.time = cap::TimeAndTimezone{{{2028, 3, 1}}};
    return operation(argument);
  }
  std::string context_event(cap::GprsPoint point, std::uint8_t context) {
    return operation(cap::EventReportGprs{point, true, context});
  }
  std::string usage(std::uint8_t context, std::uint32_t octets, bool active = true) {
    return operation(cap::ApplyChargingReportGprs{
        .octets = cap::Usage{octets}, .active = active, .context = context});
  }

  // Each of these returns what the node then sends, with the context of each operation.
  std::string play(const std::string& hex) {
    engine.input().on_unitdata({}, bytes(hex), now);
    return sent();
  }
  std::string open_gprs(const std::string& operations) { return play(gprs_opening(operations)); }
  std::string gprs_opening(const std::string& operations) const {
    const auto references = cap::user_information(cap::GprsReference{reference_, 7});
    return begin(msc, request(gprs_context, "80020780", tlv("be", to_hex(references))) +
                          components(operations));
  }
  std::string open_sms(const std::string& argument) {
    return play(begin(msc, request("0400000117033d") + components(invoke(1, 60, argument))));
  }
  std::string go_on(const std::string& operations) {
    return play(continuation(msc, node, components(operations)));
  }
  std::string after(Duration time) {
    now += time;
    while (!engine.tick(now)) {
    }
    return sent();
  }
  void establish_two() {
    open_gprs(attach());
    ASSERT_EQ(go_on(context_event(cap::GprsPoint::establishment, 1)),
              "CONTINUE applyChargingGPRS1 requestReportGPRSEvent1 continueGPRS1");
    go_on(context_event(cap::GprsPoint::establishment, 2));
  }

  const std::string gprs_context = "04000001150332";
  std::vector<int> invoked;  // the ids in the node's last message

 private:
  std::string sent() {
    std::string text;
    for (std::string hex; !(hex = network.take()).empty();) {
      const auto data = bytes(hex);
      const tcap::Message message = tcap::read_message(data);
      if (!message.origin.empty()) node = to_hex(message.origin);
      text += message.type == tcap::MessageType::end     ? "END"
              : message.type == tcap::MessageType::abort ? "ABORT"
              : message.type == tcap::MessageType::begin ? "BEGIN"
                                                         : "CONTINUE";
      if (const auto portion = tcap::read_dialogue_portion(message.dialogue_portion)) {
        if (const auto reason = cap::find_abort_reason(portion->user_information))
          text += fmt::format(" reason={}", static_cast<int>(*reason));
        if (const auto references = cap::find_gprs_reference(portion->user_information))
          reference_ = references->origin;
      }
      invoked.clear();
      for (Reader in(message.components); !in.empty();) text += describe(tcap::read_component(in));
    }
    return text;
  }

  template <typename... Arguments>
  static std::string context_in(const tcap::Component& component) {
    cap::PdpId context;
    ((component.code == static_cast<tcap::Code>(Arguments::operation)
          ? void(context = cap::decode<Arguments>(cap::Phase::cap3, component.parameter)->context)
          : void()),
     ...);
    return context ? std::to_string(*context) : "";
  }

  std::string describe(const tcap::Component& component) {
    if (component.type == tcap::ComponentType::result) return "";
    if (component.type != tcap::ComponentType::invoke) return " refusal";
    invoked.push_back(static_cast<std::uint8_t>(component.invoke_id.value()));
    return fmt::format(" {}{}", cap::find_operation(cap::Phase::cap3, component.code)->name,
                       context_in<cap::ApplyChargingGprs, cap::RequestReportGprsEvent,
                                  cap::ContinueGprs, cap::ReleaseGprs>(component));
  }

  int serial_ = 0;
  std::optional<std::uint32_t> reference_;
};

TEST_F(PacketTest, WhatFollowedAGrantThatCrossedItsContextsEndIsSentAgain) {
  establish_two();
  std::string reports = usage(1, 100);
  reports += usage(2, 100);
  ASSERT_EQ(go_on(reports + context_event(cap::GprsPoint::establishment, 3)),
            "CONTINUE applyChargingGPRS1 applyChargingGPRS2 applyChargingGPRS3 "
            "requestReportGPRSEvent3 continueGPRS3");
  const int crossed = invoked[0];
  EXPECT_EQ(go_on(context_event(cap::GprsPoint::disconnect, 1)), "CONTINUE continueGPRS1");
  EXPECT_EQ(go_on(error(crossed, task_refused)),
            "CONTINUE applyChargingGPRS2 applyChargingGPRS3 requestReportGPRSEvent3 continueGPRS3");

  reports = usage(2, 150, false);
  reports += usage(3, 30, false);
  EXPECT_EQ(go_on(reports + operation(cap::EventReportGprs{cap::GprsPoint::detached})),
            "END continueGPRS");
  ASSERT_EQ(records.size(), 1U);
  EXPECT_EQ(records[0].octets, 280U);
}

TEST_F(PacketTest, NothingIsSentAgainForAContextThatHasEnded) {
  establish_two();
  std::string both = usage(1, 100);
  go_on(both + usage(2, 100));
  const int crossed = invoked.at(0);
  both = context_event(cap::GprsPoint::disconnect, 1);
  EXPECT_EQ(go_on(both + context_event(cap::GprsPoint::disconnect, 2)),
            "CONTINUE continueGPRS1 continueGPRS2");
  EXPECT_EQ(go_on(error(crossed, task_refused)), "");
  EXPECT_EQ(go_on(operation(cap::EventReportGprs{cap::GprsPoint::detached})), "END continueGPRS");
}

TEST_F(PacketTest, AContextThatTheSwitchDoesNotKnowHasEnded) {
  establish_two();
  const std::string first = usage(1, 100);
  go_on(first + usage(2, 100));
  EXPECT_EQ(go_on(error(invoked.at(0), unknown_pdp_id)), "CONTINUE applyChargingGPRS2");
}

TEST_F(PacketTest, ARefusedGrantForALiveContextAbortsThoughAnotherHasEnded) {
  establish_two();
  go_on(usage(2, 100));
  const int grant = invoked.at(0);
  go_on(context_event(cap::GprsPoint::disconnect, 1));
  EXPECT_EQ(go_on(error(grant, task_refused)), "ABORT reason=4");
}

TEST_F(PacketTest, AContextsReleaseIsSentAgainIfItsDialogueOverlappedTheSwitchs) {
  establish_two();
  play(test::end(node));
  ASSERT_EQ(after(60s), "BEGIN releaseGPRS1");
  EXPECT_EQ(open_gprs(usage(2, 100)), "CONTINUE releaseGPRS1 applyChargingGPRS2");
}

TEST_F(PacketTest, ARefusedInitialDpGprsLeavesARecord) {
  EXPECT_EQ(open_gprs(invoke(1, 78, "3000")), "END refusal");
  EXPECT_EQ(record(), "failed 0");
  EXPECT_EQ(records.at(0).kind, records::Kind::data);
}

TEST_F(PacketTest, AnInitialDpGprsWithNoReferenceLeavesARecord) {
  EXPECT_EQ(play(begin(msc, request(gprs_context) + components(attach()))), "ABORT reason=7");
  EXPECT_EQ(record(), "failed 0");
  EXPECT_EQ(records.at(0).calling.text(), "999555020001");
}

TEST_F(PacketTest, ARefusedInitialDpSmsLeavesARecord) {
  EXPECT_EQ(open_sms("3000"), "END refusal");
  EXPECT_EQ(record(), "failed 0");
  EXPECT_EQ(records.at(0).kind, records::Kind::sms);
}

TEST_F(PacketTest, AMessageFromANameHasItInItsRecordAndIsAbortedWithAReason) {
  EXPECT_EQ(open_sms(tlv("30", "800114 8205d0c2b07b0d 83010b")),
            "CONTINUE requestReportSMSEvent continueSMS");
  EXPECT_EQ(after(11min), "ABORT reason=2");
  EXPECT_EQ(record(), "lost 0");
  EXPECT_EQ(records.at(0).sender_name.text(), "Bank");
  EXPECT_TRUE(records.at(0).calling.empty());
}

TEST(GprsLocation, HasItsCellAsBareOctetsOrInMapsChoice) {
  const auto cell_in = [](const std::string& field) {
    const auto event = bytes(tlv("30", "800102" + tlv("a2", tlv("a0", tlv("a0", field)))));
    return to_hex(cap::decode<cap::EventReportGprs>(cap::Phase::cap3, event)
                      .value()
                      .details.location.value()
                      .cell_or_area);
  };
  EXPECT_EQ(cell_in("8007 00f11000010002"), "00f11000010002");
  EXPECT_EQ(cell_in("a009 8007 00f11000010002"), "00f11000010002");
  EXPECT_EQ(cell_in("a007 8105 00f1100001"), "00f1100001");
  EXPECT_EQ(cell_in("a007 8005 00f1100001"), "");
  EXPECT_EQ(cell_in("a009 8207 00f11000010002"), "");
}

class ResumedSession : public PacketTest {
 protected:
  // With slices of 60 s.
  void begin_charged() {
    services[0].key = volume_key;
    services[1].key.reset();
    ASSERT_EQ(open_gprs(attach()),
              "CONTINUE requestReportGPRSEvent applyChargingGPRS continueGPRS");
  }
  std::string time_report(std::uint32_t seconds) {
    return operation(cap::ApplyChargingReportGprs{.seconds = cap::Usage{seconds}, .active = true});
  }
};

TEST_F(ResumedSession, IsFoundByItsReferenceUnderOtherKeys) {
  begin_charged();
  play(test::end(node));
  ids = {{}, 1, 100, 77, {{9, 8, 7, 6, 5, 4}}};
  restart(60s);
  EXPECT_TRUE(open_gprs(time_report(60)).ends_with("applyChargingGPRS"));
  EXPECT_EQ(engine.adopted_calls(), 1U);
}

TEST_F(ResumedSession, GoesToTheCoreOfItsReferenceWhenThereAreMore) {
  ids = {{}, 1, 200, 3, {{1, 2, 3, 4, 5, 6}}};
  restart(0s);
  begin_charged();
  const std::vector<std::uint8_t> state = states.begin()->second;
  for (unsigned cores = 2; cores < 8; ++cores) {
    const tcap::IdPlan plan({}, cores, 10, 5);
    const unsigned core = scf::Engine::core_for(state, plan, {plan, config}).value();
    scf::Engine next({config, services, plan, core, network, *this}, now);
    next.set_utc(now, Utc(1'800'000'000s));
    ASSERT_TRUE(next.resume(state, {}, now));
    const std::vector<std::uint8_t> opening = bytes(gprs_opening(time_report(60)));
    EXPECT_EQ(scf::Steering(config, plan).home_of(opening), core);
    next.input().on_unitdata({}, opening, now);
    EXPECT_TRUE(after(0s).ends_with("applyChargingGPRS")) << cores;
  }
}

}  // namespace
}  // namespace mehari::test
