// The gsmSCF's states. Engine::step() has the table of their transitions.
#pragma once

#include <cstdint>
#include <string_view>

namespace mehari::scf {

enum class State : std::uint8_t {
  idle,       // the dialogue is open, and its first operation has not come
  placing,    // the node is about to begin the dialogue
  serving,    // a service has the call
  probing,    // the switch is overdue, and has been sent ActivityTest
  assisting,  // an SRF's dialogue, for the call in another slot
  carrying,   // one of the dialogues of the data session in another slot
  recording,  // the call is over, and the record waits for room or for the OCS's answer
  closing,    // it was resumed and cannot go on, so its timer is about to end it
};

// As a trace shows it.
constexpr std::string_view to_string(State state) {
  constexpr std::string_view names[] = {"idle",      "placing",  "serving",   "probing",
                                        "assisting", "carrying", "recording", "closing"};
  static_assert(std::size(names) == static_cast<std::size_t>(State::closing) + 1);
  return names[static_cast<std::size_t>(state)];
}

}  // namespace mehari::scf
