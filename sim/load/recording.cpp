#include "sim/load/recording.h"

#include <fmt/chrono.h>

#include "cap/catalogue.h"

namespace mehari::sim {
namespace {

bool is_only_activity_test(Bytes bytes) {
  const tcap::Message message = tcap::read_message(bytes);
  Reader in(message.components);
  const tcap::Component component = tcap::read_component(in);
  return message.type == tcap::MessageType::continuation && in.empty() &&
         component.type == tcap::ComponentType::invoke &&
         component.code == static_cast<tcap::Code>(cap::Operation::activity_test);
}

// 0 if it is not there.
std::size_t place_of(Bytes part, Bytes whole) {
  const auto found = std::ranges::search(whole, part);
  return found.empty() ? 0 : static_cast<std::size_t>(found.begin() - whole.begin());
}

}  // namespace

PackedDate pack_date(std::chrono::sys_seconds time) {
  PackedDate date{};
  Writer out(date);
  Digits::parse(fmt::format("{:%Y%m%d%H%M%S}", fmt::gmtime(time.time_since_epoch().count())))
      ->pack(out, 0);
  return date;
}

// Q.773 3.1: the ids come first, and the origin's before the destination's.
IdPlaces::IdPlaces(Bytes message) {
  constexpr std::uint8_t origin_identifier = 0x48;
  constexpr std::uint8_t destination_identifier = 0x49;
  Reader in(message);
  in.skip(1);
  if (const std::uint8_t length = in.u8(); length > 0x80) in.skip(length & 0x7fU);
  const auto take = [&](std::uint8_t identifier) -> std::uint8_t {
    if (in.empty() || in.rest()[0] != identifier) return 0;
    in.skip(1);
    const std::uint8_t size = in.u8();
    if (size == 0 || size > tcap::TransactionId::capacity()) in.fail();
    const Bytes id = in.take(size);
    return in.ok() ? static_cast<std::uint8_t>(id.data() - message.data()) : 0;
  };
  origin = take(origin_identifier);
  destination = take(destination_identifier);
}

Recording::Recording(const Script& script, bool real_time, std::size_t& used)
    : real_time_(real_time), has_happenings_(!script.happenings.empty()), used_(used) {}

Recording::~Recording() { used_ -= size_; }

bool Recording::add(const CallResult& result, const Turn& turn, const PackedDate& date) {
  if (!turn.self_contained || result.status != CallResult::Status::done ||
      result.objected + result.excused != 0) {
    return false;
  }
  const bool opens = steps_.empty();
  const bool by_message = !opens && !turn.by_timer;
  // A message that TCAP dropped has had no turn, and shows up in a later one.
  const auto& passages = result.transcript;
  if (std::ranges::count(passages, true, &Passage::from_scp) != (by_message ? 1 : 0)) return false;
  if (opens && (passages.size() != 1 || turn.is_last)) return false;
  if (opens) start_ = turn.at;

  Step step{.at = turn.at - start_,
            .wake = turn.wake == never ? forever : turn.wake - start_,
            .first = static_cast<std::uint32_t>(messages_.size()),
            .by_timer = turn.by_timer,
            .is_last = turn.is_last};
  for (const Passage& passage : passages) {
    if (!add_message(passage)) return false;
  }
  if (opens ? !find_stamps(turn, date) : turn.read_date) return false;
  step.end = static_cast<std::uint32_t>(messages_.size());
  if (by_message) {
    step.slack = slack_for(passages[0].bytes);
    step.restarts_timer = awaits_scp_ && step.wake != steps_.back().wake;
  }
  steps_.push_back(step);
  awaits_scp_ = turn.awaits_scp;
  if (turn.is_last) {
    outcome = result;
    outcome.transcript = std::vector<Passage>();
    outcome.replayed = true;
  }

  used_ -= size_;
  size_ = sizeof *this + bytes_.capacity() + steps_.capacity() * sizeof(Step) +
          messages_.capacity() * sizeof(Message);
  used_ += size_;
  return true;
}

bool Recording::add_message(const Passage& passage) {
  const tcap::Message message = tcap::read_message(passage.bytes);
  const IdPlaces places(passage.bytes);
  if (message.fault || message.origin.empty() != (places.origin == 0) ||
      message.destination.empty() != (places.destination == 0)) {
    return false;
  }
  if (const auto& peer = passage.from_scp ? message.origin : message.destination; !peer.empty()) {
    if (peer_id_.empty()) peer_id_ = peer;
    if (peer != peer_id_) return false;
  }
  messages_.push_back({.offset = static_cast<std::uint32_t>(bytes_.size()),
                       .size = static_cast<std::uint16_t>(passage.bytes.size()),
                       .own_id = passage.from_scp ? places.destination : places.origin,
                       .peer_id = passage.from_scp ? places.origin : places.destination});
  bytes_.insert(bytes_.end(), passage.bytes.begin(), passage.bytes.end());
  return true;
}

// Each is sought with its length octet, among the components. Not every protocol has a reference.
bool Recording::find_stamps(const Turn& turn, const PackedDate& date) {
  const Bytes components = tcap::read_message(bytes_).components;
  const auto find = [&](Bytes start) -> std::size_t {
    constexpr std::uint8_t length = 8;
    std::vector<std::uint8_t> field(1 + start.size(), length);
    copy_bytes(start, &field[1]);
    const std::size_t place = place_of(field, components);
    return place == 0 ? 0 : static_cast<std::size_t>(&components[place + 1] - bytes_.data());
  };
  reference_at_ = find(turn.reference);
  if (turn.read_date) date_at_ = find(date);
  return !turn.read_date || date_at_ != 0;
}

// Whether a message comes in time is for the timer of the step before it. This is about what its
// time would make of the call.
Duration Recording::slack_for(Bytes message) const {
  constexpr Duration resolution = 100ms;  // of a charging report
  if (!real_time_ || is_only_activity_test(message)) return forever;
  if (!awaits_scp_ || has_happenings_) return resolution;
  // Nothing runs before the first answer.
  return steps_.size() == 1 ? forever : Duration(1s);
}

Repertoire::Entry Repertoire::begin(std::uint32_t tag, const Script& script, bool real_time) {
  if (used_ >= memory) return nullptr;
  if (tag >= by_tag_.size()) by_tag_.resize(tag + 1);
  return by_tag_[tag] = new Recording(script, real_time, used_);
}

}  // namespace mehari::sim
