#include "sim/load/sweep_page.h"

#include <fmt/format.h>

#include <cmath>

#include "base/printable.h"

namespace mehari::sim {
namespace {

constexpr std::string_view page_head = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Load report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; background: #fff;
       max-width: 70em; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em } h2 { font-size: 1.15em; margin-top: 2em }
.top { font-size: 1.3em; margin-bottom: .3em }
.warning { background: #fef3c7; border-left: 4px solid #b45309; padding: .5em .8em }
.scrolls { overflow-x: auto }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .25em .6em; border-bottom: 1px solid #dde2e7; text-align: left;
         vertical-align: top }
.trials { width: 100% }
.trials th, .trials td { text-align: right; white-space: nowrap }
.trials tr > :last-child { text-align: left; white-space: normal }
.setup td { overflow-wrap: anywhere } .setup th { white-space: nowrap }
.failed { background: #fdf0ef }
svg { width: 100%; max-width: 860px; font-size: 13px }
</style>
<h1>Load report</h1>
)";

constexpr std::string_view page_method = R"(<h2>Method</h2>
<p>The load is open loop: calls start on a fixed schedule, whatever the SCP does. A call's latency
runs from when it was due until its first answer, so a late start counts against it. The
percentiles are over the completed calls, and are up to 1.6% too high.</p>
<p>Every answer is checked. A simulated switch plays and judges the first call of each kind. A
replayed call repeats that one, and must get the same answers byte for byte; otherwise the switch
takes it over.</p>
<p>A trial passes if every call completes and its p99 is at most {}. The search doubles or halves
the rate, and then narrows it to 5%. A rate fails after two trials. The curve has one more trial at
each tenth of the top trial's rate. Throughput is the completed calls a second, over the time until each
had its first answer, so a backlog at the end of a trial lowers it.</p>
<p>Lag is the furthest that the generator fell behind its schedule, less its waits for a congested
link. It is part of the latency. A failed trial is put down to the generator if its lag was
above {} before any call had failed.</p>
</html>
)";

struct Percentile {
  std::string_view name;
  double share;
  std::string_view colour;
  std::string_view dashes;
};
// From the top of the plot down.
constexpr Percentile percentiles[] = {{"p99.9", 0.999, "#b45309", "2 4"},
                                      {"p99", 0.99, "#1d4ed8", "7 4"},
                                      {"p50", 0.5, "#0f766e", "none"}};

std::string as_text(std::string_view given) {
  std::string text;
  for (const char each : printable(given)) {
    switch (each) {
      case '&': text += "&amp;"; break;
      case '<': text += "&lt;"; break;
      case '>': text += "&gt;"; break;
      default: text += each;
    }
  }
  return text;
}

std::string grouped(std::uint64_t count) { return fmt::to_string(fmt::group_digits(count)); }

std::string readable(double rate) {
  return rate < 100 ? fmt::format("{:.3g}", rate)
                    : grouped(static_cast<std::uint64_t>(std::llround(rate)));
}

std::string readable(Duration time) {
  const auto [count, unit] = time < 999'500ns   ? std::pair(time / 1.0us, "µs")
                             : time < 999'500us ? std::pair(time / 1.0ms, "ms")
                                                : std::pair(time / 1.0s, "s");
  return fmt::format("{} {}", readable(static_cast<double>(count)), unit);
}

// Throughput across, and latency upwards in powers of ten.
class Plot {
 public:
  // Each of `trials` has completed a call, and the last is the fastest.
  explicit Plot(std::vector<const Trial*> trials) : trials_(std::move(trials)) {
    for (const Trial* trial : trials_) {
      lowest_ = std::min(lowest_, static_cast<int>(std::floor(power_of(*trial, 0.5))));
      highest_ = std::max(highest_, static_cast<int>(std::floor(power_of(*trial, 0.999))) + 1);
    }
    const double least_step = trials_.back()->rate / 7;
    const double decade = std::pow(10, std::floor(std::log10(least_step)));
    for (const double factor : {10, 5, 2, 1}) {
      if (factor * decade >= least_step) step_ = factor * decade;
    }
    steps_ = static_cast<int>(std::ceil(trials_.back()->rate / step_));
  }

  std::string draw() const {
    std::string svg = fmt::format(
        R"(<svg viewBox="0 0 {} {}" role="img" aria-label="Latency against throughput">)"
        "\n",
        right + 70, bottom + 52);
    svg += axes();
    double label_y = 0;
    for (const Percentile& percentile : percentiles) {
      const Trial& last = *trials_.back();
      label_y = std::max(label_y + 15, y_of(power_of(last, percentile.share)) + 4);
      svg += curve(percentile) + label(x_of(last.throughput()) + 10, label_y, "start",
                                       percentile.name, percentile.colour);
    }
    return svg + "</svg>\n";
  }

 private:
  static constexpr double left = 80;
  static constexpr double right = 780;
  static constexpr double top = 34;
  static constexpr double bottom = 370;

  static double power_of(const Trial& trial, double share) {
    return std::log10(
        static_cast<double>(std::max<Duration>(trial.figures.latency.quantile(share), 1ns) / 1ns));
  }
  double x_of(double rate) const { return left + (right - left) * rate / (step_ * steps_); }
  double y_of(double power) const {
    return bottom - (bottom - top) * (power - lowest_) / (highest_ - lowest_);
  }

  static std::string label(double x, double y, std::string_view anchor, std::string_view text,
                           std::string_view colour = "#3e4c59") {
    return fmt::format(R"(<text x="{:.0f}" y="{:.0f}" text-anchor="{}" fill="{}">{}</text>)"
                       "\n",
                       x, y, anchor, colour, text);
  }

