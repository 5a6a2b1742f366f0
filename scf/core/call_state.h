// All that is known of a call, a short message or a data session. Plain data.
#pragma once

#include <variant>

#include "base/packed_array.h"
#include "scf/api/record.h"
#include "scf/core/repeats.h"
#include "scf/core/sent_messages.h"
#include "scf/core/sent_operations.h"
#include "scf/core/tracer.h"
#include "scf/voice/circuit.h"

namespace mehari::scf {

struct Submission {
  EnumSet<cap::SmsPoint> armed;
  bool terminating = false;
  bool waiting = true;
  bool triggered = true;   // it is still at its first detection point
  bool concluded = false;  // the record's outcome says how it ended
};

// What one grant of ApplyChargingGPRS counts: octets, or seconds.
struct Gauge {
  std::uint64_t used = 0;
  std::uint64_t old_tariffs = 0;
  bool charged = false;
  bool pending = false;
  bool unconfirmed = false;  // the grant went in a dialogue that the switch has yet to answer
  bool complete = false;
};

// The session itself, or one PDP context.
struct Entity {
  Gauge octets;
  Gauge seconds;
  EnumSet<cap::GprsPoint> armed;  // by the service
  EnumSet<cap::GprsPoint> interrupting;
  Instant tariff_switch_at;
  Instant timed_from;  // these two of the grant of seconds
  cap::Seconds granted{};
  cap::PdpId id;
  std::uint8_t waits = 0;
  bool live = true;
  bool released = false;      // by the node
  bool left = false;          // by the service
  bool establishing = false;  // its access point may still be changed
};

struct Relationship {
  // The first is what the dialogue is about. A session has up to 11 contexts.
  FixedVector<Entity, 12> entities;
  std::uint64_t spent_octets = 0;  // these two of contexts that are gone
  std::uint64_t spent_seconds = 0;
  Instant vouched_at;  // the switch has shown that the session lasted until then
  Instant probed_at;
  Instant close_at = never;  // the open dialogue is closed then, if the switch has not done it
  std::optional<Slot> carrier;
  SentOperations sent;
  std::optional<std::uint32_t> peer_reference;
  bool release_unconfirmed = false;
  bool release_lost = false;
  bool of_session = false;
  bool answered = false;  // its trigger has had an instruction
  bool by_volume = false;
  bool estimated = false;
  bool concluded = false;  // the record's outcome says how it ended
};

// Its Relationship is twice the size of a Circuit, and so is kept in CallStore::session().
struct DataSession {};

struct Attachment {
  Slot home = 0;
};

// The request that ends a credit session, until its answer has come.
struct LastRequest {
  std::uint32_t number = 0;
  std::uint8_t serial = 0;
};

// What a call has from having been resumed.
struct Inheritance {
  // So long, a switch that `is_unheard` may be out of reach only because its links are not up.
  Instant awaited_until;
  // So long, the switch may be waiting at a disconnect that it reported while no node was there.
  // That has no end while it `is_unheard`.
  Instant blind_until;
  bool is_resumed = false;
  bool is_unheard = false;       // the switch has said nothing since
  bool has_rival = false;        // it `is_unheard`, and another node may be serving it
  bool is_contested = false;     // it has had a rival
  bool repeats_request = false;  // it is closed, by a credit request that may have been made before
  bool lacks_service = false;    // Record::service, if there is one, has only the same name
  bool has_reference = false;    // CallState::reference is adopted
};

struct alignas(difference::block) CallState {
  bool is_broken() const { return broken || refusal_unread; }
  bool is_live() const { return state == State::serving || state == State::probing; }
  // Of a dialogue that is attached to a call.
  Slot home() const { return std::get<Attachment>(model).home; }
  // For the node's abort of its dialogue (TS 29.078 5.7).
  cap::AbortReason abort_reason() const {
    using enum cap::AbortReason;
    if (is_broken()) return abnormal_processing;
    if (fault) return not_allowed_procedures;
    return state == State::probing ? application_timer_expired : no_reason_given;
  }

  Record record;

  Instant heard_at;            // the switch's last message
  Instant spoke_at;            // the node's last instruction
  Instant expires_at = never;  // the node ends the call then, whatever the switch says
  Instant wake_at = never;     // the service's timer
  Instant refresh_at = never;  // ResetTimer is due
  SentMessages::Position last_message = 0;
  Inheritance inheritance;
  Repeats repeats;
  Trail trail;
  alignas(8) std::array<std::byte, 224> memory{};  // the service's
  std::optional<std::uint32_t> reference;
  std::optional<LastRequest> last_request;

  cap::Context context;
  State state = State::idle;
  std::uint8_t hand_overs = 0;
  bool mapped = false;          // the context is a guess, from the configuration
  bool fault = false;           // the switch erred, so the dialogue must end
  bool broken = false;          // the service erred or gave up, so it must be aborted
  bool refusal_unread = false;  // see Result
  std::optional<Outcome> cut;   // why the node is ending it, unasked by its service
  bool emergency = false;
  bool came_routed = false;           // its called number had a routing number
  bool inherited = false;             // from a checkpoint, which may be stale until the next report
  std::uint8_t reports_in_doubt = 0;  // see Supervision::was_granted_before()
  bool end_is_kept = false;           // its checkpoint says that it is over, and is up to date
  bool delays_stop = false;           // it is counted among the records that a stop waits for
  bool service_done = false;          // it has heard of the end
  bool invoked = false;               // an operation is queued
  bool invoked_several = false;       // more than one is
  bool awaits_return = false;         // the network may yet send its END back, until `expires_at`
  bool timer_was_reset = false;       // since the switch was last instructed

  std::variant<Circuit, Attachment, Submission, DataSession> model;
};

// An answered prepaid call fits its cell.
using CallStates = PackedArray<CallState, 512>;

}  // namespace mehari::scf
