#include "sim/load/sweep.h"

#include <fmt/core.h>

namespace mehari::sim {

double Trial::throughput() const {
  if (figures.completed == 0) return 0;
  return static_cast<double>(figures.completed) /
         (static_cast<double>(figures.started) / rate +
          std::chrono::duration<double>(figures.overrun).count());
}

std::optional<double> Sweep::next() const {
  if (const auto rate = search_.next()) return rate;
  const std::size_t point = below_top_.size() + 1;
  if (!draws_curve_ || !search_.best() || point == curve_points) return std::nullopt;
  return *search_.best() * static_cast<double>(point) / curve_points;
}

const Trial& Sweep::conclude(const LoadFigures& figures) {
  const bool passed =
      figures.completed == figures.started && figures.latency.quantile(0.99) <= max_p99_;
  const Trial trial{*next(), figures, passed, !passed && figures.lag_before_fault > max_p99_ / 2};
  if (!search_.next()) return below_top_.emplace_back(trial);
  search_.conclude(passed);
  return searched_.emplace_back(trial);
}

const Trial* Sweep::top() const {
  const Trial* best = nullptr;
  for (const Trial& trial : searched_) {
    if (trial.passed) best = &trial;
  }
  return best;
}

// The next higher rate has had two trials. One that the generator kept up with shows the SCP's
// limit.
Sweep::Limit Sweep::limit() const {
  if (search_.next()) return Limit::unknown;
  const Trial* above = nullptr;
  for (const Trial& trial : searched_) {
    if (trial.rate <= search_.best().value_or(0)) continue;
    if (above == nullptr || std::pair(trial.rate, trial.generator_lagged) <
                                std::pair(above->rate, above->generator_lagged)) {
      above = &trial;
    }
  }
  if (above == nullptr) return Limit::unknown;
  return above->generator_lagged ? Limit::generator : Limit::scp;
}

std::vector<const Trial*> Sweep::curve() const {
  std::vector<const Trial*> trials;
  trials.reserve(curve_points);
  for (const Trial& trial : below_top_) trials.push_back(&trial);
  if (const Trial* last = top()) trials.push_back(last);
  return trials;
}

std::string to_text(const Trial& trial) {
  const LoadFigures& figures = trial.figures;
  std::string text = fmt::format("{:.0f} calls/s {}: {} of {} completed, p99 {} µs", trial.rate,
                                 trial.passed ? "passed" : "failed", figures.completed,
                                 figures.started, figures.latency.quantile(0.99) / 1us);
  if (trial.generator_lagged)
    text += fmt::format(", the generator {} µs behind", figures.lag / 1us);
  return text;
}

std::string conclusion_of(const Sweep& sweep) {
  if (sweep.top() == nullptr) return "No trial passed.";
  switch (sweep.limit()) {
    case Sweep::Limit::scp:
      return "The SCP was the limit: the next higher rate failed while the generator kept to its "
             "schedule.";
    case Sweep::Limit::generator:
      return "The generator was the limit: it fell behind its schedule at the next higher rate, so "
             "the SCP may take more. Give the generator more cores, or cores of its own.";
    default: return "The search ended before it found a limit, so the SCP may take more.";
  }
}

}  // namespace mehari::sim
