// ScfTest with a prepaid service, and an OCS that answers at once.
#pragma once

#include "services/charging/prepaid/prepaid.h"
#include "tests/scf/fixture.h"

namespace mehari::test {

using charging::Charge;
using charging::CreditAnswer;
using charging::RequestType;

inline const std::string cap1_context = "04000001003200";
inline const std::string sms_context = "0400000115033d";
inline const std::string unknown_transaction = "4a0101";
inline const std::string caller_hangs_up = event(o_disconnect, true);
inline const std::string called_party_hangs_up =
    invoke(2, 24, tlv("30", "800109 a303810102 a403800100"));

class Prepaid : public ScfTest {
 protected:
  static constexpr int prepaid_key = 30;

  // What the switch does with an ActivityTest.
  enum class Probes : std::uint8_t { answered, ignored, aborted };

  Prepaid() {
    config.diameter.emplace();
    services.push_back({prepaid_key, std::make_unique<services::Prepaid>(limits, config)});
  }

  static CreditAnswer grant(std::uint32_t seconds, std::optional<Duration> validity = {}) {
    return {.result = 2001, .granted = {.seconds = seconds}, .validity = validity};
  }

  // Answers each request that waits, and gives what the node then sends.
  std::string answer_requests() {
    while (answered < credit.requests.size()) {
      const charging::CreditRequest request = credit.requests[answered++];
      CreditAnswer answer = request.type == RequestType::terminate ? last_answer : next_answer;
      answer.session = request.session;
      answer.number = request.number;
      engine.deliver(answer, now);
    }
    return heard();
  }

  // In polls of 10 ms, with a prompt OCS. Gives all that the node sends.
  std::string run(Duration time) {
    std::string all = answer_requests();
    for (const Instant limit = now + time; now < limit;) {
      engine.begin_poll(now + 10ms);
      const std::string sent = advance(10ms);
      all += sent + react_to(sent);
      const std::string instructed = answer_requests();
      all += instructed + react_to(instructed);
    }
    return all;
  }
  std::string react_to(const std::string& sent) {
    if (!sent.ends_with("activityTest") || probes == Probes::ignored) return "";
    return probes == Probes::answered ? send(result(last_invoke))
                                      : receive(abort(node, unknown_transaction));
  }
  void stand_still(Duration time) { engine.begin_poll(now += time); }

  void connect(const std::string& context = cap2_context) {
    receive(begin(msc, request(context) + components(initial_dp(prepaid_key))));
    run(1s);
    ASSERT_EQ(send(event(o_answer, false)), "");
  }
  void reauthorise() {
    engine.deliver({.session = credit.requests[0].session, .kind = CreditAnswer::Kind::reauthorise},
                   now);
    react_to(heard());
  }
  void take_over(Duration later) { reference = engine.address_of(restart(later)); }
  void submit_message() {
    receive(
        begin(msc, request(sms_context) + components(invoke(1, 60,
                                                            tlv("30",
                                                                "80011e 810791995955100010"
                                                                "820791995955200010 830101")))));
  }

  std::uint32_t debited() const {
    std::uint32_t sum = 0;
    for (const charging::CreditRequest& each : credit.requests) {
      if (each.used) sum += each.used->seconds.value_or(0) + each.used->messages.value_or(0);
    }
    EXPECT_EQ(credit.requests.back().type, RequestType::terminate);
    return sum;
  }

  services::ChargingSettings limits{
      .slice = 60s, .max_duration = 10h, .prepaid = services::PrepaidSettings{}};
  services::PrepaidSettings& settings = *limits.prepaid;
  CreditAnswer next_answer = grant(600);
  CreditAnswer last_answer{.result = 2001, .charge = Charge::accepted};
  std::size_t answered = 0;
  std::uint32_t reference = 0;
  Probes probes = Probes::answered;
};

}  // namespace mehari::test
