// One configuration with its services. A reload makes another, and each call keeps its own.
#pragma once

#include <cassert>
#include <memory>

#include "base/counters.h"
#include "config/config.h"
#include "scf/api/record.h"

namespace mehari::scf {

class Service;

struct KeyedService {
  std::optional<std::uint32_t> key;
  std::unique_ptr<const Service> service;
  config::DefaultHandling default_handling = config::DefaultHandling::release;
  config::Conditions conditions;
  std::optional<std::uint16_t> next;  // gets what `service` does not serve
  bool has_conditions = conditions != config::Conditions{};
};

// In the order of Config::services. Any behind those have no name.
using Services = std::vector<KeyedService>;

// The calls that one service has ended on one core.
struct alignas(64) Tally {
  std::array<Figure, records::outcome_names.size()> calls;
  Figure talk_ms;
};

// As one core has it.
struct Generation {
  const config::Config* config = nullptr;
  const Services* services = nullptr;
  std::span<Tally> tallies;  // one for each of Config::services and one for the rest, or none
};

// One core's generations, each with the count of the slots that hold it.
class GenerationTable {
 public:
  explicit GenerationTable(const Generation& first) : generations_{first} {}

  const Generation& operator[](config::GenerationId id) const { return generations_[id]; }
  // These two are for new calls.
  config::GenerationId current_id() const { return current_; }
  const Generation& current() const { return generations_[current_]; }
  bool uses(config::GenerationId id) const { return id == current_ || holders_[id] != 0; }

  void adopt(config::GenerationId id, const Generation& generation) {
    assert(!uses(id));
    generations_[current_ = id] = generation;
  }
  void hold(config::GenerationId id) { ++holders_[id]; }
  void release(config::GenerationId id) {
    assert(holders_[id] != 0);
    --holders_[id];
  }

 private:
  config::GenerationId current_ = 0;
  std::array<Generation, config::max_generations> generations_;
  std::array<std::uint32_t, config::max_generations> holders_{};
};

}  // namespace mehari::scf
