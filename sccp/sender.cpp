#include "sccp/sender.h"

#include <atomic>

namespace mehari::sccp {
namespace {

// A signalling information field of 272 bytes (Q.703 2.3.8), less the routing label.
std::size_t narrowband_size(Variant variant) { return variant == Variant::itu ? 268 : 265; }

// Cores send from the same addresses, so they draw their references from one series.
std::uint32_t next_reference() {
  constexpr std::uint32_t mask = 0xffffff;
  static std::atomic<std::uint32_t> last;
  return last.fetch_add(1, std::memory_order_relaxed) & mask;
}

MessageType return_of(const Message& message) {
  if (message.is_long()) return MessageType::ludts;
  return message.extended() ? MessageType::xudts : MessageType::udts;
}

}  // namespace

Sender::Sender(const config::Config& config, m3ua::Network& network,
               const Prohibitions& prohibitions, Counters& counters)
    : network_(network),
      prohibitions_(prohibitions),
      counters_(counters),
      translator_(config.translations),
      settings_(config.sccp),
      variant_(config.node.variant),
      max_size_(settings_.narrowband ? narrowband_size(variant_) : SIZE_MAX) {}

[[gnu::flatten]] bool Sender::send(const Route& route, Bytes data) {
  const Message message{.in_sequence = route.in_sequence,
                        .return_on_error = route.return_on_error,
                        .called = route.remote,
                        .calling = route.local,
                        .data = data};
  const bool direct = translator_.empty() && prohibitions_.empty();
  return count(direct ? send_fitted(route.path, message) : dispatch(route.path, message),
               Counter::sent);
}

// Of a segmented message, only the first segment goes back.
void Sender::send_back(const m3ua::Path& path, const Message& message, ReturnCause cause) {
  if (!message.return_on_error || !message.starts_data()) return;
  count(dispatch(path, {.type = return_of(message),
                        .cause = cause,
                        .hop_counter = settings_.hop_counter,
                        .importance = message.importance,
                        .segmentation = message.segmentation,
                        .called = message.calling,
                        .calling = message.called,
                        .data = message.data}),
        Counter::returns_sent);
}

// No prohibition holds these back, since they are what ends one.
void Sender::send_management(const m3ua::Path& path, const ManagementMessage& content) {
  std::array<std::uint8_t, ManagementMessage::max_size> buffer{};
  const PackedAddress called = Address::of_point_code(path.remote, management_ssn, variant_).pack();
  const PackedAddress calling = Address::of_point_code(path.local, management_ssn, variant_).pack();
  const Bytes data = content.write(buffer, variant_);
  count(transfer(path, {.called = called, .calling = calling, .data = data}),
        Counter::management_sent);
}

[[gnu::noinline]] Sender::Outcome Sender::dispatch(const m3ua::Path& path, const Message& message) {
  const auto called = AddressView::of(message.called, variant_);
  const config::Translation* rule = called ? translator_.find(*called) : nullptr;
  if (!called || rule == nullptr) return send_if_allowed(path, message);

  counters_.add(Counter::translated);
  PointCode first = rule->point_code;
  std::optional<PointCode> second = rule->backup_point_code;
  // Of a pair of STPs, the one that asked is answered, on the link that asked.
  if (second == path.remote && path.link != m3ua::Path::any_link) std::swap(first, *second);
  const Outcome outcome = send_translated(path, message, *called, *rule, first);
  return outcome || !second ? outcome : send_translated(path, message, *called, *rule, *second);
}

Sender::Outcome Sender::send_translated(m3ua::Path path, Message message, AddressView called,
                                        const config::Translation& rule, PointCode destination) {
  const auto address = rewrite(called, rule, destination, variant_);
  if (!address) return failure(Counter::drop_untranslatable);
  message.called = *address;
  if (destination != path.remote) path.link = m3ua::Path::any_link;
  path.remote = destination;
  const Outcome outcome = send_if_allowed(path, message);
  if (outcome && destination == rule.backup_point_code) counters_.add(Counter::sent_to_backup);
  return outcome;
}

// A message that is routed on a title may be for a subsystem beyond the point code.
Sender::Outcome Sender::send_if_allowed(const m3ua::Path& path, const Message& message) {
  if (prohibitions_.has(path.remote, management_ssn)) {
    return failure(Counter::drop_point_code_prohibited);
  }
  const auto called = AddressView::of(message.called, variant_);
  if (called && called->routes_on_ssn() &&
      prohibitions_.has(path.remote, called->ssn().value_or(unknown_ssn))) {
    return failure(Counter::drop_subsystem_prohibited);
  }
  return send_fitted(path, message);
}

Sender::Outcome Sender::send_fitted(const m3ua::Path& path, const Message& message) {
  if (message.data.size() <= room_for_data(message, max_size_)) return transfer(path, message);
  return send_oversized(path, message);
}

[[gnu::noinline]] Sender::Outcome Sender::send_oversized(const m3ua::Path& path, Message message) {
  if (message.returned()) {
    message.data = message.data.first(room_for_data(message, max_size_));
    return transfer(path, message);
  }
  if (message.data.size() > max_data) return failure(Counter::drop_too_long);
  message.hop_counter = settings_.hop_counter;
  if (settings_.long_messages == config::LongMessages::xudt) return send_segments(path, message);
  message.type = MessageType::ludt;
  return transfer(path, message);
}

// Only the first segment asks to be returned, so that a failure is reported once.
Sender::Outcome Sender::send_segments(const m3ua::Path& path, Message message) {
  Bytes rest = message.data;
  message.type = MessageType::xudt;
  Segmentation& segment = message.segmentation.emplace(
      Segmentation{.in_sequence = message.in_sequence, .reference = next_reference()});
  message.in_sequence = true;
  const std::size_t room = room_for_data(message, narrowband_size(variant_));
  if (rest.size() > room * max_segments) return failure(Counter::drop_too_long);
  while (!rest.empty()) {
    segment.remaining = static_cast<std::uint8_t>((rest.size() - 1) / room);
    message.data = rest.first(std::min(room, rest.size()));
    if (const Outcome outcome = transfer(path, message); !outcome) return outcome;
    counters_.add(Counter::segments_sent);
    rest = rest.subspan(message.data.size());
    segment.first = false;
    message.return_on_error = false;
  }
  return {};
}

Sender::Outcome Sender::transfer(const m3ua::Path& path, const Message& message) {
  const std::size_t size = written_size(message);
  if (size == 0) return failure(Counter::drop_too_long);
  const auto room = network_.begin_transfer(path, size);
  if (room) write_measured(message, *room);
  if (!room || !network_.end_transfer()) return failure(Counter::drop_not_transferred);
  return {};
}

bool Sender::count(Outcome outcome, Counter on_success) {
  counters_.add(outcome ? on_success : outcome.error());
  return outcome.has_value();
}

}  // namespace mehari::sccp
