#include "records/writer.h"

#include <fmt/core.h>

#include "base/bell.h"
#include "base/errors.h"
#include "base/worker_thread.h"

namespace mehari::records {

RecordWriter::RecordWriter(const config::Config& config, const RecordLimits& limits) {
  if (!config.records.directory) return;
  const std::size_t cores = config.dataplane.call_cores.size();
  std::vector<std::vector<RecordQueue*>> shares(
      std::min<std::size_t>(config.records.writers, cores));
  for (std::size_t core = 0; core < cores; ++core)
    shares[core % shares.size()].push_back(&queues_.emplace_back(limits.queue_bytes));
  try {
    for (const auto& share : shares) pumps_.emplace_back(config, limits, share);
  } catch (const std::system_error& error) {
    throw UsageError(fmt::format("{}: records.directory: {}; name one that this user can write to",
                                 config.file.string(), error.what()));
  }
  // On a thread of its own, since a disk that hangs takes its writer with it.
  watcher_ = worker_thread("mehari-alarm", [this](const std::stop_token& stop) {
    for (bool last = false; !last;) {
      last = !pause(stop, 100ms);
      for (Pump& pump : pumps_) pump.watch(Clock::now());
    }
  });
  for (Pump& pump : pumps_)
    writers_.push_back(worker_thread("mehari-records", std::bind_front(&Pump::run, &pump)));
}

RecordQueue* RecordWriter::queue(std::size_t core_index) {
  return queues_.empty() ? nullptr : &queues_.at(core_index);
}

void RecordWriter::set_generation(config::GenerationId id, const config::Config& config) {
  for (Pump& pump : pumps_) pump.format().set_generation(id, config);
}

Instant RecordWriter::caught_up_at() const {
  Instant earliest = never;
  for (const Pump& pump : pumps_) earliest = std::min(earliest, pump.caught_up_at());
  return earliest;
}

std::string RecordWriter::fault() const {
  return std::ranges::any_of(queues_, &RecordQueue::is_failing)
             ? "the disk of the records is full, failing or does not answer"
             : "";
}

void RecordWriter::expect_stop(const std::function<bool()>& has_checkpoints) {
  for (Pump& pump : pumps_) pump.expect_stop(has_checkpoints);
}

bool RecordWriter::stop() {
  for (std::jthread& writer : writers_) writer.request_stop();
  writers_.clear();
  watcher_ = {};
  return std::ranges::all_of(pumps_, &Pump::has_stored_all);
}

void RecordWriter::list_counters(std::vector<CounterView>& views) const {
  static const Counters none;
  if (pumps_.empty()) views.push_back(none.view());
  for (const Pump& pump : pumps_) views.push_back(pump.counters().view());
}

}  // namespace mehari::records
