#include "ops/record_writer.h"

#include <pthread.h>
#include <spdlog/spdlog.h>

#include <csignal>
#include <deque>
#include <random>
#include <thread>

#include "base/errors.h"
#include "dataplane/channel.h"
#include "ops/record_files.h"
#include "ops/record_format.h"

namespace mehari::ops {
namespace {

using records::Counter;

constexpr Duration poll_interval = 10ms;
constexpr Duration sync_interval = 1s;
constexpr Duration complaint_interval = 10s;
constexpr std::size_t batch_records = 2048;   // from each queue, for one write
constexpr std::size_t sync_bytes = 32 << 20;  // bounds the memory held for unconfirmed lines

class DiscardingSink final : public scf::RecordSink {
 public:
  bool offer(const scf::Record&) override { return true; }
};

class Queue final : public scf::RecordSink {
 public:
  explicit Queue(std::size_t bytes) : channel_(bytes) {}

  bool offer(const scf::Record& record) override {
    if (!channel_.push(bytes_of(record))) return false;
    channel_.flush();
    return true;
  }

  bool take(scf::Record& record) {
    const Bytes bytes = channel_.pop();
    if (bytes.empty()) return false;
    std::memcpy(&record, bytes.data(), sizeof record);
    return true;
  }

 private:
  dataplane::Channel channel_;
};

std::uint64_t random_run_id() {
  std::random_device source;
  return std::uniform_int_distribution<std::uint64_t>()(source);
}

// Signals are the main thread's business; and SIGXFSZ, which a write beyond the file size limit
// raises, would end the process.
void become_record_thread() {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, nullptr);
  pthread_setname_np(pthread_self(), "mehari-records");
}

// Moves records from the queues to the files.
class Pump {
 public:
  Pump(const config::Config& config, const RecordLimits& limits, records::Counters& counters)
      : limits_(limits),
        counters_(counters),
        format_(config, random_run_id()),
        files_(*config.records.directory, config.node.name, limits.file_bytes, counters) {
    for (std::size_t i = 0; i < config.dataplane.call_cores.size(); ++i) {
      queues_.emplace_back(limits.queue_bytes);
    }
    thread_ = std::jthread([this](const std::stop_token& stop) {
      become_record_thread();
      run(stop);
      drain(stop);
    });
  }

  Queue& queue(std::size_t index) { return queues_.at(index); }
  void expect_stop() { stopping_ = true; }

 private:
  void run(const std::stop_token& stop) {
    while (!stop.stop_requested() && !(failing_ && stopping_)) {
      // While the disk fails, the queues are left to fill, and so push back on the cores.
      const bool more = !failing_ && collect();
      store(failing_ || sync_due());
      if (!more) std::this_thread::sleep_for(failing_ ? limits_.retry_interval : poll_interval);
    }
  }

  void drain(const std::stop_token& stop) {
    for (int retries = 0; retries <= limits_.retries_at_stop;) {
      const bool last = stop.stop_requested();
      const bool more = failing_ || collect() || !last;
      store(failing_ || !more || sync_due());
      if (failing_) {
        ++retries;
        std::this_thread::sleep_for(limits_.retry_interval);
      } else if (!more) {
        return;
      }
    }
    spill_to_log(stop);
  }

  // True if a queue may hold more.
  bool collect() {
    const TimeAnchor anchor = TimeAnchor::now();
    bool more = false;
    scf::Record record;
    for (Queue& source : queues_) {
      std::size_t taken = 0;
      for (; taken < batch_records && source.take(record); ++taken) {
        format_.append_line(files_.pending(), record, anchor);
      }
      more |= taken == batch_records;
    }
    return more;
  }

  bool sync_due() {
    return files_.file_full() || files_.pending().size() >= sync_bytes ||
           Clock::now() >= next_sync_;
  }

  void store(bool sync) {
    bool ok = attempt(&RecordFiles::write);
    if (sync) {
      ok &= attempt(&RecordFiles::sync);
      next_sync_ = Clock::now() + sync_interval;
    }
    if (ok && failing_) spdlog::info("records: the disk works again, and nothing was lost");
    failing_ = !ok;
  }

  bool attempt(void (RecordFiles::*step)()) {
    try {
      (files_.*step)();
      return true;
    } catch (const std::system_error& error) {
      counters_.add(Counter::disk_failures);
      if (!failing_ || Clock::now() >= next_complaint_) {
        spdlog::error("records: {}; keeping them in memory and trying again", error.what());
        next_complaint_ = Clock::now() + complaint_interval;
      }
      return false;
    }
  }

  // The log may well be on another disk: it is the last chance to keep a charge.
  void spill_to_log(const std::stop_token& stop) {
    for (bool more = true; more; files_.pending().clear()) {
      const bool last = stop.stop_requested();
      more = collect() || !last;
      for (std::string_view rest = files_.pending(); !rest.empty();) {
        const std::size_t end = rest.find('\n');
        spdlog::error("records: unstored {}", rest.substr(0, end));
        counters_.add(Counter::drop_unstored);
        rest.remove_prefix(end + 1);
      }
    }
    spdlog::critical("records: {} could not be stored; each is in the log above",
                     counters_[Counter::drop_unstored]);
  }

  RecordLimits limits_;
  records::Counters& counters_;
  RecordFormat format_;
  RecordFiles files_;
  std::deque<Queue> queues_;
  bool failing_ = false;
  std::atomic<bool> stopping_ = false;
  Instant next_sync_;
  Instant next_complaint_;
  std::jthread thread_;  // last, so that it has drained the queues before they go
};

}  // namespace

struct RecordWriter::State {
  records::Counters counters;
  DiscardingSink discard;
  std::optional<Pump> pump;
};

RecordWriter::RecordWriter(const config::Config& config, const RecordLimits& limits)
    : state_(std::make_unique<State>()) {
  if (!config.records.directory) return;
  try {
    state_->pump.emplace(config, limits, state_->counters);
  } catch (const std::system_error& error) {
    throw UsageError(fmt::format("{}: records.directory: {}; name one that this user can write to",
                                 config.file.string(), error.what()));
  }
}

RecordWriter::~RecordWriter() = default;

scf::RecordSink& RecordWriter::sink(std::size_t core_index) {
  if (!state_->pump) return state_->discard;
  return state_->pump->queue(core_index);
}

void RecordWriter::expect_stop() {
  if (state_->pump) state_->pump->expect_stop();
}

bool RecordWriter::stop() {
  state_->pump.reset();
  return state_->counters[Counter::drop_unstored] == 0;
}

CounterView RecordWriter::counters() const { return state_->counters.view(); }

}  // namespace mehari::ops
