#include "checkpoint/disk.h"

#include <gtest/gtest.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <csignal>
#include <fstream>
#include <random>

#include "base/errors.h"
#include "checkpoint/frame.h"
#include "tests/scratch_directory.h"

namespace mehari::checkpoint {
namespace {

namespace fs = std::filesystem;

using Values = std::map<std::uint64_t, std::string>;  // by call id

Values values_in(const Contents& contents) {
  Values values;
  contents.visit_all([&](const Entry& entry, const Source&) {
    if (!entry.body.empty()) values[entry.key.call_id] = text_in(entry.body);
  });
  return values;
}

// No file can grow meanwhile.
class FullDisk {
 public:
  FullDisk() {
    getrlimit(RLIMIT_FSIZE, &usual_);
    const rlimit full{1, usual_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &full);
  }
  FullDisk(const FullDisk&) = delete;
  FullDisk& operator=(const FullDisk&) = delete;
  ~FullDisk() { setrlimit(RLIMIT_FSIZE, &usual_); }

 private:
  rlimit usual_{};
};

// One core that keeps a text for each call.
class Checkpoints : public testing::Test {
 protected:
  Checkpoints() {
    spdlog::set_level(spdlog::level::off);
    std::signal(SIGXFSZ, SIG_IGN);
    start();
  }

  // Whatever has not been written is lost, as at a kill.
  void start(std::size_t room = 1 << 20) {
    disk.reset();
    auto folder = Folder::lock(directory);
    recovery = {};
    recovery.read(*folder);
    recovery.set_shared_apart(*folder);
    log.emplace(Log::Setup{true, true, room});
    disk.emplace(Disk::Setup{std::move(folder), recovery, {&*log}, 1s, 4096});
    values = values_in(recovery.contents);
    stamps.clear();
    for (const auto& [id, text] : values) log->adopt(stamps[id]);
    log->end_inheritance(1);
  }

  void put(std::uint64_t id, const std::string& text, Commit shared_at = 0) {
    log->put({id}, {shared_at}, body_of(values[id] = text), stamps[id]);
  }
  void erase(std::uint64_t id) {
    log->erase({id}, {}, stamps[id]);
    values.erase(id);
  }
  void write() {
    log->commit(now);
    disk->write();
  }
  void sweep_and_sync() {
    for (int round = 0; round < 4; ++round) {
      for (const auto& [id, text] : values) {
        if (log->is_due(stamps[id])) put(id, text);
      }
      write();
      disk->sync();
    }
  }

  std::vector<fs::path> files(std::string_view ending = ".checkpoints") const {
    std::vector<fs::path> paths;
    for (const auto& item : fs::directory_iterator(directory)) {
      if (item.path().extension() == ending) paths.push_back(item.path());
    }
    std::ranges::sort(paths);
    return paths;
  }
  static void wipe(const fs::path& file, std::size_t offset, std::size_t size) {
    size = std::min(size, fs::file_size(file) - offset);
    std::fstream(file, std::ios::in | std::ios::out).seekp(static_cast<std::streamoff>(offset))
        << std::string(size, '\x55');
  }

