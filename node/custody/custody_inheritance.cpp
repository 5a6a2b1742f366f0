// Taking up the entries of the node's last start, or of another node.
#include <spdlog/spdlog.h>

#include "base/call_id.h"
#include "node/custody/custody.h"
#include "scf/core/stored_forms.h"

namespace mehari::node {
namespace {

using checkpoint::Entry;
using checkpoint::Inheritance;
using checkpoint::Kind;

constexpr std::size_t arrival_burst = 256;
constexpr Duration room_retry = 500ms;

}  // namespace

void Custody::inherit(const Inheritance& inheritance) {
  // The log starts pinned for the first.
  if (inheritance.number != 1) log_.pin();
  arrivals_.push_back(
      {&inheritance, inheritance.shares.at(core_), std::pmr::deque<Inheritance::Share>(&arena_)});
}

std::size_t Custody::take_arrivals() {
  std::size_t count = 0;
  const auto has_room = [&] { return count < arrival_burst && !log_.is_crowded(); };
  for (Arrival& arrival : arrivals_) {
    const Inheritance& inheritance = *arrival.inheritance;
    for (; !arrival.rest.empty() && has_room(); arrival.rest = arrival.rest.subspan(1), ++count) {
      if (arrival.rest.size() > 4) inheritance.contents.prefetch(arrival.rest[4].group);
      if (!take_in(arrival, arrival.rest.front())) arrival.homeless.push_back(arrival.rest.front());
    }
    if (!arrival.rest.empty()) break;
    taken_up_ = std::max(taken_up_, inheritance.number);

    if (arrival.to_retry == 0 && now_ >= arrival.retry_at) {
      arrival.to_retry = arrival.homeless.size();
      arrival.retry_at = now_ + room_retry;
    }
    for (; arrival.to_retry != 0 && has_room(); --arrival.to_retry, ++count) {
      const Inheritance::Share share = arrival.homeless.front();
      arrival.homeless.pop_front();
      if (!take_in(arrival, share)) arrival.homeless.push_back(share);
    }
  }
  engine_.compact();
  for (; !arrivals_.empty() && arrivals_.front().rest.empty() && arrivals_.front().homeless.empty();
       arrivals_.pop_front()) {
    log_.end_inheritance(ended_ = arrivals_.front().inheritance->number);
  }
  return count;
}

// False if its call finds no slot, and then nothing of it is taken.
bool Custody::take_in(const Arrival& arrival, Inheritance::Share share) {
  const Inheritance& inheritance = *arrival.inheritance;
  // A successor finds what was to be adopted through the intent in this node's log.
  if (arrival.is_void && share.fate == Fate::adopt) return true;
  const bool is_own = share.fate == Fate::own;
  const Fate fate = is_own ? Fate::write : arrival.is_void ? Fate::remainder : share.fate;
  const bool is_shared = inheritance.is_shared && !is_own && fate != Fate::remainder;
  const std::optional<Entry> call = inheritance.contents.call_of(share.group);
  std::optional<Slot> slot;
  if (call) {
    const auto resumed = engine_.resume(
        call->body, {inheritance.has_rival, inheritance.doubt != checkpoint::Doubt::none}, now_);
    if (!resumed && resumed.error() == scf::Engine::Unfit::no_room) return false;
    resumed ? void(slot = *resumed) : note_unreadable(*call);
  }
  // The sessions come first, since a remainder takes them.
  for (const bool sessions : {true, false}) {
    inheritance.contents.visit(share.group, [&](const Entry& entry, const checkpoint::Source&) {
      if ((entry.key.kind == Kind::session) == sessions) take_in(arrival, entry, fate, is_shared);
    });
  }
  if (!slot) return true;

  if (fate == Fate::remainder) {
    make_remainder(*slot);
    return true;
  }
  log_.adopt(stamps_[*slot]);
  if (is_shared) set_shared_at(*slot, checkpoint::inherited);
  has_unshared_ = has_unshared_ || (call->marks.may_move && !is_shared);
  if (credit_) credit_->attach(call->key.call_id, engine_.address_of(*slot), now_);
  if (fate == Fate::write) engine_.keep(*slot);
  return true;
}

void Custody::take_in(const Arrival& arrival, const Entry& entry, Fate fate, bool is_shared) {
  const Inheritance& inheritance = *arrival.inheritance;
  const checkpoint::Marks marks{is_shared ? checkpoint::inherited : 0};
  const std::uint64_t call_id = entry.key.call_id;
  // The log that it came from must not bring it back.
  if (entry.body.empty() ? fate == Fate::write
                         : fate == Fate::remainder && entry.key.kind != Kind::remainder)
    erase_inherited(entry.key, marks);
  if (entry.body.empty() || entry.key.kind == Kind::call) return;

  if (entry.key.kind == Kind::remainder) {
    if (!remainders_.adopt(call_id, entry.body)) note_unreadable(entry);
  } else if (entry.key.kind == Kind::session && !credit_) {
    counters_.add(checkpoint::Counter::drop_unreadable);
    spdlog::error("checkpoints: the credit session of call {} is dropped: the node has no [[ocs]]",
                  call_id_text(call_id));
  } else if (entry.key.kind == Kind::session) {
    if (!credit_->adopt(
            {call_id, entry.key.serial}, entry.body,
            {marks.shared_at, inheritance.doubt, fate == Fate::write, fate == Fate::dispute}, now_))
      note_unreadable(entry);
  } else if (auto stored = scf::load_record(entry.body, time_);
             stored && entry.key.kind == Kind::record) {
    engine_.localise(stored->record, stored->service);
    if (inheritance.has_rival) stored->record.part = records::Part::contested;
    const HeldRecords::Held held{stored->record, marks.shared_at};
    if (fate == Fate::remainder) return add_remainder(held.record);
    fate == Fate::write ? records_.add(held) : records_.adopt(held);
  } else {
    note_unreadable(entry);
  }
}

void Custody::note_unreadable(const Entry& entry) {
  counters_.add(checkpoint::Counter::drop_unreadable);
  spdlog::error("checkpoints: an entry of call {} cannot be read, and is dropped",
                call_id_text(entry.key.call_id));
}

void Custody::erase_inherited(const checkpoint::Key& key, const checkpoint::Marks& marks) {
  checkpoint::Stamp stamp;
  log_.adopt(stamp);
  log_.erase(key, marks, stamp);
}

}  // namespace mehari::node
