#include "tests/fuzz/samples.h"

#include "tests/support/tcap_text.h"

namespace mehari::fuzz {
namespace {

using test::tlv;

Buffer ported_begin() { return tcap_begin(noisy_id, invoke(1, initial_dp(portability_key))); }

Operation event(const std::string& content) { return {24, hex(tlv("30", content))}; }

Operation report(const std::string& time, const std::string& rest) {
  return {36, hex(tlv("04", tlv("a0", "a003810101" + tlv("a1", time) + rest)))};
}

Operation full_initial_dp() {
  const std::string location =
      "020105 8008 1011121314151617 8107 91991900000030"
      "8206 0413 99190000 a309 8007 00f1100001 0002";
  return {0, hex(tlv("30",
                     "800114 8208 0410 995955100010 8307 0313 55050200f0 85010a 880101"
                     "8a06 0413 99190000 8c06 0410 99590001 af0d 300b 020101 0a0100 a103 0101ff"
                     "9702 9181 9907 060313 55050200 bb05 8003 8090a3 9c010c 9d06 0410 99590002"
                     "9e02 1331 9f3208 00010100000000f1 bf3302 8000" +
                         tlv("bf34", location) +
                         "bf3503 830111 9f3604 01020304 9f3707 91991900000030"
                         "9f3908 0262211261000000 9f3a00 bf3b09 8107 91991900000030"))};
}

Buffer parameter(std::uint16_t tag, std::string_view value) { return padded_tlv(tag, hex(value)); }

Buffer init_chunk(std::uint8_t type, const Association& association, Bytes parameters) {
  return padded_tlv(type << 8, join({be<4>(association.own_tag + 1), be<8>(0x0010'0000'0011'0011),
                                     be<4>(association.next_tsn), parameters}));
}

// RFC 9260 3.3: chunks that end an association, or begin one.
Buffer drastic_chunk(const Association& association, std::uint32_t choice) {
  static const Buffer addresses =
      join({padded_tlv(5, noisy_switch().ipv4), parameter(5, "c6120004"),
            padded_tlv(6, noisy_switch().ipv6), parameter(12, "0005 0006")});
  static const Buffer extensions =
      join({parameter(9, "00001000"), parameter(0x8000, ""), parameter(0xc000, ""),
            parameter(0xc006, "00000001"), parameter(0x8008, "c0 c1 80 0f 82 40 10 81"),
            padded_tlv(0x8002, Buffer(32, 7)), parameter(0x8003, "c1 80"),
            parameter(0x8004, "0001 0003"), parameter(0xc123, "01")});
  switch (choice % 12) {
    case 0: return init_chunk(1, association, {});
    case 1: return init_chunk(1, association, addresses);
    case 2: return init_chunk(1, association, extensions);
    case 3: return init_chunk(1, association, padded_tlv(5, good_switch().ipv4));
    case 4: return init_chunk(1, association, parameter(11, "6d736300"));
    case 5: return init_chunk(2, association, padded_tlv(7, association.cookie));
    case 6: return padded_tlv(0x0600, parameter(12, "6e6f"));
    case 7: return padded_tlv(0x0700, be<4>(association.received_tsn));
    case 8: return padded_tlv(0x0800, {});
    case 9: return padded_tlv(0x0e00, {});
    case 10: return padded_tlv(0x4003, join({be<4>(association.next_tsn), Buffer(16, 0)}));
    default: return padded_tlv(0x0a00, association.cookie);
  }
}

// ERROR, COOKIE ACK, and the extensions that usrsctp parses: ECN, AUTH, NR-SACK, ASCONF, packet
// drop, stream reset, padding and FORWARD TSN.
Samples stateless_chunks() {
  return {padded_tlv(0x0900, join({parameter(1, "0020 0000"), parameter(3, "00001000"),
                                   parameter(6, "c0000004"), parameter(8, "c0000004")})),
          parameter(0x0b00, ""),
          parameter(0x0c00, "00000001 00000001"),
          parameter(0x0d00, "00000001"),
          padded_tlv(0x0f00, join({be<4>(1), Buffer(20, 9)})),
          parameter(0x1000, "00000001 00100000 0001 0001 0000 0000 00020003 00050006"),
          parameter(0x8000, "00000001 c0050008 00000001"),
          parameter(0xc100, "00000001 00050008 c6120003 c0010010 00000001 00050008 c6120005"),
          parameter(0x8100, "00100000 00000010 00000000 0b590b59 00000001 00000000 0b000004"),
          parameter(0x8200, "000d0012 00000001 00000001 00000001 0001"),
          parameter(0x8400, "00000000"),
          parameter(0xc000, "00000005 00010001")};
}

Samples ipv6_samples(Bytes sctp) {
  const Station& from = noisy_switch();
  const auto icmp = [&](std::string_view header, Bytes rest) {
    return ipv6_frame(from, icmpv6_protocol, join({hex(header), rest}));
  };
  const Buffer solicitation =
      icmp("8700 0000 00000000", join({node().ipv6, hex("0101"), from.mac}));
  Buffer multicast = solicitation;
  replace(multicast, node().mac, hex("3333ff000001"));
  replace(multicast, node().ipv6, hex("ff020000 00000000 00000001 ff000001"));
  repair_checksums(multicast);
  const Buffer quoted = join({hex("60000000 0500 84 40"), node().ipv6, from.ipv6, sctp});
  return {solicitation,
          multicast,
          icmp("8800 0000 60000000", join({from.ipv6, hex("0201"), from.mac})),
          icmp("8600 0000 40000708 00000000 00000000", hex("0501 0000 00000500")),
          icmp("8000 0000 00010001", Buffer(24, 5)),
          icmp("0200 0000 00000500", quoted),
          ipv6_frame(from, sctp_protocol, sctp),
          ipv6_frame(from, 0,
                     join({hex("3c00 010400000000 2b00 010400000000 8400 0000 00000000"), sctp})),
          ipv6_frame(from, 44, join({hex("8400 0001 00000007"), sctp.first(16)})),
          ipv6_frame(from, 44, join({hex("8400 0010 00000007"), sctp.subspan(16)}))};
}

}  // namespace

Samples frame_samples() {
  const Station& from = noisy_switch();
  const Buffer sctp = sctp_packet(1, padded_tlv(0x0400, padded_tlv(1, Buffer(28, 1))));
  const Buffer ping = ipv4_frame(from, icmp_protocol, hex("0800 0000 00010001 0102030405060708"));
  const Buffer quoted = join({hex("4500 0500 0000 4000 4084 0000"), node().ipv4, from.ipv4, sctp});
  Buffer with_options = ipv4_frame(from, sctp_protocol, join({hex("01010100"), sctp}), 1);
  with_options[ethernet_size] = 0x46;
  with_options[ethernet_size + 7] = 0;
  repair_checksums(with_options);

  Samples samples{arp_frame(from, 1),
                  arp_frame(from, 2),
                  ping,
                  join({Bytes(ping).first(12), hex("8100 012d"), Bytes(ping).subspan(12)}),
                  ipv4_frame(from, icmp_protocol, join({hex("0304 0000 00000400"), quoted})),
                  ipv4_frame(from, sctp_protocol, sctp),
                  with_options,
                  ipv4_frame(from, sctp_protocol, Bytes(sctp).first(16), 0x0007'2000),
                  ipv4_frame(from, sctp_protocol, Bytes(sctp).subspan(16, 16), 0x0007'2002),
                  ipv4_frame(from, sctp_protocol, Bytes(sctp).subspan(32), 0x0007'0004)};
  for (const Buffer& frame : ipv6_samples(sctp)) samples.push_back(frame);
  return samples;
}

Buffer chunk_sample(const Association& association, std::uint32_t choice) {
  static const Samples stateless = stateless_chunks();
  static const Buffer beat = m3ua_message(0x0303, parameter(9, "0102030405060708"));
  const std::uint32_t kind = choice % 64, rest = choice / 64;
  if (kind == 0) return drastic_chunk(association, rest);
  if (kind < 20) return stateless[rest % stateless.size()];
  if (kind < 26) return padded_tlv(0x0400, padded_tlv(1, beat));
  if (kind < 32) return padded_tlv(0x0500, association.heartbeat);
  if (kind < 42) {
    return padded_tlv(0x0300, join({be<4>(association.received_tsn - rest % 4), be<4>(1 << 20),
                                    be<4>(0x0002'0001), be<8>(0x0001'0001'0003'0003), be<4>(1)}));
  }
  // Mostly whole and unordered, which a lost sequence number does not hold up; else any fragment.
  const std::uint8_t flags = kind < 60 ? 0x07 : rest % 16;
  return padded_tlv(flags, join({be<4>(association.next_tsn + rest / 16 % 3), be<2>(rest / 64 % 3),
                                 be<2>(rest / 256 % 2), be<4>(3), beat}));
}

// RFC 4666 3.
Samples m3ua_samples() {
  const Buffer context = padded_tlv(0x0006, be<4>(noisy_switch().routing_context));
  const Buffer appearance = parameter(0x0200, "00000001");
  const Buffer affected = parameter(0x0012, "00001053 03001058");
  const Buffer info = parameter(0x0004, "6d7363");
  const Buffer asp_id = parameter(0x0011, "00000007");
  const Buffer mode = parameter(0x000b, "00000002");
  const Buffer key_id = parameter(0x020a, "00000001");
  const Buffer key = join({key_id, mode, parameter(0x020b, "00001053"), appearance,
                           parameter(0x020c, "03"), parameter(0x020e, "00001051")});
  const Buffer data = m3ua_data(noisy_switch(), unitdata(noisy_switch(), ported_begin()));
  const auto message = [](std::uint16_t type, std::initializer_list<Bytes> parameters) {
    return m3ua_message(type, join(parameters));
  };
  return {
      message(0x0301, {asp_id, info}),
      message(0x0401, {mode, context, info}),
      data,
      message(0x0101, {appearance, Bytes(data).subspan(8), parameter(0x0013, "00000001")}),
      message(0x0000, {parameter(0x000c, "00000019"), context, affected, parameter(7, "0100")}),
      message(0x0001, {parameter(0x000d, "00010003"), asp_id, context, info}),
      message(0x0001, {parameter(0x000d, "00020002"), context}),
      message(0x0201, {context, affected, info}),
      message(0x0202, {appearance, context, affected}),
      message(0x0203, {context, affected}),
      message(0x0204, {affected, parameter(0x0206, "00001051"), parameter(0x0205, "00000002")}),
      message(0x0205, {context, parameter(0x0012, "00001053"), parameter(0x0204, "00010003")}),
      message(0x0206, {context, affected}),
      message(0x0303, {parameter(0x0009, "0102030405")}),
      message(0x0306, {parameter(0x0009, "0102030405")}),
      message(0x0901, {padded_tlv(0x0207, key)}),
      message(0x0902, {padded_tlv(0x0208, join({key_id, parameter(0x0212, "00000000"), context}))}),
      message(0x0903, {context}),
      message(0x0904, {padded_tlv(0x0209, join({context, parameter(0x0213, "00000000")}))}),
      message(0x0304, {asp_id}),
      message(0x0403, {mode, context}),
      message(0x0404, {context}),
      message(0x0305, {}),
      message(0x0402, {context}),
      message(0x0302, {info})};
}

// Q.713 4.10, 4.11, 4.18 to 4.21 and 5.3.
Samples sccp_samples() {
  const Buffer data = ported_begin();
  const Buffer& called = node().address;
  const Buffer& calling = noisy_switch().address;
  const auto message = [&](std::string_view fixed, Bytes part, std::string_view optional = "") {
    return sccp_message(hex(fixed), called, calling, part, hex(optional));
  };
  Samples samples{message("0981", data),
                  message("0a01", data),
                  message("11810f", data, "120104 00"),
                  message("11810f", Bytes(data).first(20), "1004 c2010203 00"),
                  message("11810f", Bytes(data).subspan(20, 20), "1004 41010203 00"),
                  message("11810f", Bytes(data).subspan(40), "1004 40010203 00"),
                  message("120c0f", data, "1004 c0010203 00"),
                  message("13810f", data, "1004 c0010204 120104 00"),
                  message("14010f", data)};
  // By point code and subsystem, title forms 1 to 4, and two of ANSI's.
  for (const char* address :
       {"43 5110 92", "06 92 04 991900000010", "0a 92 00 991900000010", "0e 92 00 12 991900000010",
        "10 00 12 04 991900000010", "c3 92 511000", "89 92 00 991900000010"}) {
    samples.push_back(sccp_message(hex("0980"), hex(address), hex("43 5310 92"), data));
  }
  // SSA, SSP, SST, SOR and SSC.
  for (const char* management :
       {"01 92 5310 00", "02 92 5310 00", "03 92 5110 00", "04 92 5310 00", "06 92 5310 00 03"}) {
    samples.push_back(sccp_message(hex("0900"), hex("42 01"), hex("43 5310 01"), hex(management)));
  }
  return samples;
}

Samples tcap_samples() {
  const std::string own = to_hex(noisy_id), node_id = to_hex(some_node_id);
  const auto text = [](const Operation& operation) { return to_hex(invoke(2, operation)); };
  const auto with = [&](const std::string& components) {
    return hex(test::continuation(own, node_id, test::components(components)));
  };
  const std::string first = test::components(to_hex(invoke(1, initial_dp(charging_key))));
  const std::string information = tlv("be", tlv("28", "0607 04000001010502 a003 0a0101"));
  const std::string last = text(charging_report(937, false)) + text(disconnect());
  return {hex(test::begin(own, test::request() + first)),
          with(text(answer())),
          with(text(charging_report(600, true))),
          with(test::result(4) + "a20a 020105 3005 020137 0500 a703 020104"),
          with(last),
          ported_begin(),
          hex(test::begin(own, test::request())),
          with(to_hex(invoke(1, initial_dp(charging_key)))),
          with(test::error(2, 7) + test::reject(1, "810102") + "a405 0500 800100"),
          with("a109 020105 800101 020137 a108 020106 0603 2a0304"),
          hex(test::begin(own, test::request(test::cap2_context, "", information) + first)),
          hex("6280" + tlv("48", own) + test::request() + "6c80" + text(answer()) + "0000 0000"),
          hex(test::continuation(own, node_id, test::response())),
          hex(test::end(node_id, test::components(last))),
          hex(test::abort(node_id, test::dialogue(tlv("64", "800100" + information)))),
          tcap_abort(some_node_id),
          hex(tlv("61", first))};
}

Operation initial_dp(std::uint8_t key, std::string_view calling) {
  return {0, ber(0x30, join({be<3>(0x800100 | key), ber(0x83, hex(calling)),
                             hex("9c0102 9f3807 91995955100010")}))};
}

Operation answer() { return event("800107 a303810102 a403800101"); }
Operation disconnect() { return event("800109 a206 a704 80028090 a303810101 a403800100"); }

Operation charging_report(std::uint16_t deciseconds, bool active) {
  return report(tlv("80", to_hex(be<2>(deciseconds))), active ? "" : "820100");
}

std::vector<Operation> operations_from_switch() {
  return {initial_dp(portability_key),
          initial_dp(charging_key),
          full_initial_dp(),
          answer(),
          disconnect(),
          event("80010d a209 a807 80028091 9f3200 a50a 3008 020101 a103 0101ff"),
          charging_report(600, true),
          report("a108 80020258 81020100", "820100")};
}

std::vector<Operation> operations_from_node() {
  return {{20, hex(tlv("30", "a00a 0408 0310 1d1055050100 8606 0410 99590001 9c010a 9f3700"))},
          {22, hex("0402 809f")},
          {23, hex(tlv("30", tlv("a0", tlv("30", "800106 810100 a203800102 be0381011e") +
                                           tlv("30", "800107 810101"))))},
          {35, hex(tlv("30", tlv("80", tlv("a0", "80020258 a1030101ff 82013c")) + "a203800101"))}};
}

Buffer invoke(std::uint8_t id, const Operation& operation) {
  return ber(0xa1,
             join({be<3>(0x020100 | id), be<3>(0x020100 | operation.code), operation.argument}));
}

Buffer tcap_begin(Bytes origin, Bytes components) {
  static const Buffer request = hex(test::request());
  return ber(0x62, join({be<2>(0x4804), origin, request, ber(0x6c, components)}));
}

Buffer tcap_continue(Bytes origin, Bytes destination, Bytes components) {
  return ber(0x65,
             join({be<2>(0x4804), origin, be<2>(0x4904), destination, ber(0x6c, components)}));
}

Buffer tcap_abort(Bytes destination) {
  return join({be<4>(0x6709'4904), destination, be<3>(0x4a0104)});
}

}  // namespace mehari::fuzz
