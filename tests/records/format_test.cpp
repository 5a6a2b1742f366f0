#include "records/format.h"

#include <gtest/gtest.h>

namespace mehari::records {
namespace {

class RecordLine : public testing::Test {
 protected:
  RecordLine() {
    config.node.name = "scp1";
    config.services = {{.name = "portability"}, {.name = "postpaid"}};
  }

  std::string line_of(const Record& record) const {
    std::string line;
    RecordFormat(config, 0xabc).append_line(line, record, anchor);
    return line;
  }

  config::Config config;
  const Instant midnight{1000h};
  const Moment anchor{midnight, std::chrono::sys_days(std::chrono::March / 1 / 2028)};
};

TEST_F(RecordLine, HoldsEveryFieldOfAChargedCall) {
  EXPECT_EQ(line_of({.call_id = 0x1'0000'0002,
                     .started_at = midnight - 1us,
                     .answered_at = midnight + 5007ms,
                     .ended_at = midnight + 98707ms,
                     .duration = 93700ms,
                     .calling = *Digits::parse("999555020001"),
                     .called = *Digits::parse("999555010001"),
                     .destination = *Digits::parse("D101555010001"),
                     .imsi = *Digits::parse("001010000000001"),
                     .subscriber = *Digits::parse("999555020001"),
                     .service_key = 20,
                     .ocs_result = 2001,
                     .service = 1,
                     .cause = 16,
                     .charge = charging::Charge::in_doubt,
                     .outcome = Outcome::completed}),
            R"({"version":1,"id":"0000000000000abc-1","node":"scp1","service":"postpaid",)"
            R"("service_key":20,"calling":"999555020001","called":"999555010001",)"
            R"("destination":"D101555010001","imsi":"001010000000001","outcome":"completed",)"
            R"("cause":16,"started_at":"2028-02-29T23:59:59.999Z",)"
            R"("answered_at":"2028-03-01T00:00:05.007Z","ended_at":"2028-03-01T00:01:38.707Z",)"
            R"("duration_ms":93700,"duration_estimated":false,"kind":"call","octets":null,)"
            R"("call_id":"1;2","subscriber":"999555020001","ocs_result":2001,"ocs_seconds":null,)"
            R"("called_type":"e164","charge":"in_doubt","supplement":false,"plan":null})"
            "\n");
}

TEST_F(RecordLine, HasNullForWhatTheCallLacked) {
  EXPECT_EQ(
      line_of({.started_at = midnight, .ended_at = midnight, .outcome = Outcome::unknown_service}),
      R"({"version":1,"id":"0000000000000abc-1","node":"scp1","service":null,)"
      R"("service_key":0,"calling":null,"called":null,"destination":null,"imsi":null,)"
      R"("outcome":"unknown_service","cause":null,"started_at":"2028-03-01T00:00:00.000Z",)"
      R"("answered_at":null,"ended_at":"2028-03-01T00:00:00.000Z","duration_ms":0,)"
      R"("duration_estimated":false,"kind":"call","octets":null,)"
      R"("call_id":"0;0","subscriber":null,"ocs_result":null,"ocs_seconds":null,)"
      R"("called_type":null,"charge":null,"supplement":false,"plan":null})"
      "\n");
}

TEST_F(RecordLine, HasASendersNameAsText) {
  // A, a quotation mark, a line feed, and the GSM alphabet's e with an acute accent.
  const Record record{.sender_name = {{0x41, 0x91, 0xa2, 0x00}, 4}};
  const std::string field = R"("calling":"A\"\né","called")";
  EXPECT_NE(line_of(record).find(field), std::string::npos) << line_of(record);
}

TEST_F(RecordLine, EscapesNames) {
  config.node.name = "a\"b\\";
  config.services[0].name = "c\nd\x01é{}";
  EXPECT_NE(line_of({.service = 0}).find(R"("node":"a\"b\\","service":"c\nd\u0001é{}",)"),
            std::string::npos);
}

TEST_F(RecordLine, HasRoomForTheLongestValues) {
  const Digits longest = *Digits::parse(std::string(Digits::limit, '9'));
  const std::string line = line_of({.call_id = UINT64_MAX,
                                    .answered_at = midnight,
                                    .duration = std::chrono::milliseconds::min(),
                                    .octets = INT64_MAX,
                                    .calling = longest,
                                    .called = longest,
                                    .destination = longest,
                                    .imsi = longest,
                                    .subscriber = longest,
                                    .service_key = UINT32_MAX,
                                    .ocs_result = UINT32_MAX,
                                    .ocs_seconds = UINT32_MAX,
                                    .cause = 255,
                                    .charge = charging::Charge::accepted,
                                    .called_type = NumberType::service_code,
                                    .outcome = Outcome::unknown_service});
  EXPECT_LT(line.size() - line.find(",\"service_key\""), 740);
}

}  // namespace
}  // namespace mehari::records
