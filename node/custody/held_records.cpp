#include "node/custody/held_records.h"

#include <spdlog/spdlog.h>

#include "base/call_id.h"
#include "scf/core/stored_forms.h"

namespace mehari::node {
namespace {

constexpr std::size_t record_burst = 128;

// A record waits for a sync, and so leaves the caches.
constexpr std::size_t prefetch_distance = 8;

// What its erasure reads.
void prefetch_ends(const HeldRecords::Held& held) {
  __builtin_prefetch(&held.record.call_id);
  __builtin_prefetch(&held.record.generation);
  __builtin_prefetch(&held.stamp);
}

checkpoint::Key key_of(const records::Record& record) {
  return {record.call_id, checkpoint::Kind::record, record.part == records::Part::supplement};
}

}  // namespace

HeldRecords::HeldRecords(const Setup& setup)
    : setup_(setup),
      log_(setup.log),
      allocator_(&setup.memory),
      next_place_(allocator_.allocate(1)),
      lines_{Line{Queue(allocator_)}, Line{Queue(allocator_)}},
      released_{Queue(allocator_)} {}

HeldRecords::Held& HeldRecords::append(const records::Record& record,
                                       checkpoint::Commit shared_at) {
  ++generations_[record.generation];
  Held* const held =
      new (std::exchange(next_place_, allocator_.allocate(1))) Held{record, shared_at};
  prefetch(*next_place_);
  lines_[shared_at != 0 ? 1 : 0].held.push_back(held);
  return *held;
}

void HeldRecords::add(const records::Record& record, checkpoint::Commit shared_at,
                      checkpoint::Stamp stamp) {
  Held& added = append(record, shared_at);
  added.stamp = stamp;
  added.first = log_.next();
  put(added);
}

void HeldRecords::add(const Held& held) {
  add(held.record, held.shared_at, held.stamp);
  lines_[held.shared_at != 0 ? 1 : 0].held.back()->has_total = held.has_total;
}

void HeldRecords::adopt(const Held& held) {
  Held& added = append(held.record, held.shared_at);
  added.first = checkpoint::inherited;
  log_.adopt(added.stamp);
}

void HeldRecords::put(Held& held) {
  std::array<std::uint8_t, scf::max_stored_record> room;
  const Bytes entry =
      scf::save_record(room, held.record, setup_.engine.service_name(held.record), setup_.time);
  log_.put(key_of(held.record), {held.shared_at}, entry, held.stamp);
}

HeldRecords::Held* HeldRecords::Line::take() {
  Held* const first = held.front();
  held.pop_front();
  if (swept != 0) --swept;
  return first;
}

void HeldRecords::pop(Line& line) {
  --generations_[line.held.front()->record.generation];
  allocator_.deallocate(line.take(), 1);
}

std::optional<HeldRecords::Held> HeldRecords::take_shared() {
  if (shared() == 0) return std::nullopt;
  const Held held = *lines_[1].held.front();
  pop(lines_[1]);
  return held;
}

std::size_t HeldRecords::poll() {
  std::size_t work = 0;
  for (Line& line : lines_) {
    while (!line.held.empty() && work < record_burst && advance(line)) ++work;
  }
  if (setup_.queue == nullptr) return work;
  // Otherwise they are about to be erased.
  if (log_.has_due() && setup_.queue->is_failing() && !log_.is_crowded() && sweep(released_))
    released_.swept = 0;
  return work + erase_stored();
}

// False if its first record must wait.
bool HeldRecords::advance(Line& line) {
  Held& held = *line.held.front();
  const records::Record& record = held.record;
  if (!log_.is_stored(held.first, {held.shared_at})) return false;
  if (record.part != records::Part::contested || held.has_total || setup_.cluster == nullptr)
    return release(line);
  // A start that finds the line forgets the record, so the total must be stored before that is
  // written. It is once any later commit is.
  held.has_total =
      setup_.cluster->offer_total({record.call_id, 0, record.duration,
                                   record.ocs_seconds.value_or(0), !record.duration_estimated});
  if (!held.has_total) return false;
  add(held);
  pop(line);
  return true;
}

// Of the line's first record.
bool HeldRecords::release(Line& line) {
  Held& held = *line.held.front();
  records::Record& record = held.record;
  if (record.part == records::Part::contested) record.part = records::Part::whole;
  if (setup_.queue == nullptr) {
    log_.erase(key_of(record), {held.shared_at}, held.stamp);
    pop(line);
    return true;
  }
  if (!setup_.queue->offer(record, true)) return false;
  released_.held.push_back(line.take());
  if (held.shared_at != 0) last_shared_ = erased_ + released_.held.size();
  return true;
}

std::size_t HeldRecords::erase_stored() {
  records::RecordQueue& queue = *setup_.queue;
  const std::size_t count = std::min<std::size_t>(queue.stored() - erased_, record_burst);
  for (std::size_t done = 0; done < count; ++done, pop(released_)) {
    if (released_.held.size() > prefetch_distance)
      prefetch_ends(*released_.held[prefetch_distance]);
    Held& released = *released_.held.front();
    log_.erase(key_of(released.record), {released.shared_at}, released.stamp);
    erased_at_ = log_.next();
  }
  erased_ += count;
  if (!has_unsynced()) return count;

  if (log_.is_synced(syncing_at_)) {
    queue.note_erased(synced_ = std::exchange(syncing_, erased_));
    syncing_at_ = erased_at_;
  }
  if (const std::uint64_t awaited = queue.awaited(); awaited > hurried_ && awaited <= erased_) {
    hurried_ = erased_;
    log_.ask_for_sync();
  }
  return count;
}

void HeldRecords::hurry() {
  if (has_unerased()) return setup_.queue->ask_for_sync();
  if (std::exchange(hurried_, erased_) != erased_) log_.ask_for_sync();
}

// True at its end.
bool HeldRecords::sweep(Line& line) {
  const std::size_t end = std::min(line.swept + record_burst / 4, line.held.size());
  for (; line.swept < end; ++line.swept) {
    if (log_.is_due(line.held[line.swept]->stamp)) put(*line.held[line.swept]);
  }
  return line.swept == line.held.size();
}

bool HeldRecords::sweep() {
  if (!sweep(lines_[0]) || !sweep(lines_[1])) return false;
  for (Line& line : lines_) line.swept = 0;
  return true;
}

void HeldRecords::log_unsaved() const {
  for (const Line& line : lines_) {
    for (const Held* held : line.held) {
      const records::Record& record = held->record;
      spdlog::error(
          "checkpoints: not on the disk: the record of call {}, from {} to {}: {} after {} ms",
          call_id_text(record.call_id), record.calling.text(), record.called.text(),
          to_string(record.outcome), record.duration.count());
    }
  }
}

}  // namespace mehari::node
