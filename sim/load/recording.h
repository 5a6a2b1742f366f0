// One call as the switch played it, turn by turn, so that other calls of its plan can repeat it.
#pragma once

#include <boost/smart_ptr/intrusive_ptr.hpp>
#include <boost/smart_ptr/intrusive_ref_counter.hpp>

#include "sim/switch/result.h"
#include "tcap/message.h"

namespace mehari::sim {

// The first seven octets of TimeAndTimezone (TS 29.078 5.1).
using PackedDate = std::array<std::uint8_t, 7>;
PackedDate pack_date(std::chrono::sys_seconds time);

// Where a message has its transaction ids, or 0 for one that it lacks. Only the usual form counts:
// each id in one piece, with a short length.
struct IdPlaces {
  explicit IdPlaces(Bytes message);

  std::uint8_t origin = 0;
  std::uint8_t destination = 0;
};

// It can be followed while it grows. It holds only turns in which the switch found no fault.
class Recording : public boost::intrusive_ref_counter<Recording, boost::thread_unsafe_counter> {
 public:
  struct Message {
    std::uint32_t offset = 0;
    std::uint16_t size = 0;
    std::uint8_t own_id = 0;  // these two are places in it, or 0
    std::uint8_t peer_id = 0;
  };

  // Times count from the call's start.
  struct Step {
    Duration at{};
    Duration wake{};
    Duration slack{};  // by which another call may get its message sooner or later
    // Its messages. Unless it is the first step or a timer's, they begin with the SCP's.
    std::uint32_t first = 0;
    std::uint32_t end = 0;
    bool by_timer = false;
    bool restarts_timer = false;  // so what follows counts from when the message came
    bool is_last = false;
  };

  // `used` counts the memory of all recordings, and outlives this one.
  Recording(const Script& script, bool real_time, std::size_t& used);
  ~Recording();
  Recording(const Recording&) = delete;
  Recording& operator=(const Recording&) = delete;

  // Whether such a call has one dialogue, which the switch begins and does not tamper with.
  static bool suits(const Script& script) {
    return script.kind != Case::placed && !is_gprs(script.kind) && script.mishaps.empty();
  }

  // `date` is that of the call's start. False if no other call could repeat the turn, and then
  // no more may be added.
  bool add(const CallResult& result, const Turn& turn, const PackedDate& date);

  // Null if the recorded call has not come so far.
  const Step* step(std::uint32_t index) const {
    return index < steps_.size() ? &steps_[index] : nullptr;
  }
  // These two write into the recording, so a message is valid until it is asked for again.
  Bytes message(std::uint32_t index, std::uint32_t own_id, Bytes peer_id) {
    const Message& place = messages_[index];
    const MutableBytes bytes(bytes_.data() + place.offset, place.size);
    if (place.own_id != 0) Writer({&bytes[place.own_id], 4}).u32(own_id);
    if (place.peer_id != 0) copy_bytes(peer_id, &bytes[place.peer_id]);
    return bytes;
  }
  void stamp_opening(const CallReference& reference, const PackedDate& date) {
    if (reference_at_ != 0) std::memcpy(&bytes_[reference_at_], &reference, sizeof reference);
    if (date_at_ != 0) std::memcpy(&bytes_[date_at_], &date, sizeof date);
  }
  // What stands in `given` where this message of the SCP's has its id.
  Bytes peer_id_in(std::uint32_t index, Bytes given) const {
    const Message& place = messages_[index];
    const bool has_one = place.peer_id != 0 && given.size() == place.size;
    return has_one ? given.subspan(place.peer_id, peer_id_.size()) : Bytes{};
  }

  std::uint32_t misses = 0;  // calls in a row that went another way
  CallResult outcome;        // once it has its last step

 private:
  bool add_message(const Passage& passage);
  bool find_stamps(const Turn& turn, const PackedDate& date);
  Duration slack_for(Bytes message) const;

  std::vector<Step> steps_;
  std::vector<Message> messages_;
  std::vector<std::uint8_t> bytes_;
  std::size_t reference_at_ = 0;
  std::size_t date_at_ = 0;
  tcap::TransactionId peer_id_;

  Instant start_;
  bool real_time_;
  bool has_happenings_;
  bool awaits_scp_ = false;
  std::size_t size_ = 0;
  std::size_t& used_;
};

// One core's recordings, by the tags of their plans. It can serve one load after another, if
// those have the same plans and pace.
class Repertoire {
 public:
  using Entry = boost::intrusive_ptr<Recording>;

  static constexpr std::size_t memory = std::size_t{256} << 20;

  Repertoire() = default;
  Repertoire(const Repertoire&) = delete;
  Repertoire& operator=(const Repertoire&) = delete;

  Recording* find(std::uint32_t tag) const {
    return tag < by_tag_.size() ? by_tag_[tag].get() : nullptr;
  }
  // Null if there is no room.
  Entry begin(std::uint32_t tag, const Script& script, bool real_time);
  // The plan's next call is then recorded anew. Those that follow this recording keep it.
  void retire(std::uint32_t tag, const Recording& recording) {
    if (find(tag) == &recording) by_tag_[tag] = nullptr;
  }

 private:
  std::size_t used_ = 0;
  std::vector<Entry> by_tag_;
};

}  // namespace mehari::sim
