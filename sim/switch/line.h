// The stretch of network next to the switch, where messages are noted, lost, repeated and held.
#pragma once

#include <bitset>
#include <map>
#include <random>

#include "sccp/unitdata.h"
#include "sim/switch/result.h"

namespace mehari::sim {

// A call's own dialogue, and the one that an SRF or an assisting switch opens for it.
enum class Channel : std::uint8_t { main, assist };

// The cues that a message is.
class Marks {
 public:
  void add(Mark mark) { bits_.set(static_cast<std::size_t>(mark)); }
  bool has(Mark mark) const { return bits_.test(static_cast<std::size_t>(mark)); }

 private:
  std::bitset<256> bits_;
};
Marks marks_in(Bytes bytes, cap::Phase phase, bool from_scp);

// One call's chances.
class Dice {
 public:
  explicit Dice(std::uint32_t seed) : engine_(seed) {}

  bool chance(double odds) { return odds > 0 && fraction() < odds; }
  unsigned below(unsigned limit) { return static_cast<unsigned>(fraction() * limit); }
  // In whole milliseconds.
  Duration up_to(Duration limit) {
    return std::chrono::floor<std::chrono::milliseconds>(limit * fraction());
  }

 private:
  double fraction() { return static_cast<double>(engine_() - 1) / std::minstd_rand::max(); }

  std::minstd_rand engine_;
};

// What the line does to the messages of one call.
class Tap {
 public:
  struct Verdict {
    Passage::Fate fate = Passage::Fate::passed;
    Instant due;  // later than now if it is to be held
  };

  Tap(const Script& script, const Chaos& chaos, bool transcribes, Dice& dice, CallResult& result)
      : script_(script), chaos_(chaos), transcribes_(transcribes), dice_(dice), result_(result) {}

  bool active() const {
    return transcribes_ || !script_.mishaps.empty() || chaos_.touches_messages();
  }
  void transcribe() { transcribes_ = true; }
  Verdict judge(Bytes message, Channel channel, bool from_scp, Instant now);
  void note(Bytes message, Channel channel, bool from_scp, Passage::Fate fate, Instant now);
  // The script's refusal of this operation, if it has one.
  const Mishap* refusal(cap::Operation operation);
  // How long messages have been held, in all.
  Duration held() const { return held_; }

 private:
  bool strikes(std::size_t mishap);

  const Script& script_;
  const Chaos& chaos_;
  bool transcribes_;
  bool first_ = true;
  Dice& dice_;
  CallResult& result_;
  std::array<std::uint32_t, Script::max_mishaps> seen_{};
  std::array<Instant, 4> free_at_{};  // a dialogue's messages keep their order in each direction
  Duration held_{};
};

class Line final : public sccp::Network {
 public:
  struct Held {
    sccp::Route route;
    std::vector<std::uint8_t> bytes;
    bool from_scp = false;
    Passage::Fate fate = Passage::Fate::passed;
  };

  explicit Line(sccp::Network& below) : below_(below) {}

  // The next message that is sent belongs to this call. A null `tap` lets it pass untouched.
  void attribute(Tap* tap, Channel channel, Instant now) {
    tap_ = tap;
    channel_ = channel;
    now_ = now;
  }
  bool send(const sccp::Route& route, Bytes data) override;

  void hold(Instant until, Held message) { held_.emplace(until, std::move(message)); }
  Instant next_due() const { return held_.empty() ? never : held_.begin()->first; }
  // Takes the first held message. One of the switch's is sent, and one of the SCP's is returned.
  std::optional<Held> release();

 private:
  bool pass(const sccp::Route& route, Bytes data, Passage::Fate fate);

  sccp::Network& below_;
  Tap* tap_ = nullptr;
  Channel channel_ = Channel::main;
  Instant now_;
  std::multimap<Instant, Held> held_;
};

}  // namespace mehari::sim
