// The records of checkpointed calls, from the end of each call until its line is on a disk.
//
// A record leaves the core only once the log has it, with the call's last credit request. So no
// line claims seconds that a crash could keep from the OCS.
#pragma once

#include <deque>
#include <memory_resource>

#include "checkpoint/log.h"
#include "cluster/core_port.h"
#include "records/queue.h"
#include "scf/core/engine.h"

namespace mehari::node {

class HeldRecords {
 public:
  struct Held {
    records::Record record;
    checkpoint::Commit shared_at = 0;
    checkpoint::Stamp stamp;
    checkpoint::Commit first = 0;  // that it waits for
    bool has_total = false;        // it is contested, and the cluster has been given that
  };
  // With no queue, a record is dropped where it would be stored.
  struct Setup {
    checkpoint::Log& log;
    const scf::Engine& engine;
    const Moment& time;
    records::RecordQueue* queue;
    cluster::CorePort* cluster;
    std::pmr::memory_resource& memory;
  };
  explicit HeldRecords(const Setup& setup);

  // The stamp is that of its call, if the log has one.
  void add(const records::Record& record, checkpoint::Commit shared_at, checkpoint::Stamp stamp);
  void add(const Held& held);
  // As add(), for one that an earlier log has.
  void adopt(const Held& held);
  // Returns how much work it found.
  std::size_t poll();
  // Puts some again that are due. True once it has looked at all, and then it begins anew.
  bool sweep();
  // Takes the oldest that is shared, if there is one. The log keeps it under its stamp.
  std::optional<Held> take_shared();

  // Has each step that is left taken at once.
  void hurry();
  bool is_full() const { return lines_[0].held.size() >= most_held; }
  bool has_own() const { return !lines_[0].held.empty(); }
  std::size_t shared() const { return lines_[1].held.size(); }
  // The last commit that has brought one of those.
  checkpoint::Commit last_shared_at() const {
    return shared() != 0 ? lines_[1].held.back()->first : 0;
  }
  // Some have left, and the log has yet to erase them, or to have that synced.
  bool has_unerased() const { return !released_.held.empty(); }
  bool has_unerased_shared() const { return erased_ < last_shared_; }
  bool has_unsynced() const { return synced_ != erased_; }
  bool uses(config::GenerationId id) const { return generations_[id] != 0; }
  // For a stop with a disk that has failed.
  void log_unsaved() const;

 private:
  static constexpr std::size_t most_held = 65'536;

  // Those that are shared may wait long, so they have a line of their own.
  using Queue = std::pmr::deque<Held*>;
  struct Line {
    Held* take();

    Queue held;
    std::size_t swept = 0;
  };

  Held& append(const records::Record& record, checkpoint::Commit shared_at);
  void put(Held& held);
  void pop(Line& line);
  bool sweep(Line& line);
  bool advance(Line& line);
  bool release(Line& line);
  std::size_t erase_stored();

  Setup setup_;
  checkpoint::Log& log_;
  std::pmr::polymorphic_allocator<Held> allocator_;  // its memory is given back all at once
  Held* next_place_;  // taken early, so that it is in the cache when it is needed
  std::array<Line, 2> lines_;
  std::array<std::uint32_t, config::max_generations> generations_{};
  Line released_;  // to the writer

  // Counts of records, as RecordQueue has them.
  std::uint64_t erased_ = 0;
  std::uint64_t syncing_ = 0;  // up to `syncing_at_`
  std::uint64_t synced_ = 0;
  checkpoint::Commit erased_at_ = 0;
  checkpoint::Commit syncing_at_ = 0;
  std::uint64_t hurried_ = 0;
  std::uint64_t last_shared_ = 0;
};

}  // namespace mehari::node
