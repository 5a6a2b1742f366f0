// An engine with a charging service, and a switch whose messages are written by hand.
#pragma once

#include <gtest/gtest.h>

#include <map>

#include "scf/core/engine.h"
#include "services/charging/postpaid.h"
#include "tests/support/tcap_text.h"

namespace mehari::test {

// EventTypeBCSM.
constexpr int route_failure = 4, o_busy = 5, o_no_answer = 6, o_answer = 7, o_disconnect = 9,
              o_abandon = 10, t_answer = 15, t_disconnect = 17;

inline std::string initial_dp(int key, int point = 2) {
  return invoke(1, 0,
                tlv("30", fmt::format("8001{:02x} 830703135505020010 9c01{:02x}", key, point) +
                              "9f3807 91995955100010"));
}
inline std::string event(int point, bool interrupted, const std::string& details = "") {
  return invoke(2, 24,
                tlv("30", fmt::format("8001{:02x}", point) + details +
                              (interrupted ? "a303810101 a403800100" : "a303810102 a403800101")));
}
inline std::string report_of(const std::string& time, bool active) {
  return invoke(3, 36,
                tlv("04", tlv("a0", "a003810101" + tlv("a1", time) + (active ? "" : "820100"))));
}
inline std::string tenths(int count) {
  return fmt::format("{:0{}x}", count, count < 0x80 ? 2 : count < 0x8000 ? 4 : 6);
}
inline std::string report(int deciseconds, bool active) {
  return report_of(tlv("80", tenths(deciseconds)), active);
}

struct RecordingCredit final : charging::CreditPort {
  bool offer(const charging::CreditRequest& request) override {
    if (has_room) requests.push_back(request);
    return has_room;
  }

  std::vector<charging::CreditRequest> requests;
  bool has_room = true;
};

class ScfTest : public testing::Test, public records::RecordSink, public scf::CheckpointPort {
 protected:
  static constexpr int key = 20;

  ScfTest() : engine(setup(), now) {
    engine.set_utc(now, epoch);
    for (const char* name : {"first", "second", "third"}) config.services.push_back({.name = name});
    config.node.country_code = *Digits::parse("999");
    services.push_back(
        {key, std::make_unique<services::Postpaid>(services::ChargingSettings{60s, 150s})});
  }

  bool offer(const records::Record& record) override {
    if (disk_full) return false;
    records.push_back(record);
    return true;
  }
  void keep(const scf::Checkpoint& checkpoint) override {
    ++checkpoints;
    last_kept = checkpoint;
    states[checkpoint.call_id].assign(checkpoint.state.begin(), checkpoint.state.end());
  }
  bool conclude(Slot /*slot*/, const records::Record& record, bool is_contested) override {
    if (!offer(record)) return false;
    states.erase(record.call_id);
    was_contested = is_contested;
    return true;
  }

  // The node dies, and starts again after the `outage`. Gives the slot of the last call resumed.
  Slot restart(Duration outage, scf::Engine::Resumption how = {}) {
    std::destroy_at(&engine);
    std::construct_at(&engine, setup(), now += outage);
    engine.set_utc(now, epoch + now.time_since_epoch());
    Slot slot = 0;
    for (const auto& [call_id, state] : states) slot = engine.resume(state, how, now).value();
    return slot;
  }

  // Each of these returns a summary of what the node then sends.
  std::string receive(const std::string& hex) {
    engine.input().on_unitdata({}, bytes(hex), now);
    return heard();
  }
  std::string dial(const std::string& operations = initial_dp(key)) {
    return receive(begin(msc, request() + components(operations)));
  }
  std::string send(const std::string& operations) {
    return receive(continuation(msc, node, components(operations)));
  }
  std::string advance(Duration time) {
    now += time;
    while (!engine.tick(now)) {
    }
    return heard();
  }
  void dial_and_answer() {
    dial();
    advance(2s);
    ASSERT_EQ(send(event(o_answer, false)), "");
  }

  // The only record; no slot may be left in use.
  std::string record() {
    EXPECT_EQ(engine.live_calls(), 0U);
    if (records.size() != 1) return fmt::format("{} records", records.size());
    return fmt::format("{} {}{}", to_string(records[0].outcome), records[0].duration.count(),
                       records[0].duration_estimated ? " estimated" : "");
  }

  std::string heard() {
    std::string text;
    for (std::string hex; !(hex = network.take()).empty();) {
      const auto data = bytes(hex);
      const tcap::Message message = tcap::read_message(data);
      if (!message.origin.empty()) node = to_hex(message.origin);
      text += message.type == tcap::MessageType::end     ? "END"
              : message.type == tcap::MessageType::abort ? "ABORT"
                                                         : "CONTINUE";
      for (Reader in(message.components); !in.empty();) text += summary(tcap::read_component(in));
    }
    return text;
  }

  const std::string msc = "0a0b0c0d";
  std::string node;
  int last_invoke = 0;
  cap::RequestReportBcsmEvent armed;
  Instant now{};
  config::Config config;
  scf::Services services;
  tcap::IdPlan ids{{}, 1, 200, 0};
  RecordingNetwork network;
  RecordingCredit credit;
  scf::Engine engine;
  std::vector<records::Record> records;
  bool disk_full = false;
  std::map<std::uint64_t, std::vector<std::uint8_t>> states;  // by call id
  scf::Checkpoint last_kept;                                  // its `state` is gone
  int checkpoints = 0;
  bool was_contested = false;

 private:
  static constexpr Utc epoch{1'800'000'000s};

  scf::Engine::Setup setup() {
    return {.config = config,
            .services = services,
            .ids = ids,
            .core = 0,
            .network = network,
            .records = *this,
            .credit = &credit,
            .checkpoints = this};
  }

  std::string summary(const tcap::Component& component) {
    if (component.type == tcap::ComponentType::reject) {
      return fmt::format(" reject({:03x})", static_cast<int>(component.problem));
    }
    if (component.type == tcap::ComponentType::error) {
      return fmt::format(" {}", cap::find_error(component.code)->name);
    }
    last_invoke = static_cast<std::uint8_t>(component.invoke_id.value());
    const cap::Operation operation = cap::find_operation(cap::Phase::cap3, component.code)->code;
    if (operation == cap::Operation::request_report_bcsm_event) {
      armed =
          cap::decode<cap::RequestReportBcsmEvent>(cap::Phase::cap2, component.parameter).value();
      return " arm";
    }
    if (operation != cap::Operation::apply_charging)
      return fmt::format(" {}", to_string(operation));
    const auto grant =
        cap::decode<cap::ApplyCharging>(cap::Phase::cap2, component.parameter).value();
    return fmt::format(" {}({})", grant.release_if_exceeded ? "last" : "grant",
                       grant.max_call_period.count());
  }
};

}  // namespace mehari::test
