#include "records/writer.h"

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>
#include <spdlog/sinks/ostream_sink.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>
#include <unistd.h>

#include <map>
#include <numeric>
#include <set>
#include <thread>

#include "base/errors.h"
#include "records/disk_alarm.h"
#include "records/unclosed.h"
#include "tests/scratch_directory.h"

namespace {
std::atomic<int> syncs_to_fail = 0;
std::atomic<bool> syncs_hang = false;
}  // namespace

extern "C" int __real_fdatasync(int file);

// Fails as Linux does: what was written since the last sync is gone, and the next sync succeeds.
extern "C" int __wrap_fdatasync(int file) {
  static std::atomic<off_t> confirmed = 0;
  syncs_hang.wait(true);
  const off_t size = lseek(file, 0, SEEK_END);
  if (syncs_to_fail == 0) {
    confirmed = size;
    return __real_fdatasync(file);
  }
  --syncs_to_fail;
  if (ftruncate(file, confirmed) == 0 && ftruncate(file, size) == 0) errno = EIO;
  return -1;
}

namespace mehari::records {
namespace {

namespace fs = std::filesystem;

// The kernel takes a write up to the limit and refuses the rest, as on a full disk.
class FullDisk {
 public:
  explicit FullDisk(rlim_t bytes) {
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit{bytes, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  ~FullDisk() { setrlimit(RLIMIT_FSIZE, &before_); }

 private:
  rlimit before_{};
};

class HungDisk {
 public:
  HungDisk() { syncs_hang = true; }
  ~HungDisk() {
    syncs_hang = false;
    syncs_hang.notify_all();
  }
};

template <typename Condition>
bool eventually(const Condition& condition) {
  for (int i = 0; i < 20'000; ++i) {
    if (condition()) return true;
    std::this_thread::sleep_for(1ms);
  }
  return false;
}

// Records are told apart by their service keys.
using Keys = std::vector<std::uint32_t>;

Keys keys_below(std::uint32_t count) {
  Keys keys(count);
  std::iota(keys.begin(), keys.end(), 0);
  return keys;
}

class Records : public testing::Test {
 protected:
  Records() {
    config.node.name = "scp1";
    config.records.directory = folder.path() / "spool" / "records";
    spdlog::set_default_logger(std::make_shared<spdlog::logger>(
        "test", std::make_shared<spdlog::sinks::ostream_sink_mt>(log)));
  }
  ~Records() override {
    writer.reset();
    spdlog::set_default_logger(std::make_shared<spdlog::logger>("silent"));
  }

  void start() { writer.emplace(config, limits); }

  void offer(std::uint32_t first, std::uint32_t end, std::size_t core = 0) {
    for (std::uint32_t key = first; key < end; ++key) {
      while (!writer->queue(core)->offer({.call_id = key, .service_key = key}))
        std::this_thread::sleep_for(1ms);
    }
  }

  std::uint64_t counter(std::string_view name) const {
    std::vector<CounterView> views;
    writer->list_counters(views);
    std::uint64_t sum = 0;
    for (const CounterView& view : views) {
      const auto info = std::ranges::find(view.info, name, &CounterInfo::name);
      sum += view.values[info - view.info.begin()].get();
    }
    return sum;
  }

  bool reaches(std::string_view name, std::uint64_t value) const {
    return eventually([&] { return counter(name) == value; });
  }

  std::set<fs::path> files() const {
    const fs::directory_iterator folder_files(*config.records.directory);
    return {begin(folder_files), end(folder_files)};
  }

  static bool is_open(const fs::path& file) { return file.stem().extension() == ".open"; }

  fs::path leave(const std::string& name, std::string_view text) const {
    fs::create_directories(*config.records.directory);
    return folder.write("spool/records/" + name, text);
  }

  static std::string text_of(const fs::path& file) {
    return (std::ostringstream() << std::ifstream(file).rdbuf()).str();
  }

  std::size_t logged(std::string_view words) const {
    std::size_t count = 0;
    const std::string text = log.str();
    for (auto at = text.find(words); at != text.npos; at = text.find(words, at + 1)) ++count;
    return count;
  }

  // In the order of the files' names. Every line must be whole, and its id its own.
  Keys stored() const {
    Keys keys;
    std::set<std::string> ids;
    for (const fs::path& file : files()) {
      std::ifstream in(file);
      for (std::string line; std::getline(in, line);) {
        EXPECT_FALSE(in.eof()) << "no newline after " << line;
        const auto record = nlohmann::json::parse(line);
        EXPECT_TRUE(ids.insert(record.at("id").get<std::string>()).second);
        keys.push_back(record.at("service_key"));
      }
    }
    return keys;
  }

  ScratchDirectory folder;
  std::ostringstream log;
  config::Config config;
  RecordLimits limits{.queue_bytes = 1 << 16, .retry_interval = 1ms, .slow_disk = 1h};
  std::optional<RecordWriter> writer;
};

TEST_F(Records, FromSeveralCoresAreEachStoredOnce) {
  config.dataplane.call_cores = {4, 5};
  start();
  {
    const std::jthread other([this] { offer(0, 1500, 1); });
    offer(1500, 3000, 0);
  }
  EXPECT_TRUE(writer->stop());
  Keys keys = stored();
  std::ranges::sort(keys);
  EXPECT_EQ(keys, keys_below(3000));
  EXPECT_EQ(counter("stored"), 3000);
}

TEST_F(Records, AreAllDrainedByStop) {
  limits.queue_bytes = 4 << 20;
  start();
  offer(0, 7000);
  EXPECT_TRUE(writer->stop());
  EXPECT_EQ(counter("stored"), 7000);
}

TEST_F(Records, ReachTheDiskWhileTheNodeRuns) {
  start();
  offer(0, 1);
  ASSERT_TRUE(eventually([this] { return counter("stored") == 1; }));
  EXPECT_EQ(stored(), keys_below(1));
}

TEST_F(Records, RotateBySizeInTheOrderOfTheirNames) {
  config.records.max_size = 100'000;
  start();
  for (std::uint32_t first = 0; first < 5000; first += 1000) {
    offer(first, first + 1000);
    ASSERT_TRUE(eventually([&] { return counter("stored") == first + 1000; }));
  }
  EXPECT_TRUE(writer->stop());
  EXPECT_GT(files().size(), 2);
  EXPECT_EQ(counter("files"), files().size());
  EXPECT_EQ(stored(), keys_below(5000));
  for (const fs::path& file : files()) {
    EXPECT_FALSE(is_open(file));
    EXPECT_LT(fs::file_size(file), 100'500);
    EXPECT_TRUE(fs::file_size(file) >= 100'000 || file == *files().rbegin());
  }
}

TEST_F(Records, RotateByAgeWithNoFurtherRecord) {
  config.records.max_age = 50ms;
  start();
  for (std::uint32_t key = 0; key < 2; ++key) {
    offer(key, key + 1);
    ASSERT_TRUE(reaches("stored", key + 1));
    ASSERT_TRUE(eventually([this] { return std::ranges::none_of(files(), is_open); }));
    EXPECT_EQ(files().size(), key + 1);
  }
  EXPECT_EQ(stored(), keys_below(2));
}

TEST_F(Records, AreSyncedAtTheirInterval) {
  config.records.sync_interval = 1h;
  start();
  offer(0, 1);
  ASSERT_TRUE(reaches("stored", 1));
  offer(1, 2);
  ASSERT_TRUE(
      eventually([this] { return std::ranges::count(text_of(*files().begin()), '\n') == 2; }));
  EXPECT_EQ(counter("stored"), 1);
  EXPECT_TRUE(is_open(*files().begin()));
  EXPECT_TRUE(writer->stop());
  EXPECT_EQ(counter("stored"), 2);
  EXPECT_FALSE(is_open(*files().begin()));
}

TEST_F(Records, ThatACrashLeftOpenAreCutToWholeLinesAndClosed) {
  const std::string whole = "{\"a\":1}\n{\"a\":2}\n";
  const std::string tails[] = {"", "{\"a\":", std::string(9000, 'x'),
                               std::string(5000, '\0') + "3}\n{"};
  for (const std::string& tail : tails) {
    const fs::path open = leave("scp1-20280301T090000Z-000001.open.jsonl", whole + tail);
    leave("scp1-20280301T090000Z-000002.open.jsonl", tail);
    start();
    EXPECT_TRUE(writer->stop());
    const fs::path closed = open.parent_path() / "scp1-20280301T090000Z-000001.jsonl";
    EXPECT_EQ(files(), std::set{closed});
    EXPECT_EQ(text_of(closed), whole);
    EXPECT_EQ(counter("recovered_files"), 2);
    fs::remove(closed);
  }
}

TEST_F(Records, OfAnotherNodeAreLeftOpen) {
  const fs::path other = leave("scp1-b-20280301T090000Z-000001.open.jsonl", "");
  start();
  offer(0, 1);
  ASSERT_TRUE(reaches("stored", 1));
  const auto before = files();
  RecordWriter namesake(config, limits);
  EXPECT_TRUE(namesake.stop());
  EXPECT_EQ(files(), before);
  offer(1, 2);
  EXPECT_TRUE(writer->stop());
  EXPECT_TRUE(fs::exists(other));
  EXPECT_EQ(stored(), keys_below(2));
}

TEST_F(Records, WaitOutAHungDiskUnderOneAlarm) {
  limits.slow_disk = 20ms;
  limits.calm = 500ms;
  start();
  std::uint32_t accepted = 1;
  {
    const HungDisk hung;
    offer(0, 1);
    ASSERT_TRUE(reaches("alarms", 1));
    EXPECT_EQ(counter("disk_failures"), 0);  // and the queue is empty, so only the wait raised it
    while (writer->queue(0)->offer({.service_key = accepted})) ++accepted;
    EXPECT_EQ(counter("alarms"), 1);
    EXPECT_EQ(counter("alarms_cleared"), 0);
  }
  ASSERT_TRUE(reaches("alarms_cleared", 1));
  EXPECT_TRUE(writer->stop());
  EXPECT_EQ(stored(), keys_below(accepted));
}

TEST_F(Records, RaiseTheAlarmAsTheirQueueFills) {
  limits.slow_disk = 1h;
  start();
  {
    const HungDisk hung;
    while (writer->queue(0)->offer({})) continue;
    ASSERT_TRUE(reaches("alarms", 1));
  }
  EXPECT_TRUE(writer->stop());
  EXPECT_EQ(counter("alarms"), 1);
  EXPECT_EQ(counter("disk_failures"), 0);
}

TEST_F(Records, LogTheirAlarmOnceWithItsFirstCause) {
  records::Counters counters;
  records::DiskAlarm alarm(5s, counters);
  alarm.trouble("the disk is slow", Instant{});
  alarm.trouble("the disk is full", Instant{} + 1s);
  for (const auto time : {5s, 6s, 7s}) alarm.review(Instant{} + time);
  EXPECT_EQ(logged("alarm raised"), 1);
  EXPECT_EQ(logged("alarm raised: the disk is slow"), 1);
  EXPECT_EQ(logged("alarm cleared"), 1);
}

TEST_F(Records, HaveASeriesOfFilesForEachWriter) {
  config.dataplane.call_cores = {4, 5, 6};
  config.records.writers = 2;
  start();
  for (std::uint32_t core = 0; core < 3; ++core) offer(100 * core, 100 * core + 100, core);
  EXPECT_TRUE(writer->stop());
  Keys keys = stored();
  std::ranges::sort(keys);
  EXPECT_EQ(keys, keys_below(300));
  EXPECT_EQ(files().size(), 2);
  EXPECT_EQ(counter("stored"), 300);
}

TEST_F(Records, StayInAnOpenFileUntilTheirCheckpointsAreErased) {
  config.records.max_size = 1;
  RecordQueue queue(1 << 16);
  Pump pump(config, limits, {&queue});
  ASSERT_TRUE(queue.offer({.call_id = 7ULL << 32 | 9}, true));
  ASSERT_TRUE(queue.offer({.call_id = 8, .part = Part::supplement}));
  pump.turn();
  EXPECT_EQ(queue.stored(), 1);
  EXPECT_EQ(queue.awaited(), 1);
  std::map<std::uint64_t, bool> found;
  scan_unclosed_files(config, [&](std::uint64_t id, bool adds) { found[id] = adds; });
  EXPECT_EQ(found, (std::map<std::uint64_t, bool>{{7ULL << 32 | 9, false}, {8, true}}));

  queue.note_erased(1);
  pump.turn();
  EXPECT_EQ(std::ranges::count_if(files(), is_open), 0);
  EXPECT_EQ(stored().size(), 2);
}

TEST_F(Records, ThatTheCheckpointsKeepDoNotGoToTheLog) {
  start();
  const FullDisk full(0);
  writer->expect_stop([] { return true; });
  ASSERT_TRUE(writer->queue(0)->offer({.service_key = 1}, true));
  ASSERT_TRUE(writer->queue(0)->offer({.service_key = 2}));
  ASSERT_TRUE(eventually([this] { return !writer->fault().empty(); }));
  EXPECT_FALSE(writer->stop());
  EXPECT_EQ(logged("unstored {"), 1);
  EXPECT_EQ(logged(R"("service_key":2)"), 1);
  EXPECT_EQ(logged("1 wait in the checkpoints"), 1);
}

TEST_F(Records, OfAnEarlierRunAreKept) {
  for (std::uint32_t run = 0; run < 3; ++run) {
    start();
    offer(run, run + 1);
    EXPECT_TRUE(writer->stop());
  }
  EXPECT_EQ(stored(), keys_below(3));
}

TEST_F(Records, LeaveNoEmptyFile) {
  start();
  EXPECT_TRUE(writer->stop());
  EXPECT_TRUE(files().empty());
}

TEST_F(Records, StayInTheirDirectoryWhateverTheNodesName) {
  config.node.name = "../a b";
  start();
  ASSERT_EQ(files().size(), 1);
  EXPECT_TRUE(files().begin()->filename().string().starts_with("___a_b-2"));
  EXPECT_EQ(files().begin()->extension(), ".jsonl");
}

TEST_F(Records, GoToANewFileWhenTheirsIsDeleted) {
  start();
  fs::remove_all(*config.records.directory);
  offer(0, 5);
  EXPECT_TRUE(writer->stop());
  EXPECT_EQ(stored(), keys_below(5));
}

TEST_F(Records, WaitOutAFullDiskAndPushBack) {
  start();
  std::uint32_t accepted = 10;
  bool failed = false;
  {
    const FullDisk full(1000);
    offer(0, accepted);
    failed = eventually([this] { return counter("disk_failures") > 2; });
    EXPECT_EQ(counter("alarms"), 1);
    while (accepted < 10'000 && writer->queue(0)->offer({.service_key = accepted})) ++accepted;
  }
  EXPECT_TRUE(failed);
  EXPECT_LT(accepted, 1000);
  offer(accepted, 1000);
  EXPECT_TRUE(writer->stop());
  EXPECT_EQ(stored(), keys_below(1000));
  EXPECT_EQ(counter("alarms"), 1);
}

TEST_F(Records, AreWrittenAnewAfterAFailedSync) {
  start();
  offer(0, 5);
  ASSERT_TRUE(eventually([this] { return counter("stored") == 5; }));
  syncs_to_fail = 3;
  offer(5, 20);
  EXPECT_TRUE(writer->stop());
  EXPECT_EQ(counter("disk_failures"), 3);
  EXPECT_EQ(stored(), keys_below(20));
}

TEST_F(Records, GoToTheLogIfTheDiskIsStillFullAtTheEnd) {
  start();
  bool all_stored = true;
  {
    const FullDisk full(1500);
    offer(0, 100);
    all_stored = writer->stop();
  }
  EXPECT_FALSE(all_stored);
  Keys keys = stored();
  EXPECT_EQ(keys.size(), 3);
  EXPECT_EQ(counter("drop_unstored"), 97);
  std::istringstream lines(log.str());
  for (std::string line; std::getline(lines, line);) {
    if (line.find("unstored {") == std::string::npos) continue;
    keys.push_back(nlohmann::json::parse(line.substr(line.find('{'))).at("service_key"));
  }
  EXPECT_EQ(keys, keys_below(100));
}

TEST_F(Records, ThatWaitForTheQueueGoToTheLogTooOnceAStopIsExpected) {
  limits.queue_bytes = 4096;
  start();
  const FullDisk full(0);
  writer->expect_stop();
  for (std::uint32_t key = 0; key < 500; ++key) {
    ASSERT_TRUE(eventually([&] { return writer->queue(0)->offer({.service_key = key}); }));
  }
  EXPECT_FALSE(writer->stop());
  EXPECT_EQ(counter("drop_unstored"), 500);
}

TEST_F(Records, NeedADirectoryThatCanBeWritten) {
  config.file = "node.toml";
  config.records.directory = folder.write("plain", "") / "records";
  try {
    start();
    FAIL() << "started";
  } catch (const UsageError& error) {
    EXPECT_EQ(error.what(), "node.toml: records.directory: cannot create " +
                                config.records.directory->string() +
                                ": Not a directory; name one that this user can write to");
  }
}

TEST_F(Records, AreDiscardedWhenDisabled) {
  config.records.directory.reset();
  start();
  EXPECT_EQ(writer->queue(0), nullptr);
  EXPECT_TRUE(writer->stop());
  EXPECT_TRUE(fs::is_empty(folder.path()));
}

}  // namespace
}  // namespace mehari::records