  std::string axes() const {
    std::string grid;
    std::string labels =
        label(0, 14, "start", "Latency, from when a call was due") +
        label((left + right) / 2, bottom + 44, "middle", "Throughput, in completed calls a second");
    for (int power = lowest_; power <= highest_; ++power) {
      for (const int factor : {1, 2, 5}) {
        if (factor != 1 && (power == highest_ || highest_ - lowest_ > 3)) continue;
        const double y = y_of(power + std::log10(factor));
        grid += fmt::format("M{} {:.0f}H{}", left, y, right);
        labels += label(left - 8, y + 4, "end",
                        readable(Duration(std::llround(factor * std::pow(10, power)))));
      }
    }
    for (int step = 0; step <= steps_; ++step) {
      const double x = x_of(step * step_);
      grid += fmt::format("M{:.0f} {}V{}", x, top, bottom);
      labels += label(x, bottom + 20, "middle", readable(step * step_));
    }
    return fmt::format("<path d=\"{}\" stroke=\"#dde2e7\"/>\n{}", grid, labels);
  }

  std::string curve(const Percentile& percentile) const {
    std::string points;
    std::string marks;
    for (const Trial* trial : trials_) {
      const double x = x_of(trial->throughput());
      const double y = y_of(power_of(*trial, percentile.share));
      points += fmt::format("{:.1f},{:.1f} ", x, y);
      marks += fmt::format(
          R"(<circle cx="{:.1f}" cy="{:.1f}" r="3.5" stroke="{}" fill="{}">)"
          "<title>{} {} at {} calls/s offered</title></circle>\n",
          x, y, percentile.colour, trial->passed ? percentile.colour : "#fff", percentile.name,
          readable(trial->figures.latency.quantile(percentile.share)), readable(trial->rate));
    }
    return fmt::format(
        R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="2" stroke-dasharray="{}"/>)"
        "\n{}",
        points, percentile.colour, percentile.dashes, marks);
  }

  std::vector<const Trial*> trials_;
  int lowest_ = INT_MAX;  // powers of ten, of nanoseconds
  int highest_ = 0;
  double step_ = 1;
  int steps_ = 1;
};

std::string outcome_of(const Trial& trial) {
  if (trial.passed) return "passed";
  const LoadFigures& figures = trial.figures;
  std::string text = figures.completed == figures.started ? "failed: too slow"
                     : figures.first_fault.empty()        ? "failed: calls were gapped"
                                                   : "failed: " + as_text(figures.first_fault);
  return trial.generator_lagged ? text + "; the generator lagged" : text;
}

std::string table_of(const std::vector<const Trial*>& trials) {
  std::string html =
      "<div class=\"scrolls\"><table "
      "class=\"trials\">\n<tr><th>offered<th>throughput<th>started<th>completed"
      "<th>replayed<th>lost<th>wrong<th>gapped<th>p50<th>p99<th>p99.9<th>lag<th>result\n";
  for (const Trial* trial : trials) {
    const LoadFigures& figures = trial->figures;
    html += fmt::format("<tr{}><td>{}", trial->passed ? "" : " class=\"failed\"",
                        readable(trial->rate));
    html += "<td>" + readable(trial->throughput());
    for (const std::uint64_t count : {figures.started, figures.completed, figures.replayed,
                                      figures.lost, figures.wrong, figures.gapped}) {
      html += "<td>" + grouped(count);
    }
    for (const double share : {0.5, 0.99, 0.999}) {
      html += "<td>" + (figures.completed != 0 ? readable(figures.latency.quantile(share)) : "–");
    }
    html += fmt::format("<td>{}<td>{}\n", readable(figures.lag), outcome_of(*trial));
  }
  return html + "</table></div>\n";
}

std::string curve_section(const std::vector<const Trial*>& trials) {
  std::vector<const Trial*> drawn = trials;
  std::erase_if(drawn, [](const Trial* trial) { return trial->figures.completed == 0; });
  if (drawn.empty()) return {};
  const auto failed = std::ranges::count(trials, false, &Trial::passed);
  return "<h2>Latency against throughput</h2>\n" + Plot(drawn).draw() +
         (failed == 0 ? ""
                      : fmt::format("<p class=\"warning\">{} of the trials below the top rate "
                                    "failed. Their marks are hollow.</p>\n",
                                    failed)) +
         table_of(trials);
}

}  // namespace

std::string to_html(const Sweep& sweep, const std::vector<SetupRow>& setup) {
  std::string html(page_head);
  const Trial* top = sweep.top();
  if (top != nullptr) {
    html += fmt::format(
        "<p class=\"top\">Top rate: <b>{} calls a second</b> of {} offered, with a p99 of {}</p>\n",
        readable(top->throughput()), readable(top->rate),
        readable(top->figures.latency.quantile(0.99)));
  }
  const bool is_firm = top != nullptr && sweep.limit() == Sweep::Limit::scp;
  html += fmt::format("<p{}>{}</p>\n", is_firm ? "" : " class=\"warning\"", conclusion_of(sweep));
  if (sweep.next()) html += "<p class=\"warning\">The run was interrupted.</p>\n";
  html += curve_section(sweep.curve());

  std::vector<const Trial*> searched;
  searched.reserve(sweep.searched().size());
  for (const Trial& trial : sweep.searched()) searched.push_back(&trial);
  html += "<h2>The search, in order</h2>\n" + table_of(searched);

  html += "<h2>Set-up</h2>\n<table class=\"setup\">\n";
  for (const auto& [name, value] : setup) {
    html += fmt::format("<tr><th>{}<td>{}\n", as_text(name), as_text(value));
  }
  return html + "</table>\n" +
         fmt::format(page_method, readable(sweep.max_p99()), readable(sweep.max_p99() / 2));
}

}  // namespace mehari::sim
