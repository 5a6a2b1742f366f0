// The production codec against asn1c's, both made from the same module.
#include <benchmark/benchmark.h>

#include <array>
#include <random>
#include <stdexcept>
#include <vector>

#include "cap/codec.h"
#include "cap/reference.h"
#include "cap/wire.h"

namespace mehari::cap {
namespace {

namespace reference = asn1::reference;
using Message = std::vector<std::uint8_t>;
using InitialDpArg = modules::Cap2::InitialDPArg;
using Buffer = std::array<std::uint8_t, 256>;

constexpr std::size_t sample_count = 256;

reference::Type& reference_type(std::string_view name) {
  static const reference::Module module(merged_reference);
  return *module.find(name);
}

// InitialDPs of 100 to 125 bytes: originating, terminating and forwarded calls in random order,
// with numbers of several lengths.
class InitialDpMaker {
 public:
  Message make(std::uint32_t service_key) {
    static constexpr std::uint8_t ordinary[] = {0x0a};
    static constexpr std::uint8_t speech[] = {0x80, 0x90, 0xa3};
    static constexpr std::uint8_t telephony[] = {0x11};
    static constexpr std::uint8_t cell[] = {0x00, 0xf1, 0x10, 0x00, 0x01, 0x00, 0x02};
    static constexpr std::uint8_t time[] = {0x02, 0x62, 0x10, 0x10, 0x21, 0x00, 0x00, 0x00};
    Buffer storage;
    Writer packed(storage);

    WireValue<InitialDpArg> dp;
    dp.serviceKey = service_key;
    dp.callingPartyNumber = number(packed, NumberFormat::calling);
    dp.callingPartysCategory = ordinary;
    dp.bearerCapability.emplace().bearerCap = speech;
    write_tbcd(packed, digits("00101", 15));
    dp.iMSI = packed.written().last(8);
    auto& location = dp.locationInformation.emplace();
    location.ageOfLocationInformation = below(300);
    location.vlr_number = number(packed, NumberFormat::bcd);
    location.cellGlobalIdOrServiceAreaIdOrLAI.emplace().cellGlobalIdOrServiceAreaIdFixedLength =
        cell;
    dp.ext_basicServiceCode.emplace().ext_Teleservice = telephony;
    dp.callReferenceNumber = packed.written().last(4 + below(4));
    dp.mscAddress = number(packed, NumberFormat::bcd);
    dp.timeAndTimezone = time;
    add_kind_of_call(dp, packed);

    Buffer buffer;
    Writer out(buffer);
    if (!encode_wire<InitialDpArg>(dp, out)) throw std::logic_error("a bad sample");
    return {out.written().begin(), out.written().end()};
  }

 private:
  void add_kind_of_call(WireValue<InitialDpArg>& dp, Writer& packed) {
    static constexpr std::uint8_t unconditional[] = {0x03, 0x31};
    const auto kind = below(4);
    dp.eventTypeBCSM = modules::value::EventTypeBCSM_cap2::collectedInfo;
    if (kind < 2) {
      dp.calledPartyBCDNumber = number(packed, NumberFormat::bcd);
      if (kind == 0) dp.locationNumber = number(packed, NumberFormat::calling);
      return;
    }
    dp.calledPartyNumber = number(packed, NumberFormat::called);
    if (kind == 2) {
      dp.eventTypeBCSM = modules::value::EventTypeBCSM_cap2::termAttemptAuthorized;
      dp.subscriberState.emplace().assumedIdle.emplace();
    } else {
      dp.redirectingPartyID = number(packed, NumberFormat::redirecting);
      dp.redirectionInformation = unconditional;
    }
  }

  std::uint32_t below(std::uint32_t limit) { return random_() % limit; }

  Digits digits(std::string text, std::size_t size) {
    while (text.size() < size) text += static_cast<char>('0' + below(10));
    return Digits::parse(text).value();
  }

  Bytes number(Writer& packed, NumberFormat format) {
    const std::size_t start = packed.size();
    write_number(packed, format, {digits("999", 10 + below(4))});
    return packed.written().subspan(start);
  }

