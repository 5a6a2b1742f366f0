// What requests hold, and what is read from answers. tests/charging has outside judges for both.
#include "base/hex.h"
#include "tests/charging/fixture.h"

namespace mehari::charging {
namespace {

class Ro : public ClientFixture {
 protected:
  static CreditAnswer parsed(std::uint32_t outer, const Fill& credit) {
    const Octets bytes = built({}, [&](Builder& out) {
      out.u32(Code::result_code, outer);
      out.group(Code::multiple_services_credit_control, [&] { credit(out); });
    });
    return parse_answer(diameter::parse_message(bytes).value().avps(), start_utc).credit;
  }
  Sent first_request(const Circumstances& circumstances) {
    start_open();
    CreditRequest first = request(RequestType::initial, 0);
    first.circumstances = circumstances;
    offer(first);
    return next();
  }
  // The AVPs stay valid until the next.
  Avps written(const CreditRequest& each) {
    return Avps(writer.write(each, ro(), 60s, {now, start_utc}));
  }
  Avps information(const CreditRequest& each, Code part) {
    return written(each).group(Code::service_information).group(part);
  }
  // The answer lasts as long as the fixture, since what is parsed points into it.
  ParsedAnswer parsed_whole(const Fill& fill, Bytes asked = {}) {
    answer_bytes = built({}, [&](Builder& out) {
      out.u32(Code::result_code, result::success);
      fill(out);
    });
    return parse_answer(diameter::parse_message(answer_bytes).value().avps(), start_utc, asked,
                        config.diameter->tolerated_avps);
  }
  static void grant(Builder& out, std::uint32_t seconds) {
    out.group(Code::granted_service_unit, [&] { out.u32(Code::cc_time, seconds); });
  }
  static Digits number(std::string_view text) { return Digits::parse(text).value(); }

