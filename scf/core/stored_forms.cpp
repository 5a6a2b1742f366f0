#include "scf/core/stored_forms.h"

#include "scf/core/checkpoint_fields.h"

namespace mehari::scf {
namespace {

constexpr std::uint8_t stored_version = 3;
constexpr std::uint8_t kind_bits = 3, charged_bit = 4;
constexpr std::size_t fixed_header_size = 7;
constexpr archive::Tag record_base_tag = 1, record_tag = 2;

void write_name(MeasuredWriter& out, std::string_view name) {
  assert(name.size() <= UINT8_MAX);
  out.u8(static_cast<std::uint8_t>(name.size()));
  out.put({reinterpret_cast<const std::uint8_t*>(name.data()), name.size()});
}

std::string_view read_name(Reader& in) {
  const Bytes name = in.take(in.u8());
  return {reinterpret_cast<const char*>(name.data()), name.size()};
}

}  // namespace

void write_state_header(Writer& whole, const StateHeader& header) {
  MeasuredWriter out(whole.reserve(fixed_header_size + header.service.size()));
  out.u8(stored_version);
  out.u8(static_cast<std::uint8_t>(header.kind) | (header.is_charged ? charged_bit : 0));
  out.u32(header.id);
  write_name(out, header.service);
}

std::optional<StateHeader> read_state_header(Reader& in) {
  if (in.u8() != stored_version) return std::nullopt;
  const std::uint8_t flags = in.u8();
  const StateHeader header{static_cast<Kind>(flags & kind_bits), (flags & charged_bit) != 0,
                           in.u32(), read_name(in)};
  return in.ok() && header.kind <= Kind::data ? std::optional(header) : std::nullopt;
}

std::vector<std::uint8_t> wrap_state(Bytes message, std::string_view service,
                                     std::uint32_t transaction_id) {
  service = service.substr(0, UINT8_MAX);
  std::vector<std::uint8_t> state(fixed_header_size + service.size() + message.size());
  Writer out(state);
  write_state_header(out, {.id = transaction_id, .service = service});
  out.put(message);
  return state;
}

Bytes save_record(std::span<std::uint8_t, max_stored_record> room, const Record& record,
                  std::string_view service, Moment moment) {
  MeasuredWriter head(room);
  head.u8(stored_version);
  write_name(head, service);
  Saver::Buffer out = Saver::buffer_in(head.rest());
  Saver saver(out, moment);
  saver.base(record_base_tag);
  saver(record_tag, record);
  return {room.data(), Saver::bytes_in(out).data() + out.size()};
}

std::optional<StoredRecord> load_record(Bytes bytes, Moment moment) {
  Reader in(bytes);
  if (in.u8() != stored_version) return std::nullopt;
  StoredRecord stored{.service = read_name(in)};
  if (!in.ok()) return std::nullopt;
  Loader loader(in.rest(), moment);
  loader.base(record_base_tag);
  loader(record_tag, stored.record);
  if (!loader.ok() || !is_sound(stored.record)) return std::nullopt;
  return stored;
}

}  // namespace mehari::scf
