// The M3UA message codec (RFC 4666 3).
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "base/bytes.h"
#include "base/expected.h"
#include "base/point_code.h"

namespace mehari::m3ua {

// Holds the longest SCCP message, a LUDT, with room to spare.
inline constexpr std::size_t max_message_size = 4608;
inline constexpr std::size_t max_user_data = max_message_size - 40;
// Every BEAT must be echoed (3.5.5), so one may be as long as any message that SCTP passes up.
inline constexpr std::size_t max_heartbeat_size = 8000;

// The message class in the high byte, and the type in the low one (3.1.2).
enum class MessageType : std::uint16_t {
  error = 0x0000,
  notify = 0x0001,
  data = 0x0101,
  destination_unavailable = 0x0201,
  destination_available = 0x0202,
  destination_audit = 0x0203,
  congestion = 0x0204,
  user_part_unavailable = 0x0205,
  destination_restricted = 0x0206,
  asp_up = 0x0301,
  asp_down = 0x0302,
  heartbeat = 0x0303,
  asp_up_ack = 0x0304,
  asp_down_ack = 0x0305,
  heartbeat_ack = 0x0306,
  asp_active = 0x0401,
  asp_inactive = 0x0402,
  asp_active_ack = 0x0403,
  asp_inactive_ack = 0x0404,
  registration_request = 0x0901,
  registration_response = 0x0902,
  deregistration_request = 0x0903,
  deregistration_response = 0x0904,
};

// 3.2
enum class Tag : std::uint16_t {
  routing_context = 0x0006,
  diagnostic_information = 0x0007,
  heartbeat_data = 0x0009,
  traffic_mode = 0x000b,
  error_code = 0x000c,
  status = 0x000d,
  asp_identifier = 0x0011,
  affected_point_code = 0x0012,
  network_appearance = 0x0200,
  user_cause = 0x0204,
  congestion_indications = 0x0205,
  routing_key = 0x0207,
  registration_result = 0x0208,
  deregistration_result = 0x0209,
  local_key_identifier = 0x020a,
  destination_point_code = 0x020b,
  service_indicators = 0x020c,
  originating_point_codes = 0x020e,
  circuit_range = 0x020f,  // only in RFC 3332
  protocol_data = 0x0210,
  registration_status = 0x0212,
  deregistration_status = 0x0213,
};

// 3.8.1
enum class ErrorCode : std::uint32_t {
  invalid_version = 0x01,
  unsupported_message_class = 0x03,
  unsupported_message_type = 0x04,
  unsupported_traffic_mode = 0x05,
  unexpected_message = 0x06,
  protocol_error = 0x07,
  invalid_stream_identifier = 0x09,
  management_blocking = 0x0d,
  asp_identifier_required = 0x0e,
  invalid_asp_identifier = 0x0f,
  invalid_parameter_value = 0x11,
  parameter_field_error = 0x12,
  unexpected_parameter = 0x13,
  destination_status_unknown = 0x14,
  invalid_network_appearance = 0x15,
  missing_parameter = 0x16,
  invalid_routing_context = 0x19,
  no_configured_as = 0x1a,
};

std::string_view describe(ErrorCode code);

// The status type in the high half, and its information in the low one (3.8.2).
enum class Status : std::uint32_t {
  as_inactive = 0x0001'0002,
  as_active = 0x0001'0003,
  as_pending = 0x0001'0004,
  insufficient_asps = 0x0002'0001,
  alternate_asp_active = 0x0002'0002,
  asp_failure = 0x0002'0003,
};

// 3.6.2
enum class RegistrationStatus : std::uint32_t {
  registered = 0,
  invalid_point_code = 2,
  invalid_network_appearance = 3,
  invalid_key = 4,
  permission_denied = 5,
  not_provisioned = 7,
  unsupported_parameter = 9,
  unsupported_traffic_mode = 10,
  change_refused = 11,
  already_registered = 12,
};

// 3.6.4
enum class DeregistrationStatus : std::uint32_t {
  deregistered = 0,
  invalid_routing_context = 2,
  permission_denied = 3,
  not_registered = 4,
  still_active = 5,
};

// A view of a received message whose parameters are all whole.
struct Message {
  // The value of the first parameter with this tag.
  std::optional<Bytes> find(Tag tag) const;
  std::optional<std::uint32_t> find_number(Tag tag) const;

  MessageType type{};
  Bytes whole;
  Bytes parameters;

  // Kept from the one pass over the parameters, since DATA needs them. Empty if absent.
  Bytes routing_contexts;
  Bytes network_appearance;
  Bytes protocol_data;
};

// Accepts any class and type; the error is the one to send back.
Expected<Message, ErrorCode> parse(Bytes bytes);
// As parse(), and quicker, for DATA that has at most a routing context before its Protocol Data.
std::optional<Message> parse_usual_data(Bytes bytes);

// The parameters inside another, as in a Routing Key.
Expected<Message, ErrorCode> parse_nested(Bytes parameters);

// Moves past the next parameter with this tag, among some that have been parsed.
std::optional<Bytes> find_next(Reader& parameters, Tag tag);

// The error for a type that MessageType does not list.
std::optional<ErrorCode> unsupported(MessageType type);

// Whether even a malformed message claims to be an ERR, which is never answered (3.8.1).
bool claims_to_be_error(Bytes bytes);

// The Protocol Data parameter (3.3.1).
struct ProtocolData {
  static constexpr std::uint8_t sccp = 3;
  static constexpr std::size_t label_size = 12;

  // From the value of a parameter that parse() has accepted.
  static ProtocolData read(Bytes value) {
    Reader in(value.first<label_size>());
    return {PointCode{in.u32()},      PointCode{in.u32()}, in.u8(), in.u8(), in.u8(), in.u8(),
            value.subspan(label_size)};
  }

  PointCode origin{};
  PointCode destination{};
  std::uint8_t service_indicator = sccp;
  std::uint8_t network_indicator = 0;
  std::uint8_t priority = 0;
  std::uint8_t sls = 0;
  Bytes user_data;
};

// Writes any message but DATA.
class MessageWriter {
 public:
  MessageWriter(MutableBytes buffer, MessageType type);

  MessageWriter& add(Tag tag, Bytes value);
  MessageWriter& add_number(Tag tag, std::optional<std::uint32_t> value);  // if there is one
  MessageWriter& add_parameters(Bytes encoded);

  // A parameter whose value is the numbers or parameters added in between. It is left out if
  // there are none.
  MessageWriter& open(Tag tag);
  MessageWriter& put(std::uint32_t number);
  MessageWriter& close();

  // Empty if the message did not fit.
  Bytes finish();

 private:
  MutableBytes buffer_;
  Writer out_;
  std::size_t opened_at_ = 0;
};

// A DATA message, but for its user data, which is then written in place.
struct DataFrame {
  std::optional<std::uint32_t> network_appearance;
  std::optional<std::uint32_t> routing_context;
  ProtocolData label;  // without its user data
  std::size_t user_size = 0;

  std::size_t size() const;
  // `message` has size() bytes. Returns the room for the user data.
  MutableBytes write(MutableBytes message) const;
};

}  // namespace mehari::m3ua