  RequestWriter writer{config.diameter.value()};
  Octets answer_bytes;
};

TEST_F(Ro, TheInnerResultCountsOnlyBehindASuccess) {
  const auto inner = [](std::uint32_t code) {
    return [code](Builder& out) { out.u32(Code::result_code, code); };
  };
  EXPECT_EQ(parsed(2001, [](Builder&) {}).result, 2001U);
  for (const std::uint32_t code : {4010, 4011, 4012}) {
    EXPECT_EQ(parsed(2001, inner(code)).result, code);
    EXPECT_FALSE(parsed(2001, inner(code)).ends_session);
  }
  EXPECT_EQ(parsed(5030, inner(2001)).result, 5030U);
  EXPECT_TRUE(parsed(5030, inner(2001)).ends_session);
}

TEST_F(Ro, AGrantHasItsValidityAndItsTariffChange) {
  const CreditAnswer credit = parsed(2001, [](Builder& out) {
    out.group(Code::granted_service_unit, [&] {
      out.time(Code::tariff_time_change, start_utc + 20s);
      out.u32(Code::cc_time, 60);
      out.u64(Code::cc_input_octets, 100);
      out.u64(Code::cc_output_octets, 11);
    });
    out.u32(Code::validity_time, 45);
  });
  EXPECT_EQ(credit.granted, (Units{.seconds = 60, .octets = 111}));
  EXPECT_EQ(credit.validity, 45s);
  EXPECT_EQ(credit.tariff_change_in, 20s);
}

TEST_F(Ro, OnlyATelephoneNumberIsARedirection) {
  for (const auto& each : {std::pair{"tel:+999-123", "999123"},
                           {"sip:+999123@example.net;user=phone", "999123"},
                           {"999123", "999123"},
                           {"tel:99912345678901234567890123456789", ""},
                           {"http://example.net/", ""}}) {
    const CreditAnswer credit = parsed(2001, [&](Builder& out) {
      out.group(Code::final_unit_indication, [&] {
        out.u32(Code::final_unit_action, 1);
        out.group(Code::redirect_server,
                  [&] { out.text(Code::redirect_server_address, each.first); });
      });
    });
    EXPECT_EQ(credit.final_action, CreditAnswer::FinalAction::redirect);
    EXPECT_EQ(credit.redirect.text(), each.second);
  }
}

TEST_F(Ro, ACostIsScaledToHundredths) {
  const auto cost = [](std::uint64_t digits, std::int32_t exponent) {
    const Octets bytes = built({}, [&](Builder& out) {
      out.group(Code::cost_information, [&] {
        out.group(Code::unit_value, [&] {
          out.u64(Code::value_digits, digits);
          out.u32(Code::exponent, static_cast<std::uint32_t>(exponent));
        });
      });
    });
    return parse_answer(diameter::parse_message(bytes).value().avps(), start_utc).credit.cost;
  };
  EXPECT_EQ(cost(94, -2), 94U);
  EXPECT_EQ(cost(12'345, -4), 123U);
  EXPECT_EQ(cost(3, 1), 3000U);
  EXPECT_EQ(cost(1, INT32_MAX), UINT32_MAX);
  EXPECT_EQ(cost(1, INT32_MIN), 0U);
}

TEST_F(Ro, ARoamersLocationIsPassedOn) {
  Circumstances roaming{.vlr_number = Digits::parse("99820").value()};
  roaming.location.cell.assign(from_hex("0000f11000010002").value());
  const Sent first = first_request(roaming);
  const Avps information = first.avps().group(Code::service_information);
  EXPECT_EQ(to_hex(information.group(Code::vcs_information).find(Code::vlr_number).value().data),
            "919928f0");
  EXPECT_EQ(
      to_hex(information.group(Code::ps_information).find(Code::user_location_info).value().data),
      "0000f11000010002");
}

TEST_F(Ro, AvpsAreAddedReplacedAndRemoved) {
  ro().avps = {
      {{{873, diameter::vendor_3gpp}, {874, diameter::vendor_3gpp}, {30}}, Octets{'a', 'p', 'n'}},
      {{{461}}, Octets{'v'}},
      {{{55}}, std::nullopt}};
  const Sent first = first_request({});
  const Avps information = first.avps().group(Code::service_information);
  EXPECT_EQ(information.group(Code::ps_information).text(Code::called_station_id), "apn");
  EXPECT_TRUE(information.find(Code::ims_information));
  EXPECT_EQ(first.avps().text(Code::service_context_id), "v");
  EXPECT_FALSE(first.avps().find(Code::event_timestamp));
}

TEST_F(Ro, AnEditCanBeLimitedToSomeRequests) {
  ro().avps = {{.path = {{30}}, .value = Octets{'x'}, .request_types = {1, 4}}};
  using enum RequestType;
  for (const auto& [type, edited] : {std::pair{initial, true},
                                     {update, false},
                                     {terminate, false},
                                     {debit, true},
                                     {refund, true}}) {
    EXPECT_EQ(written(request(type, 0)).find(Code::called_station_id).has_value(), edited);
  }
}

TEST_F(Ro, EveryRequestOfEveryMediumHasTheNetwork) {
  for (const auto& [packed, text] :
       {std::pair{"00f110", "00101"}, {"993921", "999123"}, {"ffffff", ""}}) {
    for (const Medium medium : {Medium::voice, Medium::sms, Medium::data}) {
      for (const RequestType type :
           {RequestType::initial, RequestType::update, RequestType::terminate}) {
        CreditRequest each = request(type, 0);
        each.medium = medium;
        each.circumstances.emplace().location.network.assign(from_hex(packed).value());
        EXPECT_EQ(information(each, Code::ps_information).text(Code::sgsn_mcc_mnc), text);
      }
    }
  }
}

TEST_F(Ro, AForwardedCallHasItsOwnRoleAndOneDestination) {
  CreditRequest each = request(RequestType::initial, 0);
  each.called = number("999555010001");
  each.circumstances = {.redirecting = number("999555030001")};
  each.role = Role::forwarded;
  const Avps forwarded = information(each, Code::ims_information);
  EXPECT_EQ(forwarded.u32(Code::role_of_node), 2U);
  EXPECT_EQ(forwarded.text(Code::called_party_address), "tel:+999555010001");
  EXPECT_FALSE(forwarded.find(Code::requested_party_address));
  each.role = Role::terminating;
  const Avps incoming = information(each, Code::ims_information);
  EXPECT_EQ(incoming.u32(Code::role_of_node), 1U);
  EXPECT_EQ(incoming.text(Code::requested_party_address), "tel:+999555030001");
  EXPECT_EQ(incoming.text(Code::calling_party_address), "unknown");
}

TEST_F(Ro, ABearerServiceIsNoTeleservice) {
  for (const bool bearer : {false, true}) {
    CreditRequest each = request(RequestType::initial, 0);
    each.circumstances = {.basic_service = 0x1f, .is_bearer_service = bearer};
    const Avps code = information(each, Code::vcs_information).group(Code::basic_service_code);
    EXPECT_EQ(code.text(Code::bearer_service), bearer ? "\x1f" : "");
    EXPECT_EQ(code.text(Code::teleservice), bearer ? "" : "\x1f");
  }
}

TEST_F(Ro, AnIncomingMessageHasNoRecipient) {
  CreditRequest each = request(RequestType::initial, 0);
  each.medium = Medium::sms;
  each.calling = number("999555020001");
  each.called = number("999555010001");
  EXPECT_TRUE(information(each, Code::sms_information).find(Code::recipient_info));
  each.role = Role::terminating;
  EXPECT_FALSE(information(each, Code::sms_information).find(Code::recipient_info));
  const Avps ims = information(each, Code::ims_information);
  EXPECT_EQ(ims.u32(Code::role_of_node), 1U);
  EXPECT_EQ(ims.text(Code::calling_party_address), "tel:+999555020001");
}

TEST_F(Ro, ASendersNameIsAnAlphanumericAddress) {
  CreditRequest each = request(RequestType::initial, 0);
  each.medium = Medium::sms;
  each.role = Role::terminating;
  each.calling = {};
  each.sender_name = {{0xc2, 0xb0, 0x7b, 0x0d}, 4};
  const Avps sender =
      information(each, Code::sms_information).group(Code::originator_received_address);
  EXPECT_EQ(sender.u32(Code::address_type), 5U);
  EXPECT_EQ(sender.text(Code::address_data), "Bank");
  each.sender_name = {{0x81, 0x40, 0x20, 0x10, 0x08, 0x04, 0x02, 0x81, 0x40, 0x00}, 10};
  EXPECT_EQ(information(each, Code::sms_information)
                .group(Code::originator_received_address)
                .text(Code::address_data),
            "£££££££££££");
}

TEST_F(Ro, ANumberThatIsNotE164IsLocal) {
  const struct {
    const char* held;
    NumberType type;
    std::uint16_t country;
    const char* uri;
    const char* address;
    std::uint32_t address_type;
  } rows[] = {
      {"16935550100", NumberType::e164, 999, "tel:+16935550100", "16935550100", 1},
      {"1234", NumberType::short_code, 999, "tel:1234;phone-context=+999", "1234", 4},
      {"A100B", NumberType::service_code, 33, "tel:*100#;phone-context=+33", "*100#", 6},
      {"0555010001", NumberType::short_code, 0, "tel:0555010001;phone-context=example.net",
       "0555010001", 4},
  };
  for (const auto& row : rows) {
    CreditRequest each = request(RequestType::update, 1);
    each.medium = Medium::sms;
    each.called = number(row.held);
    each.called_type = row.type;
    each.dial_country = row.country;
    EXPECT_EQ(information(each, Code::ims_information).text(Code::called_party_address), row.uri);
    const Avps recipient = information(each, Code::sms_information)
                               .group(Code::recipient_info)
                               .group(Code::recipient_address);
    EXPECT_EQ(recipient.text(Code::address_data), row.address);
    EXPECT_EQ(recipient.u32(Code::address_type), row.address_type);
  }
}

TEST_F(Ro, AReasonAboutOneUnitGoesWithTheUsage) {
  for (const auto& [reason, inside] : {std::pair{Reason::threshold, true},
                                       {Reason::quota_exhausted, true},
                                       {Reason::validity_time, false},
                                       {Reason::final, false}}) {
    CreditRequest each = request(RequestType::update, 1);
    each.used = {.seconds = 50};
    each.reason = reason;
    const Avps credit = written(each).group(Code::multiple_services_credit_control);
    const Avps used = credit.group(Code::used_service_unit);
    EXPECT_EQ((inside ? used : credit).u32(Code::reporting_reason),
              static_cast<std::uint32_t>(reason));
    EXPECT_FALSE((inside ? credit : used).find(Code::reporting_reason));
  }
}

TEST_F(Ro, AThresholdCountsIfItIsLessThanAGrantThatIsNotTheLast) {
  const auto threshold = [](std::uint32_t seconds, bool last) {
    return parsed(2001,
                  [&](Builder& out) {
                    out.group(Code::granted_service_unit, [&] {
                      out.u32(Code::cc_time, 60);
                      out.u64(Code::cc_total_octets, 5000);
                      out.u64(Code::cc_service_specific_units, 3);
                    });
                    out.u32(Code::time_quota_threshold, seconds);
                    out.u32(Code::volume_quota_threshold, 1000);
                    out.u32(Code::unit_quota_threshold, 1);
                    if (last)
                      out.group(Code::final_unit_indication,
                                [&] { out.u32(Code::final_unit_action, 0); });
                  })
        .threshold;
  };
  EXPECT_EQ(threshold(59, false), (Units{59, 1000, 1}));
  EXPECT_EQ(threshold(60, false).seconds, std::nullopt);
  EXPECT_EQ(threshold(0, false).seconds, std::nullopt);
  EXPECT_EQ(threshold(10, true), Units{});
}

TEST_F(Ro, OnlyOurOwnServicesGrantIsTaken) {
  struct Service {
    std::vector<std::uint32_t> identifiers;
    std::optional<std::uint32_t> group;
  };
  // The first is granted 1 s, the second 2 s.
  const auto taken = [&](const std::vector<Service>& services) {
    const Bytes asked = writer.write(request(RequestType::initial, 0), ro(), 60s, {now, start_utc});
    const auto fill = [&](Builder& out) {
      std::uint32_t seconds = 0;
      for (const Service& each : services) {
        out.group(Code::multiple_services_credit_control, [&] {
          grant(out, ++seconds);
          for (const std::uint32_t id : each.identifiers) out.u32(Code::service_identifier, id);
          if (each.group) out.u32(Code::rating_group, *each.group);
        });
      }
    };
    return parsed_whole(fill, asked).credit.granted.seconds.value_or(0);
  };
  ro().service_identifier = 8;
  EXPECT_EQ(taken({{{9}}, {{3, 8}}}), 2U);
  EXPECT_EQ(taken({{{}, 4}}), 1U);
  EXPECT_EQ(taken({{{9}}}), 0U);
  ro().rating_group = 7;
  EXPECT_EQ(taken({{{}, 6}, {{}, 7}}), 2U);
  EXPECT_EQ(taken({{{8}, 6}, {{8}, 7}}), 2U);
  EXPECT_EQ(taken({{}, {{8}}}), 2U);
  EXPECT_EQ(taken({{{9}, 7}, {}}), 2U);
  EXPECT_EQ(taken({{{}, 6}}), 0U);
}

TEST_F(Ro, AStandardAvpWithTheMBitIsNoFault) {
  // Class, Session-Timeout, DRMP, OC-Supported-Features, OC-OLR, Load and the pool's reference.
  std::vector<Code> standard;
  for (const std::uint32_t code : {25, 27, 301, 621, 623, 650, 457})
    standard.push_back(diameter::make_code(code, 0));
  // The rest of TS 32.299's CCA and of its Multiple-Services-Credit-Control.
  for (const std::uint32_t code : {21, 628, 865, 871, 872, 881, 1016, 1249, 1264, 1266, 1268, 1270,
                                   1276, 2020, 2021, 3904, 3926}) {
    standard.push_back(diameter::make_code(code, diameter::vendor_3gpp));
  }
  for (const Code code : standard) {
    const ParsedAnswer answer = parsed_whole([&](Builder& out) {
      out.octets(code, {}, true);
      out.group(Code::multiple_services_credit_control, [&] {
        out.octets(code, {}, true);
        grant(out, 60);
      });
    });
    EXPECT_EQ(answer.fault, 0U) << number_of(code);
    EXPECT_EQ(answer.credit.granted.seconds, 60U);
  }
}

TEST_F(Ro, AnotherIsNamedUnlessItIsTolerated) {
  const auto fill = [](Builder& out) {
    out.octets(diameter::make_code(1, 2011), {}, false);
    out.octets(diameter::make_code(20300, 2011), {}, true);
    out.group(Code::multiple_services_credit_control,
              [&] { out.octets(diameter::make_code(25, 193), {}, true); });
  };
  EXPECT_EQ(parsed_whole(fill).unknown_avp, diameter::make_code(20300, 2011));
  config.diameter->tolerated_avps = {{20300, 2011}, {25, 194}};
  EXPECT_EQ(parsed_whole(fill).unknown_avp, diameter::make_code(25, 193));
  EXPECT_EQ(parsed_whole(fill).fault, result::avp_unsupported);
  config.diameter->tolerated_avps.push_back({25, 193});
  EXPECT_EQ(parsed_whole(fill).unknown_avp, std::nullopt);
  EXPECT_EQ(parsed_whole(fill).fault, 0U);
}

TEST_F(Ro, TheQosFormOfTheFinalUnitIndicationIsObeyed) {
  const ParsedAnswer answer = parsed_whole([](Builder& out) {
    out.group(diameter::make_code(669, 0), [&] {
      out.u32(Code::final_unit_action, 1);
      out.group(diameter::make_code(509, 0), [] {});
      out.group(diameter::make_code(665, 0),
                [&] { out.text(diameter::make_code(668, 0), "sip:+999123@example.net"); });
    });
  });
  EXPECT_EQ(answer.fault, 0U);
  EXPECT_EQ(answer.credit.final_action, CreditAnswer::FinalAction::redirect);
  EXPECT_EQ(answer.credit.redirect.text(), "999123");
}

TEST_F(Ro, FailoverAndRedirectHostsAreRead) {
  EXPECT_EQ(parsed_whole([](Builder&) {}).session_failover, std::nullopt);
  for (const bool supported : {false, true}) {
    const ParsedAnswer answer = parsed_whole([&](Builder& out) {
      out.u32(Code::cc_session_failover, supported ? 1 : 0);
      out.text(Code::redirect_host, "aaa://a.example.net");
      out.text(Code::redirect_host, "aaa://b.example.net");
    });
    EXPECT_EQ(answer.session_failover, supported);
    EXPECT_TRUE(std::ranges::equal(
        answer.redirect_hosts,
        std::vector<std::string_view>{"aaa://a.example.net", "aaa://b.example.net"}));
  }
}

TEST_F(Ro, OfTooManyRedirectHostsTheFirstAreKept) {
  const ParsedAnswer answer = parsed_whole([](Builder& out) {
    for (int i = 0; i < 40; ++i) out.text(Code::redirect_host, "aaa://" + std::to_string(i));
  });
  EXPECT_EQ(answer.fault, 0U);
  ASSERT_EQ(answer.redirect_hosts.size(), 16U);
  EXPECT_EQ(answer.redirect_hosts[15], "aaa://15");
}

TEST_F(Ro, ASessionIdMayBeginWithAnotherHost) {
  RequestWriter second({"scp-2.example.net", "example.net", "", "ocs.example.net"});
  CreditRequest each = request(RequestType::refund, 0);
  each.session.call_id = UINT64_MAX;
  each.session.serial = 255;
  const Avps avps(second.write(each, ro(), 60s, {now, start_utc}, "scp.example.net"));
  EXPECT_EQ(avps.text(Code::session_id), "scp.example.net;4294967295;4294967295;255;refund");
  EXPECT_EQ(avps.text(Code::origin_host), "scp-2.example.net");
  EXPECT_EQ(avps.text(Code::destination_host), "ocs.example.net");
  EXPECT_FALSE(avps.find(Code::destination_realm));
}

}  // namespace
}  // namespace mehari::charging
