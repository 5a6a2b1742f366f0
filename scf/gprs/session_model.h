// The gsmSCF's picture of a GPRS relationship, which outlives each of its dialogues.
#pragma once

#include "scf/api/session.h"
#include "scf/core/model.h"

namespace mehari::scf {

class SessionModel final : public Session {
 public:
  SessionModel(CoreContext& core, Slot slot) : Session(core, slot) {}

  void start(const tcap::Component& initial_dp, std::optional<std::uint32_t> peer_reference);
  // The switch has begun a dialogue. False if it gives another reference as its own.
  bool take_dialogue(Slot carrier, const cap::GprsReference& references);
  void take_invoke(cap::Operation operation, const tcap::Component& invoke);
  void take_answer(cap::Operation operation, const tcap::Component& answer);
  static void take_timeout(cap::Operation /*operation*/) {}
  void take_timer();
  std::optional<Outcome> take_ending(const Ending& ending);

  void dispatch();
  bool expects_more() const { return is_related(); }
  bool flush();
  bool end();
  void abort();

  Instant next_timer() const;
  Instant overdue_at() const;
  bool probe();
  bool probe_before_stop();
  Result cut(Outcome outcome);
  // It is resumed, and any dialogue that it had is left behind.
  void do_without_dialogue();
  bool resume() const { return session_.carrier || !any_waiting(); }
  bool may_have_moved_on() const;
  bool awaits_probe() const;
  void close(Outcome outcome);

 private:
  void take_event(const tcap::Component& invoke);
  void take_report(const tcap::Component& invoke);
  void take_loss(const tcap::Component& invoke);
  void take_end(Entity& entity);
  void take_overlap();
  void drop_grant(const SentOperation& sent);
  void repeat_lost();
  void repeat(const SentOperation& sent, Bytes argument);
  void vouch(Instant when) { session_.vouched_at = std::max(session_.vouched_at, when); }
  void sweep();
  void fold(const Entity& entity);
};

}  // namespace mehari::scf
