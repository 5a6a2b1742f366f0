// Moves the records of some call cores from their queues to one series of files.
#pragma once

#include <deque>
#include <stop_token>

#include "records/disk_alarm.h"
#include "records/files.h"
#include "records/format.h"
#include "records/queue.h"

namespace mehari::records {

struct RecordLimits {
  std::size_t queue_bytes = 16 << 20;  // for each call core
  Duration retry_interval = 200ms;     // while the disk fails
  int retries_at_stop = 10;
  Duration slow_disk = 2s;   // a write or a sync that takes this long raises the alarm
  Duration hung_disk = 10s;  // and after this long the disk counts as failing
  Duration calm = 5s;        // with no trouble, until the alarm clears
  std::function<Moment()> clock = Moment::now;
};

// Of the copies that wait for a cluster's stream.
FileNames spool_names(const config::Config& config);

class Pump {
 public:
  // Throws std::system_error if the directory cannot be written.
  Pump(const config::Config& config, const RecordLimits& limits, std::vector<RecordQueue*> queues);

  // The writer's thread. It ends by storing all that the queues have.
  void run(const std::stop_token& stop);
  // One turn of run(). True if there may be more.
  bool turn();
  bool has_stored_all() const { return !has_spilt_; }

  // Any other control thread.
  void watch(Instant now);
  void expect_stop(const std::function<bool()>& has_checkpoints);
  RecordFormat& format() { return format_; }
  Instant caught_up_at() const { return caught_up_at_; }
  const Counters& counters() const { return counters_; }

 private:
  // Of a line that is not yet confirmed.
  struct Line {
    std::uint16_t queue = 0;
    bool is_checkpointed = false;
  };

  void drain(const std::stop_token& stop);
  void close();
  bool collect();
  void store(bool sync);
  void confirm_lines();
  void close_finished_files();
  template <typename Step>
  bool attempt(const Step& step);
  void spill_to_log(const std::stop_token& stop);

  RecordLimits limits_;
  Counters counters_;
  DiskAlarm alarm_;
  RecordFormat format_;
  RecordFiles files_;
  config::Records spool_settings_;
  std::optional<RecordFiles> spool_;
  std::vector<RecordQueue*> queues_;
  std::vector<std::uint64_t> stored_;  // of each queue's checkpointed records
  std::deque<Line> lines_;
  std::uint64_t confirmed_ = 0;
  std::size_t closing_ = 0;  // files that wait for erasures
  Instant close_by_;
  bool has_spilt_ = false;
  std::function<bool()> has_checkpoints_ = [] { return false; };
  std::atomic<bool> failing_ = false;
  std::atomic<bool> stopping_ = false;
  std::atomic<Instant> at_disk_since_ = never;
  std::atomic<Instant> caught_up_at_ = Instant{};
};

}  // namespace mehari::records