  std::mt19937 random_{1};
};

// Both decoders must find every field: what they give must encode to the same bytes.
bool decodes_whole(const Message& message) {
  Buffer scratch;
  Buffer again;
  asn1::Decoder decoder(message, scratch);
  WireValue<InitialDpArg> dp;
  Writer out(again);
  const reference::Value theirs = reference::decode(reference_type("InitialDPArg-cap2"), message);
  return decode_wire<InitialDpArg>(decoder, dp) && encode_wire<InitialDpArg>(dp, out) &&
         equal(out.written(), message) && theirs &&
         equal(reference::encode(theirs, again), message);
}

// `service_key_of` decodes a message in full. Each message has its index as its key.
void run_decoder(benchmark::State& state, const auto& service_key_of) {
  InitialDpMaker maker;
  std::vector<Message> messages;
  std::size_t bytes = 0;
  for (std::uint32_t i = 0; i < sample_count; ++i) {
    bytes += messages.emplace_back(maker.make(i)).size();
  }
  if (!std::ranges::all_of(messages, decodes_whole)) return state.SkipWithError("a field was lost");
  std::size_t next = 0;
  for ([[maybe_unused]] auto iteration : state) {
    if (service_key_of(messages[next]) != static_cast<std::int64_t>(next)) {
      state.SkipWithError("a message was decoded wrongly");
      break;
    }
    next = (next + 1) % sample_count;
  }
  state.counters["bytes"] = static_cast<double>(bytes) / sample_count;
}

// Like asn1c, this gives every field of the module and leaves numbers packed.
void decode_initial_dp_views(benchmark::State& state) {
  run_decoder(state, [](Bytes message) {
    Buffer scratch;
    asn1::Decoder decoder(message, scratch);
    WireValue<InitialDpArg> dp;
    const bool ok = decode_wire<InitialDpArg>(decoder, dp);
    benchmark::DoNotOptimize(&dp);
    return ok ? dp.serviceKey : -1;
  });
}

// The same, and then every number unpacked into what a service sees.
void decode_initial_dp_model(benchmark::State& state) {
  run_decoder(state, [](Bytes message) {
    const auto dp = decode<InitialDp>(Phase::cap2, message);
    return dp ? std::int64_t{dp->service_key} : -1;
  });
}

void decode_initial_dp_asn1c(benchmark::State& state) {
  reference::Type& type = reference_type("InitialDPArg-cap2");
  run_decoder(state, [&](Bytes message) {
    const reference::Value dp = reference::decode(type, message);
    // The key is the first member of asn1c's struct.
    return dp ? *static_cast<const long*>(dp.get()) : -1;
  });
}

struct Request {
  RequestReportBcsmEvent value;
  Message bytes;
};

std::vector<Request> make_requests() {
  using enum DetectionPoint;
  constexpr std::pair<DetectionPoint, Leg> armed[] = {{route_select_failure, Leg::called},
                                                      {o_called_party_busy, Leg::called},
                                                      {o_no_answer, Leg::called},
                                                      {o_answer, Leg::called},
                                                      {o_disconnect, Leg::calling},
                                                      {o_disconnect, Leg::called},
                                                      {o_abandon, Leg::calling}};
  std::mt19937 random(1);
  std::vector<Request> requests(sample_count);
  for (Request& request : requests) {
    for (const auto& [point, leg] : armed) {
      request.value.add(point, static_cast<MonitorMode>(random() % 2), leg);
    }
    Buffer buffer;
    Writer out(buffer);
    if (!encode(Phase::cap2, request.value, out)) throw std::logic_error("a bad sample");
    request.bytes.assign(out.written().begin(), out.written().end());
  }
  return requests;
}

// `encode_one` writes the request with the given index into the buffer.
void run_encoder(benchmark::State& state, const std::vector<Request>& requests,
                 const auto& encode_one) {
  Buffer buffer;
  std::size_t next = 0;
  for ([[maybe_unused]] auto iteration : state) {
    if (!equal(encode_one(next, buffer), requests[next].bytes)) {
      state.SkipWithError("a request was encoded wrongly");
      break;
    }
    next = (next + 1) % sample_count;
  }
}

void encode_request_report_mehari(benchmark::State& state) {
  const auto requests = make_requests();
  run_encoder(state, requests, [&](std::size_t index, Buffer& buffer) {
    Writer out(buffer);
    return encode(Phase::cap2, requests[index].value, out) ? Bytes(out.written()) : Bytes();
  });
}

// In asn1c's favour, its structs are filled before the clock starts.
void encode_request_report_asn1c(benchmark::State& state) {
  const auto requests = make_requests();
  std::vector<reference::Value> values;
  values.reserve(requests.size());
  for (const Request& request : requests) {
    values.push_back(
        reference::decode(reference_type("RequestReportBCSMEventArg-cap2"), request.bytes));
  }
  run_encoder(state, requests, [&](std::size_t index, Buffer& buffer) {
    return reference::encode(values[index], buffer);
  });
}

BENCHMARK(decode_initial_dp_views)->Name("decode_initial_dp/mehari");
BENCHMARK(decode_initial_dp_model)->Name("decode_initial_dp/model");
BENCHMARK(decode_initial_dp_asn1c)->Name("decode_initial_dp/asn1c");
BENCHMARK(encode_request_report_mehari)->Name("encode_request_report/mehari");
BENCHMARK(encode_request_report_asn1c)->Name("encode_request_report/asn1c");

}  // namespace
}  // namespace mehari::cap

BENCHMARK_MAIN();
