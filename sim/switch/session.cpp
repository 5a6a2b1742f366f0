// A session's clocks and cues.
#include "sim/switch/session.h"

#include <utility>

namespace mehari::sim {

Exchange::Exchange(const Settings& given, sccp::Network& network, tcap::User& user, Instant start)
    : settings(given),
      started(start),
      now(start),
      line(network),
      // The spare slots are for assisting dialogues.
      ids(given.ids, 1, given.capacity + std::min(given.capacity, 16'384U), given.seed),
      tcap(ids, 0, line, user, start),
      owners(ids.slots()),
      seeds(given.chaos.seed) {}

Session::Session(Exchange& exchange, const CallPlan& plan, std::uint32_t seat, std::uint32_t tag,
                 Instant due)
    : exchange_(exchange),
      plan_(plan),
      script_(*plan.script),
      phase_(script_.phase),
      seat_(seat),
      started_(exchange.now),
      dice_(exchange.settings.chaos.any() ? static_cast<std::uint32_t>(exchange.seeds()) : 1),
      tap_(script_, exchange.settings.chaos, exchange.settings.transcribes, dice_, result_) {
  result_.tag = tag;
  result_.due = due;
  for (const Happening& happening : script_.happenings) cues_.push_back({&happening});
  if (dice_.chance(exchange.settings.chaos.hang_up)) plan_random_hang_up();
  note(Mark::start);
}

void Session::set_role(Role role) {
  role_ = role;
  if (role == Role::watched) tap_.transcribe();
}

Turn Session::end_turn(Instant wake, bool by_timer) {
  return {.at = now(),
          .wake = wake,
          .by_timer = by_timer,
          .is_last = over(),
          .awaits_scp = awaits_scp() || concluded(),
          .read_date = std::exchange(read_date_, false),
          .self_contained = self_contained_,
          .reference = reference()};
}

void Session::plan_random_hang_up() {
  random_hang_up_ = std::make_unique<Happening>();
  Happening& hang_up = *random_hang_up_;
  const unsigned who = dice_.below(5);
  hang_up.both = who == 0;
  if (who > 2) hang_up.leg = 2;
  // Half of them are aimed at the moments in which messages cross.
  if (dice_.chance(0.5)) {
    hang_up.after = {dice_.chance(0.5) ? Mark::switch_message : Mark::scp_message,
                     1 + dice_.below(5)};
    hang_up.delay = dice_.chance(0.5) ? 0s : dice_.up_to(exchange_.settings.chaos.longest_delay);
  } else {
    const Behaviour& first = script_.legs.front();
    hang_up.delay = dice_.up_to(dice_.chance(0.5) ? first.after + 10s : first.after + first.talk);
  }
  cues_.push_back({&hang_up});
}

Behaviour Session::next_behaviour() {
  Behaviour behaviour =
      script_.legs[std::min<std::size_t>(result_.attempts++, script_.legs.size() - 1)];
  behaviour.talk = plan_.talk.value_or(behaviour.talk);
  if (!dice_.chance(exchange_.settings.chaos.reaction)) return behaviour;
  return {.does = dice_.chance(0.6) ? Reaction::answer : static_cast<Reaction>(1 + dice_.below(4)),
          .after = dice_.up_to(dice_.chance(0.8) ? 5s : 60s),
          .talk = dice_.up_to(2 * behaviour.talk),
          .ended_by = static_cast<Who>(dice_.below(3))};
}

void Session::count_cue(Mark mark) {
  for (Pending& cue : cues_) {
    const Cue& after = cue.happening->after;
    if (after.mark == mark && (++cue.seen == after.nth || after.nth == Cue::every)) {
      cue.due = clock_ + cue.happening->delay;
    }
  }
}

Session::Pending* Session::next_cue() {
  if (cues_.empty() || blocked() || ended()) return nullptr;
  return std::ranges::min_element(cues_, {}, &Pending::due);
}

Instant Session::run() {
  for (;;) {
    if (closing_by_ <= now()) end_prearranged(Channel::main);
    if (over()) return never;
    Pending* cue = next_cue();
    Duration due = next_step();
    if (cue != nullptr && cue->due <= due) {
      due = cue->due;
    } else {
      cue = nullptr;
    }
    const bool paced = exchange_.settings.real_time && attached();
    const Instant at = paced && due != forever ? started_ + due : never;
    const Instant limit = deadline();
    const bool ripe = due <= clock_ || (paced ? at <= std::min(now(), limit) : !awaits_scp());
    if (due != forever && ripe) {
      clock_ = std::max(clock_, due);
      play(cue);
    } else if (limit <= now()) {
      if (paced) clock_ = std::max(clock_, limit - started_);
      abort_reason_ = cap::AbortReason::application_timer_expired;
      on_deadline();
      flush();
      abort_reason_ = cap::AbortReason::no_reason_given;
    } else {
      return std::min({at, limit, closing_by_});
    }
  }
}

// Takes a step that the SCP cannot foresee, and keeps what was true before it.
void Session::play(Pending* cue) {
  const bool watched = attached();
  const bool owed = watched && (awaits_scp() || now() < answerable_until_);
  const Standing before = watched ? standing() : Standing{};
  if (cue != nullptr) {
    cue->due = forever;
    happen(*cue->happening);
  } else {
    step();
  }
  flush();
  if (!attached()) return;

  const Standing after = standing();
  EnumSet<Premise> lapsed = before.premises - after.premises;
  if (after.parties < before.parties) lapsed.add(Premise::party);
  if (after.owed > before.owed) lapsed.add(Premise::running);
  if (lapsed.empty()) return;
  if (now() > lapsed_until_) {
    lapsed_ = {};
    lapsed_while_owed_ = false;
  }
  lapsed_ = lapsed_ | lapsed;
  lapsed_while_owed_ |= owed;
  lapsed_until_ = now() + exchange_.settings.round_trip;
}

void Session::interrupt() {
  abort(Channel::assist);
  abort(Channel::main);
  result_.status = CallResult::Status::lost;
  result_.fault = "interrupted";
}

void Session::instructed(Answer::Kind kind, const Digits& destination) {
  if (result_.answer.kind != Answer::Kind::none) return;
  result_.answer.kind = kind;
  result_.answer.destination = destination;
}

// The first reason stands, until a new attempt clears it.
void Session::set_end(Ender ender, unsigned cause) {
  if (result_.ended_by != Ender::nobody) return;
  result_.ended_by = ender;
  result_.cause = static_cast<std::uint8_t>(cause);
}

cap::DateAndTime Session::date_and_time() const {
  using namespace std::chrono;
  read_date_ = true;
  const auto time =
      exchange_.settings.date + floor<std::chrono::seconds>(started_ - exchange_.started + clock_);
  const year_month_day date(floor<days>(time));
  const hh_mm_ss of_day(time - floor<days>(time));
  const auto octet = [](auto value) { return static_cast<std::uint8_t>(value); };
  return {{static_cast<std::uint16_t>(static_cast<int>(date.year())),
           octet(static_cast<unsigned>(date.month())), octet(static_cast<unsigned>(date.day()))},
          {octet(of_day.hours().count()), octet(of_day.minutes().count())},
          octet(of_day.seconds().count())};
}

Digits Session::imsi_of(const Digits& subscriber) const {
  static const Digits test_network = *Digits::parse("00101");
  if (!script_.imsi.empty()) return script_.imsi;
  return *test_network.followed_by(
      subscriber.without_first(subscriber.size() - std::min<std::size_t>(subscriber.size(), 10)));
}

cap::Number Session::own_number() const {
  static const Digits usual = *Digits::parse("999200000001");
  return {exchange_.settings.address.empty() ? usual : exchange_.settings.address};
}

}  // namespace mehari::sim