  ScratchDirectory scratch;
  fs::path directory = scratch.path() / "journal";
  Instant now{1h};
  Recovery recovery;
  std::optional<Log> log;
  std::optional<Disk> disk;
  Values values;
  std::map<std::uint64_t, Stamp> stamps;
};

TEST_F(Checkpoints, AreAllThereAfterAnyKillAndStaySmall) {
  std::mt19937 random(1);
  for (int step = 0; step < 3000; ++step) {
    const std::uint64_t id = random() % 40;
    random() % 3 == 0 ? erase(id)
                      : put(id, std::string(1 + random() % (step % 97 == 0 ? 30'000 : 300),
                                            static_cast<char>('a' + step % 26)));
    if (const std::uint64_t other = random() % 40; log->is_due(stamps[other]))
      put(other, values[other]);
    write();
    if (step % 50 == 0) disk->sync();
    if (step % 200 == 0) sweep_and_sync();
    if (random() % 150 != 0) continue;
    const Values expected = values;
    put(id, "never written");
    start();
    ASSERT_EQ(values, expected) << step;
    ASSERT_EQ(recovery.doubt, Doubt::none);
    ASSERT_EQ(recovery.damage, "");
  }
  sweep_and_sync();
  EXPECT_LE(files().size(), 3);
}

TEST_F(Checkpoints, AreNotCopiedForEverIfTheyAreLarge) {
  for (std::uint64_t id = 0; id < 100; ++id) {
    put(id, std::string(3000, 'a'));
    if (id % 10 == 9) sweep_and_sync();
  }
  for (int round = 0; round < 5; ++round) sweep_and_sync();
  const std::vector<fs::path> settled = files();
  sweep_and_sync();
  EXPECT_EQ(files(), settled);
}

TEST_F(Checkpoints, HoldBackWhatWaitsUntilTheyAreWritten) {
  put(1, "a");
  const Commit commit = log->next();
  log->commit(now);
  EXPECT_FALSE(log->is_stored(commit, {}));
  disk->write();
  EXPECT_TRUE(log->is_stored(commit, {}));
  EXPECT_FALSE(log->is_stored(commit, {.shared_at = commit}));
  EXPECT_FALSE(log->is_synced(commit));
  disk->sync();
  EXPECT_TRUE(log->is_synced(commit));
}

TEST_F(Checkpoints, LoseOnlyTheCommitThatAKillCutsShort) {
  put(1, "a");
  write();
  const auto size = fs::file_size(files().back());
  put(2, "b");
  put(3, "c");
  write();
  const fs::path file = files().back();
  for (auto cut = fs::file_size(file) - 1; cut >= size; --cut) {
    fs::resize_file(file, cut);
    start();
    EXPECT_EQ(values, (Values{{1, "a"}}));
    EXPECT_EQ(recovery.damage, "") << cut;
  }
}

TEST_F(Checkpoints, ThatAreWrittenTwiceOutliveAnyOnePage) {
  for (std::uint64_t id = 0; id < 4; ++id) {
    put(id, std::string(1500 * id + 1, 'x'));
    log->write_twice();
    write();
  }
  const Values expected = values;
  const fs::path file = files().front();
  fs::copy_file(file, scratch.path() / "sound");
  for (std::size_t page = 0; page * 4096 < fs::file_size(file); ++page) {
    fs::copy_file(scratch.path() / "sound", file, fs::copy_options::overwrite_existing);
    wipe(file, page * 4096, 4096);
    start();
    EXPECT_EQ(values, expected) << page;
    EXPECT_EQ(recovery.doubt, Doubt::none) << page;
  }
  EXPECT_EQ(files(".damaged").size(), 1);
}

TEST_F(Checkpoints, AreInDoubtAfterDamageUntilTheyAreWrittenAnew) {
  for (std::uint64_t id = 0; id < 3; ++id) {
    put(id, std::string(100, 'x'));
    write();
  }
  wipe(files().front(), 250, 10);
  for (int starts = 0; starts < 2; ++starts) {
    start();
    EXPECT_EQ(values.size(), 2);
    EXPECT_EQ(recovery.doubt, Doubt::gap);
    EXPECT_NE(recovery.damage.find("may be lost"), std::string::npos);
  }
  sweep_and_sync();
  start();
  EXPECT_EQ(values.size(), 2);
  EXPECT_EQ(recovery.doubt, Doubt::none);
}

TEST_F(Checkpoints, AreInDoubtAfterAPowerCutButNotAfterAStop) {
  put(1, "a");
  write();
  std::ofstream(directory / "state") << "running another-kernel\n";
  start();
  EXPECT_EQ(recovery.doubt, Doubt::power_cut);
  sweep_and_sync();
  EXPECT_TRUE(disk->stop());
  start();
  EXPECT_EQ(recovery.doubt, Doubt::none);
  EXPECT_EQ(values, (Values{{1, "a"}}));
}

TEST_F(Checkpoints, AreWrittenAnewWhenTheirFolderIsRemoved) {
  put(1, "a");
  write();
  fs::remove_all(directory);
  put(2, "b");
  sweep_and_sync();
  start();
  EXPECT_EQ(values, (Values{{1, "a"}, {2, "b"}}));
  EXPECT_EQ(recovery.doubt, Doubt::none);
}

TEST_F(Checkpoints, HoldNothingBackOnAFullDiskAndAreMendedAfterIt) {
  put(1, "a");
  put(2, "b");
  write();
  {
    const FullDisk full;
    erase(1);
    put(3, "c");
    sweep_and_sync();
  }
  EXPECT_NE(disk->fault().find("File too large"), std::string::npos);
  EXPECT_FALSE(log->keeps_up());
  EXPECT_TRUE(log->is_stored(log->next(), {}));
  EXPECT_FALSE(fs::exists(directory / "state"));

  sweep_and_sync();
  EXPECT_TRUE(log->keeps_up());
  start();
  EXPECT_EQ(values, (Values{{2, "b"}, {3, "c"}}));
  EXPECT_EQ(recovery.doubt, Doubt::none);
}

TEST_F(Checkpoints, AreMendedAfterADiskThatStalls) {
  start(16 << 10);
  put(100, "erased while the feed is full");
  write();
  for (std::uint64_t id = 0; id < 30; ++id) {
    put(id % 3, std::string(1000, static_cast<char>('a' + id % 26)));
    log->commit(now += 100ms);
  }
  erase(100);
  log->commit(now);
  EXPECT_TRUE(log->is_stalled());
  EXPECT_TRUE(log->is_stored(log->next(), {}));
  sweep_and_sync();
  sweep_and_sync();
  const Values expected = values;
  start();
  EXPECT_EQ(values, expected);
  EXPECT_EQ(recovery.doubt, Doubt::none);
}

TEST_F(Checkpoints, ThatAreSharedWaitApartUntilTheClusterSaysWhoseTheyAre) {
  log->join(7);
  put(1, "given up with its run", 2);
  log->join(8);
  put(2, "shared", 3);
  put(3, "own");
  write();
  for (int starts = 0; starts < 2; ++starts) {
    start();
    EXPECT_EQ(values, (Values{{3, "own"}}));
    ASSERT_EQ(recovery.unclaimed.size(), 1);
    EXPECT_EQ(values_in(recovery.unclaimed.at(8).contents), (Values{{2, "shared"}}));
    sweep_and_sync();
  }
  put(2, "taken up");
  write();
  start();
  EXPECT_TRUE(values_in(recovery.unclaimed.at(8).contents).empty());
}

TEST_F(Checkpoints, LeaveAnEmptyFolderWhenNothingIsLeft) {
  put(1, "a");
  write();
  erase(1);
  log->commit(now);
  EXPECT_TRUE(disk->stop());
  EXPECT_TRUE(fs::is_empty(directory));
}

TEST_F(Checkpoints, ThatAreSharedOutliveStartsOnAFullDisk) {
  log->join(8);
  put(2, "shared", 3);
  write();
  for (int starts = 0; starts < 3; ++starts) {
    {
      const FullDisk full;
      start();
      sweep_and_sync();
    }
    EXPECT_EQ(values_in(recovery.unclaimed.at(8).contents), (Values{{2, "shared"}}));
    if (starts != 1) continue;
    sweep_and_sync();
    EXPECT_EQ(files(".unclaimed").size(), 1);
  }
}

TEST_F(Checkpoints, StayWhileTheirLogIsPinned) {
  put(1, "on its way to another node");
  write();
  log->pin();
  log->forget(stamps[1]);
  write();
  EXPECT_TRUE(disk->stop());
  start();
  EXPECT_EQ(values.size(), 1);
}

TEST_F(Checkpoints, ThatHaveEndedOnAFullDiskDoNotComeBackAfterAStop) {
  put(1, "a");
  write();
  start();
  {
    const FullDisk full;
    erase(1);
    write();
    ASSERT_TRUE(disk->has_gap());
    EXPECT_TRUE(disk->stop());
  }
  start();
  EXPECT_TRUE(values.empty());
}

TEST_F(Checkpoints, LoseTheirMarkBeforeAHungDiskIsGivenUp) {
  while (!log->is_stalled()) {
    put(1, "a");
    disk->watch();
    log->commit(now += 100ms);
  }
  EXPECT_FALSE(fs::exists(directory / "state"));
  for (int count = 0; count < 50; ++count) {
    put(1, std::string(10'000, 'a'));
    log->commit(now);
  }
  EXPECT_FALSE(log->is_crowded()) << "a takeover would wait for the disk";
}

TEST_F(Checkpoints, AreForOneNodeAndRefuseALaterRelease) {
  EXPECT_EQ(Folder::lock(directory), nullptr);
  std::vector<std::uint8_t> frame(frame_head_size);
  finish_frame({.first = 2, .last = 2, .version = file_version + 1}, frame);
  std::ofstream(directory / "000009-000-000000000002.checkpoints") << text_in(frame);
  EXPECT_THROW(start(), UsageError);
}

}  // namespace
}  // namespace mehari::checkpoint
