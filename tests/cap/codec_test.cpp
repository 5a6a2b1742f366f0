#include "cap/codec.h"

#include <gtest/gtest.h>

#include <array>

#include "asn1/decode.h"
#include "cap/cap2_syntax.h"
#include "tests/support/wire.h"

namespace mehari::cap {
namespace {

using namespace std::chrono_literals;
using test::bytes;
using test::tlv;
using Bad = DecodeError::Kind;
using Refused = EncodeError::Kind;

Number number(std::string_view text, Nature nature = Nature::international) {
  return {Digits::parse(text).value(), nature};
}

template <typename Argument>
Expected<Argument, DecodeError> decoded(const std::string& hex) {
  return decode<Argument>(Phase::cap2, bytes(hex));
}

template <typename Argument>
std::optional<DecodeError> error_in(const std::string& hex) {
  const auto result = decoded<Argument>(hex);
  return result ? std::nullopt : std::optional(result.error());
}

template <typename Argument>
void expect_bytes(const Argument& argument, const std::string& hex) {
  std::array<std::uint8_t, 512> buffer{};
  Writer out(buffer);
  EXPECT_TRUE(encode(Phase::cap2, argument, out));
  EXPECT_EQ(to_hex(out.written()), to_hex(bytes(hex)));
  EXPECT_TRUE(decoded<Argument>(hex) == argument) << hex;
}

std::optional<EncodeError> refusal(const auto& argument, std::size_t room = 512) {
  std::vector<std::uint8_t> buffer(room);
  Writer out(buffer);
  const auto result = encode(Phase::cap2, argument, out);
  if (result) return std::nullopt;
  EXPECT_EQ(out.size(), 0U);
  return result.error();
}

template <typename Syntax>
std::string diagnosis(const std::string& hex) {
  const auto input = bytes(hex);
  std::array<std::uint8_t, 64> scratch{};
  asn1::Decoder decoder(input, scratch, asn1::Strictness::strict);
  typename Syntax::Value value;
  return asn1::decode<Syntax>(decoder, value) ? "sound" : to_string(decoder.fault());
}

std::string report(const std::string& members) { return tlv("04", tlv("a0", members)); }

TEST(Codec, InitialDp) {
  InitialDp dp{.service_key = 300,
               .point = DetectionPoint::collected_info,
               .called = number("9991"),
               .called_bcd = number("555", Nature::national),
               .calling = number("9992"),
               .original_called = number("9993"),
               .redirecting = number("9994"),
               .location_number = number("9995"),
               .vlr_number = number("9996"),
               .msc_address = number("9997"),
               .imsi = Digits::parse("001010123456789"),
               .calling_category = 10,
               .forwarding_pending = true};
  dp.call_reference.assign(bytes("0102"));
  expect_bytes(dp, tlv("30",
                       "8002012c 820404109919 830404139929 85010a 8a0404139959 8c0404109939 9c0102"
                       "9d0404109949 9f320800010121436587f9 bf34058103919969 9f36020102"
                       "9f3703919979 9f3803a155f5 9f3a00"));
  EXPECT_EQ(dp.called_party(), dp.called_bcd);
}

TEST(Codec, Connect) {
  expect_bytes(Connect{number("D1015", Nature::national)}, "3009 a007 040583101d1005");
  expect_bytes(Connect{number("9991"), number("9992"), number("9993"), 10, true, true},
               tlv("30", "a006040404109919 860404109929 9c010a 9d0404109939 9f3700 9f3800"));
}

TEST(Codec, ReleaseCall) {
  expect_bytes(ReleaseCall{{CauseValue::call_rejected}}, "04028095");
  EXPECT_EQ(decoded<ReleaseCall>("040180").value().cause, Cause{});
}

TEST(Codec, RequestReportBcsmEvent) {
  RequestReportBcsmEvent request;
  request.events.push_back(
      {DetectionPoint::t_no_answer, MonitorMode::interrupted, Leg::called, 200s});
  request.events.push_back({DetectionPoint::t_abandon, MonitorMode::notify_and_continue});
  expect_bytes(
      request,
      tlv("30", tlv("a0", "3011 80010e 810100 a203800102 be04810200c8 3006 800112 810101")));
}

TEST(Codec, EventReportBcsm) {
  expect_bytes(EventReportBcsm{DetectionPoint::o_disconnect, Leg::called,
                               Cause{CauseValue::normal_clearing}},
               tlv("30", "800109 a206a70480028090 a303810102 a403800100"));
  expect_bytes(EventReportBcsm{.point = DetectionPoint::t_busy,
                               .cause = Cause{CauseValue::user_busy},
                               .interrupted = false,
                               .call_forwarded = true},
               tlv("30", "80010d a209a807800280919f3200 a403800101"));
  EXPECT_TRUE(decoded<EventReportBcsm>("3003800107").value().interrupted);
}

TEST(Codec, ApplyCharging) {
  expect_bytes(ApplyCharging{60s}, "300d 8006a00480020258 a203800101");
  expect_bytes(ApplyCharging{30s, true, true, 90s, Leg::called},
               tlv("30", tlv("80", tlv("a0", "8002012c a1030101ff 82015a")) + "a203800102"));
  EXPECT_EQ(decoded<ApplyCharging>("3009 8007a005800101a100").value(),
            (ApplyCharging{Deciseconds(1), true}));
}

TEST(Codec, ApplyChargingReport) {
  expect_bytes(ApplyChargingReport{Deciseconds(937), false},
               report("a003810101 a104800203a9 820100"));
  expect_bytes(ApplyChargingReport{5s, true, Leg::called, true, 10s},
               report("a003810102 a108a106800132810164 8201ff"));
  EXPECT_EQ(decoded<ApplyChargingReport>(report("a003810101 a10580030d2f01")).value(),
            ApplyChargingReport{24h + Deciseconds(1)});
}

TEST(Codec, AFieldThatTheCallDoesNotNeedNeverFailsIt) {
  const std::string oddities[] = {
      "8300",                                   // an empty number
      tlv("8a", std::string(300, '1')),         // an oversized one
      "9c0163",                                 // an unknown detection point
      "9c00",                                   // an empty one
      "bf3403 8105aa",                          // broken BER inside a member
      "9f3401 00",                              // a structure sent as a string
      "bb03 890100",                            // an unknown alternative
      tlv("9f36", std::string(18, '1')),        // a call reference of nine bytes
      "df0102aabb ff8100800500 0000 9f2d0100",  // private and later members
      "af0a 3008 020101 a103 0101ff",           // an extension that may be ignored
      "800163",                                 // a repeat
  };
  for (const std::string& oddity : oddities) {
    EXPECT_TRUE(decoded<InitialDp>(tlv("30", "80010a" + oddity + "9f3803919919")) ==
                (InitialDp{.service_key = 10, .called_bcd = number("9991")}))
        << oddity;
  }
  EXPECT_EQ(decoded<EventReportBcsm>("3007 800109 a2029400").value(),
            EventReportBcsm{DetectionPoint::o_disconnect});
}

TEST(Codec, ANeededFieldGetsTheStandardsError) {
  EXPECT_EQ(error_in<InitialDp>(""), DecodeError{Bad::missing_field});
  EXPECT_EQ(error_in<InitialDp>("30039c0102"), (DecodeError{Bad::missing_field, "serviceKey"}));
  EXPECT_EQ(error_in<InitialDp>("30028000"), (DecodeError{Bad::mistyped, "serviceKey"}));
  EXPECT_EQ(error_in<InitialDp>("30038001ff"), (DecodeError{Bad::out_of_range, "serviceKey"}));
  EXPECT_EQ(error_in<InitialDp>("040100"), DecodeError{Bad::mistyped});
  EXPECT_EQ(error_in<InitialDp>("3005 80010a 8305"), DecodeError{Bad::mistyped});
  EXPECT_EQ(error_in<InitialDp>(tlv("30", "80010a af0a 3008 020101 0a0101 8100")),
            (DecodeError{Bad::critical_extension, "extensions"}));
  EXPECT_EQ(error_in<Connect>("3002a000"),
            (DecodeError{Bad::unexpected_value, "destinationRoutingAddress"}));
  EXPECT_EQ(error_in<EventReportBcsm>("3003800163"),
            (DecodeError{Bad::unexpected_value, "eventTypeBCSM"}));
  EXPECT_EQ(error_in<EventReportBcsm>("3005 800107 a400"),
            (DecodeError{Bad::mistyped, "miscCallInfo"}));
  EXPECT_EQ(decode<InitialDp>(Phase::cap4, bytes("300380010a")).error().kind,
            Bad::unsupported_phase);
  EXPECT_EQ(error_for({Bad::missing_field}), Error::missing_parameter);
  EXPECT_FALSE(error_for({Bad::mistyped}));
}

TEST(Codec, NoChargeIsGuessed) {
  EXPECT_EQ(error_in<ApplyChargingReport>(report("a003810101")),
            (DecodeError{Bad::missing_field, "timeInformation"}));
  EXPECT_EQ(error_in<ApplyChargingReport>(report("a003810101 a1038001ff")),
            (DecodeError{Bad::out_of_range, "timeIfNoTariffSwitch"}));
  EXPECT_EQ(error_in<ApplyChargingReport>(report("a003810101 a103800101 8200")),
            (DecodeError{Bad::mistyped, "callActive"}));
  EXPECT_EQ(error_in<ApplyChargingReport>(report("a003810101 a107a1058001018100")),
            (DecodeError{Bad::mistyped, "tariffSwitchInterval"}));
  // Phase 3's BOOLEAN, where phase 2 has a SEQUENCE.
  EXPECT_EQ(error_in<ApplyCharging>("300a 8008a0068001018101ff"),
            (DecodeError{Bad::mistyped, "releaseIfdurationExceeded"}));
}

TEST(Codec, SaysWhatItCannotSend) {
  EXPECT_EQ(refusal(ApplyCharging{24h}), std::nullopt);
  EXPECT_EQ(refusal(ApplyCharging{25h}),
            (EncodeError{Refused::out_of_range, "maxCallPeriodDuration"}));
  EXPECT_EQ(refusal(ApplyCharging{1s, false, true}), (EncodeError{Refused::not_in_phase, "tone"}));
  EXPECT_EQ(refusal(EventReportBcsm{DetectionPoint::o_mid_call}),
            (EncodeError{Refused::not_in_phase, "eventTypeBCSM"}));
  EXPECT_EQ(refusal(EventReportBcsm{DetectionPoint::o_answer, Leg::called, Cause{}}),
            (EncodeError{Refused::not_in_phase, "cause"}));
  EXPECT_EQ(refusal(RequestReportBcsmEvent{}), (EncodeError{Refused::out_of_range, "bcsmEvents"}));
  EXPECT_EQ(refusal(Connect{number("9F9")}),
            (EncodeError{Refused::out_of_range, "destinationRoutingAddress"}));
  EXPECT_EQ(refusal(InitialDp{.calling = number("99912345678901234")}),
            (EncodeError{Refused::out_of_range, "callingPartyNumber"}));
  EXPECT_EQ(refusal(ReleaseCall{}, 3), EncodeError{Refused::no_room});
}

TEST(Codec, AStrictDecoderSaysWhereTheFaultIs) {
  using cap2::syntax::ApplyChargingReportArg;
  using cap2::syntax::InitialDPArg;
  EXPECT_EQ(diagnosis<InitialDPArg>("3008 80010a bf34028100"),
            "locationInformation.vlr-number: out of range at offset 8");
  EXPECT_EQ(diagnosis<InitialDPArg>("3008 80010a bf34028105"),
            "locationInformation: malformed BER at offset 8");
  EXPECT_EQ(diagnosis<InitialDPArg>("3006 80010a 9c0163"),
            "eventTypeBCSM: unknown value at offset 5");
  EXPECT_EQ(diagnosis<InitialDPArg>("3003 80010a 00"), "wrong type at offset 5");
  EXPECT_EQ(diagnosis<ApplyChargingReportArg>(report("a003810101")),
            "timeDurationChargingResult.timeInformation: missing at offset 2");
  EXPECT_EQ(diagnosis<ApplyChargingReportArg>("2404 0402a000"),
            "timeDurationChargingResult.partyToCharge: missing at offset 0");
}

}  // namespace
}  // namespace mehari::cap
