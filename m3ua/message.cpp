#include "m3ua/message.h"

#include "sctp/chunks.h"

namespace mehari::m3ua {
namespace {

constexpr std::uint8_t version = 1;
constexpr std::size_t header_size = 8;
constexpr std::size_t length_offset = 4;
constexpr std::size_t parameter_header_size = 4;
constexpr std::size_t number_size = 4;

using sctp::padded;

struct Parameter {
  Tag tag;
  Bytes value;
};

[[gnu::always_inline]] inline Parameter read_parameter(Reader& in) {
  const Tag tag{in.u16()};
  const std::size_t length = in.u16();
  if (length < parameter_header_size) {
    in.fail();
    return {};
  }
  const Bytes value = in.take(length - parameter_header_size);
  // Peers leave out the padding of the last parameter.
  in.skip(std::min(padded(length) - length, in.rest().size()));
  return {tag, value};
}

bool size_suits_tag(const Parameter& parameter) {
  const std::size_t size = parameter.value.size();
  switch (parameter.tag) {
    case Tag::protocol_data: return size >= ProtocolData::label_size;
    case Tag::affected_point_code:
    case Tag::routing_context: return size != 0 && size % number_size == 0;
    case Tag::traffic_mode:
    case Tag::error_code:
    case Tag::status:
    case Tag::asp_identifier:
    case Tag::user_cause:
    case Tag::congestion_indications:
    case Tag::local_key_identifier:
    case Tag::destination_point_code:
    case Tag::registration_status:
    case Tag::deregistration_status:
    case Tag::network_appearance: return size == number_size;
    default: return true;
  }
}

[[gnu::always_inline]] inline void write_header(auto& out, MessageType type, std::size_t length) {
  out.u32(version << 24 | static_cast<std::uint16_t>(type));
  out.u32(static_cast<std::uint32_t>(length));
}

[[gnu::always_inline]] inline void write_parameter_header(auto& out, Tag tag,
                                                          std::size_t value_size) {
  out.u32(static_cast<std::uint32_t>(tag) << 16 |
          static_cast<std::uint16_t>(parameter_header_size + value_size));
}

[[gnu::always_inline]] inline void write_number(auto& out, Tag tag,
                                                std::optional<std::uint32_t> value) {
  if (!value) return;
  write_parameter_header(out, tag, number_size);
  out.u32(*value);
}

[[gnu::always_inline]] inline Expected<Message, ErrorCode> read_parameters(MessageType type,
                                                                           Bytes whole,
                                                                           Bytes parameters) {
  Bytes routing_contexts;
  Bytes network_appearance;
  Bytes protocol_data;
  for (Reader in(parameters); !in.empty();) {
    const Parameter parameter = read_parameter(in);
    if (!in.ok() || !size_suits_tag(parameter)) return failure(ErrorCode::parameter_field_error);
    if (parameter.tag == Tag::routing_context) routing_contexts = parameter.value;
    if (parameter.tag == Tag::network_appearance) network_appearance = parameter.value;
    if (parameter.tag == Tag::protocol_data) {
      if (!protocol_data.empty()) return failure(ErrorCode::unexpected_parameter);
      protocol_data = parameter.value;
    }
  }
  return Message{type, whole, parameters, routing_contexts, network_appearance, protocol_data};
}

bool is_too_long(MessageType type, std::size_t length) {
  return length > max_message_size &&
         (type != MessageType::heartbeat || length > max_heartbeat_size);
}

void pad(Writer& out) { std::ranges::fill(out.reserve(padded(out.size()) - out.size()), 0); }

}  // namespace

std::string_view describe(ErrorCode code) {
  switch (code) {
    case ErrorCode::invalid_version: return "invalid version";
    case ErrorCode::unsupported_message_class: return "unsupported message class";
    case ErrorCode::unsupported_message_type: return "unsupported message type";
    case ErrorCode::unsupported_traffic_mode: return "unsupported traffic mode";
    case ErrorCode::unexpected_message: return "unexpected message";
    case ErrorCode::protocol_error: return "protocol error";
    case ErrorCode::invalid_stream_identifier: return "invalid stream identifier";
    case ErrorCode::management_blocking: return "refused by management blocking";
    case ErrorCode::asp_identifier_required: return "ASP identifier required";
    case ErrorCode::invalid_asp_identifier: return "invalid ASP identifier";
    case ErrorCode::invalid_parameter_value: return "invalid parameter value";
    case ErrorCode::parameter_field_error: return "parameter field error";
    case ErrorCode::unexpected_parameter: return "unexpected parameter";
    case ErrorCode::destination_status_unknown: return "destination status unknown";
    case ErrorCode::invalid_network_appearance: return "invalid network appearance";
    case ErrorCode::missing_parameter: return "missing parameter";
    case ErrorCode::invalid_routing_context: return "invalid routing context";
    case ErrorCode::no_configured_as: return "no configured AS for the ASP";
  }
  return "unknown error";
}

std::optional<Bytes> find_next(Reader& parameters, Tag tag) {
  while (!parameters.empty()) {
    const Parameter parameter = read_parameter(parameters);
    if (parameter.tag == tag) return parameter.value;
  }
  return std::nullopt;
}

std::optional<Bytes> Message::find(Tag tag) const {
  Reader in(parameters);
  return find_next(in, tag);
}

std::optional<std::uint32_t> Message::find_number(Tag tag) const {
  const auto value = find(tag);
  return value ? std::optional(Reader(*value).u32()) : std::nullopt;
}

std::optional<Message> parse_usual_data(Bytes bytes) {
  constexpr std::size_t context_size = parameter_header_size + number_size;
  constexpr std::size_t shortest =
      header_size + context_size + parameter_header_size + ProtocolData::label_size;
  const auto word_at = [&](std::size_t at) {
    return __builtin_bswap32(load_word<std::uint32_t>(&bytes[at]));
  };
  const auto head_of = [](Tag tag, std::size_t length) {
    return static_cast<std::uint32_t>(tag) << 16 | length;
  };
  if (bytes.size() < shortest || bytes.size() > max_message_size ||
      word_at(0) != (version << 24 | static_cast<std::uint16_t>(MessageType::data)) ||
      word_at(length_offset) != bytes.size()) {
    return std::nullopt;
  }
  const bool has_context = word_at(header_size) == head_of(Tag::routing_context, context_size);
  const std::size_t at = header_size + (has_context ? context_size : 0);
  const std::size_t length = word_at(at) - head_of(Tag::protocol_data, 0);
  if (length > UINT16_MAX || padded(length) != bytes.size() - at ||
      length < parameter_header_size + ProtocolData::label_size)
    return std::nullopt;
  return Message{
      .type = MessageType::data,
      .whole = bytes,
      .parameters = bytes.subspan(header_size),
      .routing_contexts =
          bytes.subspan(header_size + parameter_header_size, has_context ? number_size : 0),
      .protocol_data = bytes.subspan(at + parameter_header_size, length - parameter_header_size)};
}

Expected<Message, ErrorCode> parse(Bytes bytes) {
  if (bytes.size() < header_size) return failure(ErrorCode::protocol_error);
  Reader header(bytes);
  if (header.u8() != version) return failure(ErrorCode::invalid_version);
  header.skip(1);
  const MessageType type{header.u16()};
  const std::size_t length = header.u32();
  // 3.1.4: the length may or may not count the last padding.
  if (length < header_size || is_too_long(type, length) || padded(length) != padded(bytes.size())) {
    return failure(ErrorCode::protocol_error);
  }

  return read_parameters(type, bytes,
                         bytes.first(std::min(length, bytes.size())).subspan(header_size));
}

Expected<Message, ErrorCode> parse_nested(Bytes parameters) {
  return read_parameters({}, parameters, parameters);
}

std::optional<ErrorCode> unsupported(MessageType type) {
  using enum MessageType;
  constexpr std::pair<MessageType, MessageType> classes[] = {
      {error, notify},
      {data, data},
      {destination_unavailable, destination_restricted},
      {asp_up, heartbeat_ack},
      {asp_active, asp_inactive_ack},
      {registration_request, deregistration_response}};
  for (const auto& [first, last] : classes) {
    if (static_cast<unsigned>(type) >> 8 != static_cast<unsigned>(first) >> 8) continue;
    if (type < first || type > last) return ErrorCode::unsupported_message_type;
    return std::nullopt;
  }
  return ErrorCode::unsupported_message_class;
}

bool claims_to_be_error(Bytes bytes) {
  Reader in(bytes);
  in.skip(2);
  return MessageType{in.u16()} == MessageType::error && in.ok();
}

MessageWriter::MessageWriter(MutableBytes buffer, MessageType type)
    : buffer_(buffer), out_(buffer) {
  write_header(out_, type, 0);
}

MessageWriter& MessageWriter::add(Tag tag, Bytes value) {
  write_parameter_header(out_, tag, value.size());
  out_.put(value);
  pad(out_);
  return *this;
}

MessageWriter& MessageWriter::add_number(Tag tag, std::optional<std::uint32_t> value) {
  write_number(out_, tag, value);
  return *this;
}

MessageWriter& MessageWriter::add_parameters(Bytes encoded) {
  out_.put(encoded);
  pad(out_);
  return *this;
}

MessageWriter& MessageWriter::open(Tag tag) {
  opened_at_ = out_.size();
  write_parameter_header(out_, tag, 0);
  return *this;
}

MessageWriter& MessageWriter::put(std::uint32_t number) {
  out_.u32(number);
  return *this;
}

MessageWriter& MessageWriter::close() {
  if (!out_.ok()) return *this;
  const std::size_t length = out_.size() - opened_at_;
  if (length == parameter_header_size) {
    out_ = Writer(buffer_);
    out_.reserve(opened_at_);
  } else {
    Writer(buffer_.subspan(opened_at_ + sizeof(Tag))).u16(static_cast<std::uint16_t>(length));
  }
  return *this;
}

Bytes MessageWriter::finish() {
  if (!out_.ok()) return {};
  Writer(out_.written().subspan(length_offset)).u32(static_cast<std::uint32_t>(out_.size()));
  return out_.written();
}

std::size_t DataFrame::size() const {
  constexpr std::size_t option_size = parameter_header_size + number_size;
  return header_size + (network_appearance ? option_size : 0) +
         (routing_context ? option_size : 0) + parameter_header_size + ProtocolData::label_size +
         padded(user_size);
}

[[gnu::flatten]] MutableBytes DataFrame::write(MutableBytes message) const {
  MeasuredWriter(message.last<4>()).u32(0);
  MeasuredWriter out(message);
  write_header(out, MessageType::data, message.size());
  write_number(out, Tag::network_appearance, network_appearance);
  write_number(out, Tag::routing_context, routing_context);
  write_parameter_header(out, Tag::protocol_data, ProtocolData::label_size + user_size);
  out.u32(static_cast<std::uint32_t>(label.origin));
  out.u32(static_cast<std::uint32_t>(label.destination));
  out.u8(label.service_indicator);
  out.u8(label.network_indicator);
  out.u8(label.priority);
  out.u8(label.sls);
  return out.rest().first(user_size);
}

}  // namespace mehari::m3ua
