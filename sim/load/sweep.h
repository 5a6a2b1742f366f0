// The trials that find an SCP's top rate, and then its latency below that rate.
#pragma once

#include "sim/load/load.h"
#include "sim/load/rate_search.h"

namespace mehari::sim {

struct Trial {
  // Completed calls a second, over the time until each had its first answer. Unlike
  // LoadFigures::rate(), it leaves out the talk of the last calls.
  double throughput() const;

  double rate = 0;  // as offered
  LoadFigures figures;
  bool passed = false;
  // It failed, and the generator's own lag is enough to explain that.
  bool generator_lagged = false;
};

class Sweep {
 public:
  static constexpr unsigned curve_points = 10;

  // What kept the top rate from being higher. It is unknown if no higher one was tried.
  enum class Limit : std::uint8_t { unknown, scp, generator };

  // With `draws_curve`, the search is followed by a trial at each tenth of the top rate.
  Sweep(double first_rate, Duration max_p99, bool draws_curve)
      : search_(first_rate), max_p99_(max_p99), draws_curve_(draws_curve) {}

  // The rate of the next trial. Nothing once all are done.
  std::optional<double> next() const;
  const Trial& conclude(const LoadFigures& figures);

  // The fastest trial of the search that passed, or null.
  const Trial* top() const;
  Limit limit() const;
  Duration max_p99() const { return max_p99_; }
  // In the order in which they ran.
  const std::vector<Trial>& searched() const { return searched_; }
  // By rate, up to the top trial.
  std::vector<const Trial*> curve() const;

 private:
  RateSearch search_;
  Duration max_p99_;
  bool draws_curve_;
  std::vector<Trial> searched_;
  std::vector<Trial> below_top_;
};

// Each is one line with no line end.
std::string to_text(const Trial& trial);
std::string conclusion_of(const Sweep& sweep);

}  // namespace mehari::sim
