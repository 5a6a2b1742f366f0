#include "sccp/layer.h"

namespace mehari::sccp {
namespace {

// Q.713 3.4.2.2
constexpr std::uint8_t unknown_ssn = 0;
constexpr std::uint8_t management_ssn = 1;

// A caller that routes on its subsystem may lie behind a relay, and then its address, not the
// routing label, says where it is (Q.714 2.7.5).
m3ua::Path path_back(m3ua::Path path, AddressView calling) {
  const PointCode stated = calling.point_code().value_or(PointCode{});
  if (calling.routes_on_ssn() && stated != PointCode{}) path.remote = stated;
  return path;
}

// The last relay may have switched the called address to its subsystem; the caller's tells then.
bool called_by_title(AddressView called, AddressView calling) {
  return called.has_title() && !(called.routes_on_ssn() && calling.routes_on_ssn());
}

// Some peers fill an odd count of digits with F, and call it even.
std::string_view without_filler(const Digits& digits) {
  const std::string_view text = digits.text();
  return text.substr(0, text.find('F'));
}

bool is_whole(const Message& message) {
  return !message.segmentation ||
         (message.segmentation->first && message.segmentation->remaining == 0);
}

}  // namespace

Layer::Layer(const config::Config& config, m3ua::Network& network)
    : network_(network), title_(config.node.global_title) {
  for (const std::uint8_t ssn : config.node.ssn) {
    subsystems_.push_back(
        {ssn, title_.empty() ? PackedAddress{} : Address::of_title(title_, ssn).pack()});
  }
}

std::optional<std::uint32_t> Layer::affinity_of_extended(Bytes bytes) {
  const auto message = parse(bytes);
  if (!message || message->returned() || is_whole(*message)) return std::nullopt;
  return message->segmentation->reference;
}

void Layer::tick(Instant /*now*/) {}

void Layer::on_transfer(const m3ua::Path& path, Bytes data, Instant now) {
  const auto message = parse(data);
  if (!message) {
    return counters_.add(message.error() == ParseError::malformed ? Counter::drop_malformed
                                                                  : Counter::drop_unsupported_type);
  }
  if (message->returned()) return counters_.add(Counter::drop_returned);
  if (message->data.empty()) return counters_.add(Counter::drop_malformed);
  const auto called = AddressView::of(message->called);
  const auto calling = AddressView::of(message->calling);
  if (!called || !calling) return counters_.add(Counter::drop_bad_address);

  Route route{.path = path_back(path, *calling),
              .in_sequence =
                  message->segmentation ? message->segmentation->in_sequence : message->in_sequence,
              .return_on_error = message->return_on_error};
  const auto subsystem = find_subsystem(*called);
  if (!subsystem) return refuse(route.path, *message, subsystem.error());
  if (!is_whole(*message)) {
    return refuse(route.path, *message, {Counter::drop_segment, ReturnCause::cannot_reassemble});
  }

  if (called_by_title(*called, *calling) && !title_.empty()) {
    route.local = (*subsystem)->by_title;
  } else {
    route.local.assign(message->called);
  }
  route.remote.assign(message->calling);
  counters_.add(Counter::received);
  user_->on_unitdata(route, message->data, now);
}

bool Layer::send(const Route& route, Bytes data) {
  return transfer(route.path,
                  {.in_sequence = route.in_sequence,
                   .return_on_error = route.return_on_error,
                   .called = route.remote,
                   .calling = route.local,
                   .data = data},
                  Counter::sent);
}

// One of our subsystems is enough, whatever the title: networks give an SCP aliases that it is
// never told of.
Expected<const Layer::Subsystem*, Layer::Refusal> Layer::find_subsystem(AddressView called) const {
  const std::uint8_t ssn = called.ssn().value_or(unknown_ssn);
  if (ssn == unknown_ssn && called.has_title()) return translate(called);
  if (ssn == management_ssn) return failure(Refusal{Counter::drop_management});
  const auto found = std::ranges::find(subsystems_, ssn, &Subsystem::ssn);
  if (found != subsystems_.end()) return &*found;
  return failure(Refusal{Counter::drop_unknown_subsystem, ReturnCause::unequipped_user});
}

// The node's title stands for its first subsystem.
Expected<const Layer::Subsystem*, Layer::Refusal> Layer::translate(AddressView called) const {
  const auto address = Address::parse(called.bytes());
  if (!address || title_.empty()) {
    return failure(Refusal{Counter::drop_unknown_title, ReturnCause::no_translation_for_nature});
  }
  if (without_filler(address->title->digits) != title_.text()) {
    return failure(Refusal{Counter::drop_unknown_title, ReturnCause::no_translation_for_address});
  }
  return &subsystems_.front();
}

// Q.714 4.2. Of a segmented message, only the first segment goes back.
void Layer::refuse(const m3ua::Path& path, const Message& message, Refusal refusal) {
  counters_.add(refusal.counter);
  if (!refusal.cause || !message.return_on_error) return;
  if (message.segmentation && !message.segmentation->first) return;
  transfer(path,
           {.type = message.extended() ? MessageType::xudts : MessageType::udts,
            .cause = *refusal.cause,
            .segmentation = message.segmentation,
            .called = message.calling,
            .calling = message.called,
            .data = message.data},
           Counter::returns_sent);
}

bool Layer::transfer(const m3ua::Path& path, const Message& message, Counter on_success) {
  const Bytes bytes = write(message, network_.transfer_buffer());
  if (bytes.empty()) {
    counters_.add(Counter::drop_too_long);
    return false;
  }
  const bool taken = network_.transfer(path, bytes);
  counters_.add(taken ? on_success : Counter::drop_not_transferred);
  return taken;
}

}  // namespace mehari::sccp
